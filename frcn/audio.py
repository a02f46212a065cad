"""Audio files of any kind to 16 kHz mono float32, a block at a time."""

import contextlib
import io
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import soundfile

from .codegen.errors import InputError
from .codegen.transform import RATE
from .pcm import read_wav_header
from .samples import Resampler, as_mono, check_rate, pick_channel

BLOCK_SAMPLES = 1 << 16
HEADERLESS = {"PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW", "ALAW"}
UNKNOWN_LENGTH = 1 << 62


class Sequential(soundfile.SoundFile):
    def seekable(self) -> bool:
        """soundfile seeks after every read of a seekable file, which puts glitches into MP3."""
        return False


class Remainder:
    """A file from its present position on."""

    def __init__(self, file: io.FileIO) -> None:
        self.file, self.start, self.readinto = file, file.tell(), file.readinto

    def tell(self) -> int:
        return self.file.tell() - self.start

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self.file.seek(offset + self.start * (whence == io.SEEK_SET), whence) - self.start


def to_16k(blocks: Iterable[np.ndarray], rate: float) -> Iterator[np.ndarray]:
    if rate == RATE:
        yield from blocks
    else:
        resampler = Resampler(rate)
        yield from map(resampler.push, blocks)
        yield resampler.flush()


def length_was_never_filled(file: BinaryIO) -> bool:
    """A WAV written to a pipe says 0 or nearly 2^31 or 2^32. If so, the file is left at its samples."""
    try:
        length = read_wav_header(file.read).length if file.read(4) == b"RIFF" else 1
    except InputError:
        return False
    start = file.tell()
    another_chunk = re.fullmatch(rb"LIST|id3 |ID3 |cue |fact|JUNK|PEAK", file.read(4))
    file.seek(start)
    return (length == 0 and not another_chunk) or (length | 1 << 31) >= 2**32 - 2**17 or length == 1 << 31


class AudioFile(contextlib.ExitStack):
    """Errors name the cause but not the file. What was mended along the way is in `warnings`."""

    def __init__(self, path: Path, channel: int | None = None) -> None:
        super().__init__()
        self.channel, self.warnings = channel, list[str]()
        try:
            self.sound = self.enter_context(self.opened(self.enter_context(io.FileIO(path))))
            check_rate(self.sound.samplerate)
            pick_channel(np.empty((0, self.sound.channels)), channel)
        except OSError as error:
            self.close()
            raise InputError(str(error.strerror)) from None
        except InputError:
            self.close()
            raise

    def opened(self, file: Any) -> soundfile.SoundFile:
        if file.seekable() and not file.read(1):
            raise InputError("the file is empty")
        if file.seekable():
            file.seek(0)
        try:
            sound = Sequential(file if file.seekable() else file.fileno(), closefd=False)
        except soundfile.LibsndfileError as error:
            raise InputError(
                f"not audio that can be read, or cut short in its header: {error.error_string}"
            ) from None
        if file.seekable() and sound.subtype in HEADERLESS:
            position = file.tell()
            file.seek(0)
            if length_was_never_filled(file):
                form = {"samplerate": sound.samplerate, "channels": sound.channels, "subtype": sound.subtype}
                sound.close()
                return Sequential(Remainder(file), format="RAW", endian="LITTLE", **form)
            file.seek(position)
        if cut := re.search(r"(?:data|SSND) : (\d+) \(should be (\d+)\)", sound.extra_info):
            self.warnings.append(
                f"truncated: it holds {cut[2]} of the {cut[1]} bytes that its header promises"
            )
        return sound

    @property
    def seconds(self) -> float | None:
        return self.sound.frames / self.sound.samplerate if self.sound.frames < UNKNOWN_LENGTH else None

    def mono_blocks(self) -> Iterator[np.ndarray]:
        sound, done, broken = self.sound, 0, 0
        size = max(1, BLOCK_SAMPLES // sound.channels)
        try:
            while len(block := sound.read(size, "float32", always_2d=True)):
                block = pick_channel(block, self.channel)
                done, broken = done + len(block), broken + int(np.count_nonzero(~np.isfinite(block)))
                yield as_mono(block, sound.channels)
        except soundfile.LibsndfileError as error:
            raise InputError(
                f"truncated or damaged after {done / sound.samplerate:.2f} s: {error.error_string}"
            ) from None
        if broken:
            self.warnings.append(f"{broken} samples are not finite, and count as silence")
        if sound.format == "FLAC" and done < sound.frames < UNKNOWN_LENGTH:
            self.warnings.append(
                f"truncated: it holds {done} of the {sound.frames} samples that its header promises"
            )
        if not done:
            self.warnings.append("it holds no samples")

    def blocks(self) -> Iterator[np.ndarray]:
        return to_16k(self.mono_blocks(), self.sound.samplerate)


def read_audio(path: Path, channel: int | None = None) -> np.ndarray:
    try:
        with AudioFile(path, channel) as audio:
            return np.concatenate([np.empty(0, np.float32), *audio.blocks()])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
