"""Decoding by libsndfile."""

import contextlib
import io
import re
import sys
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO

import numpy as np
import soundfile

from ..codegen.base.errors import InputError
from .notices import Notice
from .pcm import UNUSUAL, Decoded, Pipe, read_wav_header
from .sections import ID3V1_BYTES, LONGEST_TRAILER, SHIFTED, Section

BLOCK_SAMPLES = 1 << 16
HEADERLESS = {"PCM_U8", "PCM_S8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW", "ALAW"}
CHUNK_NAMES = re.compile(rb"LIST|id3 |ID3 |cue |fact|JUNK|PEAK")
UNKNOWN_LENGTH = 1 << 62
LONGEST_MPEG_FRAME = 2881
MPEG_TRIMMED = 3 * 1152  # samples of an encoder's delay and padding, at most
FLAC_READ = 1024  # bytes at a time, so that libFLAC takes little more than it decodes
TAG = re.compile(rb"ID3[\x02-\x04]\x00|APETAGEX")


class Unreadable(InputError):
    """libsndfile cannot open it, though another decoder might."""


class Sequential(soundfile.SoundFile):
    def seekable(self) -> bool:
        """soundfile seeks after every read of a seekable file, which puts glitches into MP3."""
        return False


class Remainder:
    """A file from its present position to `end`. It has no name, from which a format would be guessed."""

    def __init__(
        self, file: BinaryIO, end: int | None = None, mends: Sequence[tuple[int, bytes]] = ()
    ) -> None:
        self.file, self.start, self.position, self.mends = file, file.tell(), 0, mends
        self.longest_read = sys.maxsize
        self.length = self.claimed_length = (file.seek(0, io.SEEK_END) if end is None else end) - self.start

    def tell(self) -> int:
        return self.position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self.position = max(0, offset + (0, self.position, self.claimed_length)[whence])
        return self.position

    def read(self, count: int = sys.maxsize) -> bytes:
        if self.position < self.length:
            self.file.seek(self.start + self.position)
            data = self.file.read(min(count, self.length - self.position))
            for offset, mend in self.mends:
                if -len(mend) < (at := offset - self.position) < len(data):
                    data = (data[: max(at, 0)] + mend[max(-at, 0) :] + data[at + len(mend) :])[: len(data)]
        else:
            # mpg123 looks for a tag at the end that it was told of.
            data = bytes(count * (self.position == self.claimed_length - ID3V1_BYTES))
        self.position += len(data)
        return data

    def readinto(self, buffer: Any) -> int:
        data = self.read(min(len(buffer), self.longest_read))
        buffer[: len(data)] = data
        return len(data)


def opened(part: Remainder) -> soundfile.SoundFile:
    part.seek(0)
    try:
        return Sequential(part)
    except soundfile.LibsndfileError as error:
        raise Unreadable(
            f"not audio that can be read, or cut short in its header: {error.error_string}"
        ) from None


def to_the_end(sound: soundfile.SoundFile, file: BinaryIO, section: Section) -> soundfile.SoundFile:
    """The samples run to the end of the section, whatever the header says."""
    file.seek(section.unbounded_from)
    if section.end <= section.unbounded_from or CHUNK_NAMES.fullmatch(file.read(4)):
        return sound  # it really has no samples
    if sound.subtype not in HEADERLESS:
        if sound.frames:
            return sound
        sound.close()
        raise Unreadable("its length was never filled in")
    usual = "BIG" if sound.format in ("AIFF", "SVX") else "LITTLE"
    endian = usual if sound.endian == "FILE" else sound.endian
    form = {"samplerate": sound.samplerate, "channels": sound.channels, "subtype": sound.subtype}
    sound.close()
    file.seek(section.unbounded_from)
    return Sequential(Remainder(file, section.end), format="RAW", endian=endian, **form)


def promised_samples(sound: soundfile.SoundFile, section: Section) -> int:
    if section.states_frames:  # a decoder may reject that count, and guess
        return max(sound.frames, section.samples - section.samples // section.frames - MPEG_TRIMMED)
    if section.frames:
        return section.samples - 3 * section.samples // section.frames
    if sound.subtype.startswith("MPEG") and sound.format != "MP3":
        return int(0.95 * sound.frames)  # only an estimate
    if sound.format in ("AVR", "MAT5", "MPC2K", "WVE"):  # their stated length is only in the log
        lengths = re.findall(r"(?:Frames|Cols|Data length) *:? (\d+)", sound.extra_info)
        return max(map(int, lengths), default=0)
    return int(sound.frames)


def unread_bytes(part: Remainder) -> int:
    """What a decoder that has finished never asked for, unless that is padding or begins with a tag."""
    unread = part.length - part.position
    part.seek(-FLAC_READ, io.SEEK_CUR)
    if unread <= 0 or TAG.search(part.read(FLAC_READ + min(unread, LONGEST_TRAILER))):
        return 0
    while data := part.read(1 << 16):
        if data.strip(b"\0"):
            return unread
    return 0


def blocks_of(
    sound: soundfile.SoundFile, part: Remainder, section: Section, notice: Notice
) -> Iterator[np.ndarray]:
    done, size = 0, max(1, BLOCK_SAMPLES // sound.channels)
    while done < sound.frames:
        room = np.full((min(size, sound.frames - done), sound.channels), np.nan, np.float32)
        try:
            block = sound.read(out=room)
        except soundfile.LibsndfileError as error:
            block = room[~np.isnan(room[:, 0])]  # what it decoded first
            yield block
            where = f" after {(done + len(block)) / sound.samplerate:.2f} s"
            raise InputError(f"truncated or damaged{where}: {error.error_string}") from None
        if not len(block):
            break
        done += len(block)
        yield block
    if section.flaw:
        return
    if done < (promised := promised_samples(sound, section)) < UNKNOWN_LENGTH:
        notice(f"truncated or damaged: only {done} of its {promised} samples were read, and {SHIFTED}")
    elif re.search(r"truncated file|File seems to be truncated", sound.extra_info):
        notice("truncated: it is shorter than its header promises")
    elif sound.format in ("FLAC", "OGG") and (unread := unread_bytes(part)):
        notice(
            f"its sound ends after {done / sound.samplerate:.2f} s, with {unread} bytes or more left unread"
        )


@contextlib.contextmanager
def decoding(file: BinaryIO, section: Section, notice: Notice) -> Iterator[Decoded]:
    file.seek(section.start)
    part = Remainder(file, section.end, section.mends)
    if section.frames and not section.states_frames:
        # libsndfile stops at a length that it guesses from the sizes of the file and of its first frame.
        part.claimed_length = (section.frames + 1) * LONGEST_MPEG_FRAME
    header = read_wav_header(part.read)
    if header and header.layout.encoding in UNUSUAL:
        pipe = Pipe(part.read, *header)
        yield Decoded(pipe.layout.rate, pipe.layout.channels, pipe.blocks())
        return
    sound = opened(part)
    if sound.format == "FLAC":
        part.longest_read = FLAC_READ
    if section.unbounded_from:
        sound = to_the_end(sound, file, section)
    with sound:
        length = section.samples or sound.frames
        seconds = length / sound.samplerate if length < UNKNOWN_LENGTH else None
        yield Decoded(sound.samplerate, sound.channels, blocks_of(sound, part, section, notice), seconds)
