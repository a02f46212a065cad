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
from .pcm import UNUSUAL, Decoded, Pipe, WavHeader, read_wav_header
from .sections import ID3V1_BYTES, Section

BLOCK_SAMPLES = 1 << 16
HEADERLESS = {"PCM_U8", "PCM_S8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW", "ALAW"}
CHUNK_NAMES = re.compile(rb"LIST|id3 |ID3 |cue |fact|JUNK|PEAK")
UNKNOWN_LENGTH = 1 << 62
LONGEST_MPEG_FRAME = 2881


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
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def wav_header(file: BinaryIO | Remainder) -> WavHeader | None:
    """Leaves a WAV file at its samples."""
    try:
        return read_wav_header(file.read) if file.read(4) == b"RIFF" else None
    except InputError:
        return None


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


def blocks_of(sound: soundfile.SoundFile, section: Section, warnings: list[str]) -> Iterator[np.ndarray]:
    done, size = 0, max(1, BLOCK_SAMPLES // sound.channels)
    try:
        while len(block := sound.read(min(size, sound.frames - done), "float32", always_2d=True)):
            done += len(block)
            yield block
    except soundfile.LibsndfileError as error:
        where = f" somewhere after {done / sound.samplerate:.2f} s" * bool(done)
        raise InputError(f"truncated or damaged{where}: {error.error_string}") from None
    if section.flaw:
        return
    if section.frames:
        promised = section.samples - 3 * section.samples // section.frames
    elif sound.subtype.startswith("MPEG") and sound.format != "MP3":
        promised = int(0.95 * sound.frames)  # only an estimate
    elif sound.format in ("AVR", "MAT5", "MPC2K", "WVE"):  # their stated length is only in the log
        promised = max(
            map(int, re.findall(r"(?:Frames|Cols|Data length) *:? (\d+)", sound.extra_info)), default=0
        )
    else:
        promised = sound.frames
    if done < promised < UNKNOWN_LENGTH:
        warnings.append(f"truncated: it holds {done} of the {promised} samples that its header promises")
    elif re.search(r"truncated file|File seems to be truncated", sound.extra_info):
        warnings.append("truncated: it is shorter than its header promises")


@contextlib.contextmanager
def decoding(file: BinaryIO, section: Section, warnings: list[str]) -> Iterator[Decoded]:
    file.seek(section.start)
    part = Remainder(file, section.end, section.mends)
    if section.frames:
        # libsndfile stops at a length that it guesses from the sizes of the file and of its first frame.
        part.claimed_length = (section.frames + 1) * LONGEST_MPEG_FRAME
    header = wav_header(part)
    if header and header.layout.encoding in UNUSUAL:
        part.seek(0)
        pipe = Pipe(part.read, header.layout, None)
        yield Decoded(pipe.layout.rate, pipe.layout.channels, pipe.blocks())
        return
    sound = opened(part)
    if section.unbounded_from:
        sound = to_the_end(sound, file, section)
    with sound:
        length = section.samples or sound.frames
        seconds = length / sound.samplerate if length < UNKNOWN_LENGTH else None
        yield Decoded(sound.samplerate, sound.channels, blocks_of(sound, section, warnings), seconds)
