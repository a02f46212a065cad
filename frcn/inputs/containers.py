"""Containers, known by their first bytes."""

import re
from typing import NamedTuple

from .frames import HEAD_BYTES, ReadAt, frame_of, opens_with_frames

SIGNATURE_BYTES = 40


class Container(NamedTuple):
    name: str
    signature: bytes  # a regular expression
    demuxer: str = ""  # as ffmpeg calls it
    in_libsndfile: bool = False


ID3 = Container("tagged", rb"ID3[\x02-\x04]\x00.[\x00-\x7f]{4}")
NO_SOUND = (
    Container("an archive", rb"PK\x03\x04|\x1f\x8b\x08[\x00\x08]|7z\xbc\xaf\x27\x1c|\xfd7zXZ\x00|BZh.1AY&SY"),
    Container("a MIDI file", rb"MThd\x00\x00\x00\x06"),
    Container("a NumPy file", rb"\x93NUMPY"),
    Container("a picture", rb"\x89PNG\r\n|\xff\xd8\xff...(JFIF|Exif)"),
)
CONTAINERS = (
    Container("WAV", rb"RIFF....WAVE", "wav", True),
    Container("RIFX", rb"RIFX....WAVE", "wav", True),
    Container("RF64", rb"(RF64|BW64)....WAVE", "wav", True),
    Container("W64", rb"riff\x2e\x91\xcf\x11\xa5\xd6\x28\xdb", "w64", True),
    Container("AIFF", rb"FORM....AIF[FC]", "aiff", True),
    Container("IFF", rb"FORM....(8SVX|16SV)", "iff", True),
    Container("CAF", rb"caff\x00\x01\x00\x00", "caf", True),
    Container("AU", rb"\.snd\x00\x00|dns\...\x00\x00", "au", True),
    Container("FLAC", rb"fLaC[\x00\x80]\x00\x00\x22", "flac", True),
    Container("Ogg", rb"OggS\x00[\x00-\x07]", "ogg", True),
    Container("NIST", rb"NIST_1A\n", "nistsphere", True),
    Container("VOC", rb"Creative Voice File", "voc", True),
    Container(
        "IRCAM",
        rb"\x64\xa3[\x01-\x04]\x00...\x00|\x00[\x01-\x04]\xa3\x64|\x64\xa3[\x01-\x04]\x00\x00",
        "ircam",
        True,
    ),
    Container(
        "sampler or MATLAB",
        rb"2BIT.{8}(\x00\x00|\xff\xff)\x00|( paf|fap )\x00{4}|PVF1\n|ALawSoundFile|Extended Instrument:"
        rb"|MATLAB 5|.{20}samplerate\x00|\xf0\x7e.\x01.{16}\xf7\xf0\x7e",
        in_libsndfile=True,
    ),
    Container("HTK", rb"[\x00-\x0f]...\x00\x00[\x00-\x04][^\x00]\x00\x02\x00\x00", in_libsndfile=True),
    Container("MPC", rb"\x01\x04[ -~]{17}\x64\x00[\x00\x01]", in_libsndfile=True),
    Container("MP4", rb"\x00\x00..(ftyp|styp|moof)|\x00...moov|....mdat|\x00\x00\x00\x08(wide|free)", "mov"),
    Container("WebM or Matroska", rb"\x1a\x45\xdf\xa3.{1,8}\x42[\x82\x86]", "matroska"),
    Container("AMR", rb"#!AMR(-WB)?(_MC1\.0)?\n", "amr"),
    Container("WMA", rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11", "asf"),
    Container("AVI", rb"RIFF....AVI ", "avi"),
    Container("FLV", rb"FLV\x01.\x00\x00\x00", "flv"),
    Container("MPEG video", rb"\x00\x00\x01\xba[\x21-\x7f].{7,16}\x00\x00\x01", "mpeg"),
    Container("AVCHD", rb"....\x47\x40[\x00\x11][\x10-\x1f]\x00[\x00\x42][\xb0\xf0]", "mpegts"),
    Container("MXF", rb"\x06\x0e\x2b\x34\x02\x05", "mxf"),
    Container("NUT", rb"nut/multimedia", "nut"),
    Container("RealMedia", rb"\.RMF\x00|\.ra\xfd\x00", "rm"),
    Container("WavPack", rb"wvpk...\x00.\x04", "wv"),
    Container("Monkey's Audio", rb"MAC .\x0f", "ape"),
    Container("TTA", rb"TTA1.\x00", "tta"),
    Container("TAK", rb"tBaK", "tak"),
    Container("Shorten", rb"ajkg[\x01-\x03]", "shn"),
    Container("Musepack", rb"MPCKSH", "mpc8"),
    Container("DSF", rb"DSD \x1c\x00", "dsf"),
    Container("DSDIFF", rb"FRM8.{8}DSD ", "iff"),
    Container("DTS", rb"\x7f\xfe\x80\x01[\xfc-\xff]", "dts"),
    Container("SoX", rb"\.SoX..\x00\x00|XoS\.\x00\x00", "sox"),
    ID3,
    *NO_SOUND,
)
# Openings that are long enough to be searched for in sound. MP4's lies four bytes into its file.
OPENING = re.compile(
    rb"RIF[FX]....(?:WAVE|AVI )|RF64....WAVE|riff\x2e\x91\xcf\x11|FORM....AIF[FC]|caff\0\x01\0\0|\.snd\0\0\0"
    rb"|fLaC[\0\x80]\0\0\x22|OggS\0\x02\0{8}|ftyp(?<=\0\0..ftyp)|\x1a\x45\xdf\xa3.{1,8}\x42[\x82\x86][\x81-\x89]"
    rb"|#!AMR(?:-WB)?\n|\x30\x26\xb2\x75\x8e\x66\xcf\x11|Creative Voice File|TTA1\x01\0|NIST_1A\n",
    re.S,
)
MP3 = Container("MP3", b"", "mp3", True)
FRAMED = {
    container.demuxer: container
    for container in (
        MP3,
        Container("AAC", b"", "aac"),
        Container("AAC", b"", "loas"),
        Container("AC-3", b"", "ac3"),
        Container("E-AC-3", b"", "eac3"),
        Container("MPEG-TS", b"", "mpegts"),
    )
}


def by_signature(head: bytes) -> Container | None:
    return next((found for found in CONTAINERS if re.match(found.signature, head, re.S)), None)


def find_opening(data: bytes) -> int | None:
    match = OPENING.search(data)
    return match.start() - 4 * (match[0] == b"ftyp") if match else None


def recognize(at: ReadAt) -> Container | None:
    """Reads past the signature only if what it has seen could be a frame."""
    if found := by_signature(at(0, SIGNATURE_BYTES)):
        return found
    frame = frame_of(at(0, HEAD_BYTES))
    return FRAMED[frame.demuxer] if frame and opens_with_frames(at) else None
