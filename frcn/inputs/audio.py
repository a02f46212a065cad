"""Audio files of any kind to 16 kHz mono float32, a block at a time."""

import contextlib
import io
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import soundfile

from ..codegen.errors import InputError
from ..codegen.transform import RATE
from .pcm import UNUSUAL, Pipe, WavHeader, read_wav_header
from .samples import Resampler, as_mono, check_rate, pick_channel

BLOCK_SAMPLES = 1 << 16
HEADERLESS = {"PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW", "ALAW"}
CHUNK_NAMES = re.compile(rb"LIST|id3 |ID3 |cue |fact|JUNK|PEAK")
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


def wav_header(file: io.FileIO) -> WavHeader | None:
    """Leaves a WAV file at its samples."""
    try:
        return read_wav_header(file.read) if file.seekable() and file.read(4) == b"RIFF" else None
    except InputError:
        return None


class AudioFile(contextlib.ExitStack):
    """Errors name the cause but not the file. What was mended along the way is in `warnings`."""

    def __init__(self, path: Path, channel: int | None = None) -> None:
        super().__init__()
        self.channel, self.warnings = channel, list[str]()
        self.seconds: float | None = None
        try:
            self.open(self.enter_context(io.FileIO(path)))
        except (OSError, InputError) as error:
            self.close()
            raise InputError(str(error.strerror if isinstance(error, OSError) else error)) from None

    def open(self, file: io.FileIO) -> None:
        header, start = wav_header(file), None
        if file.seekable():
            start = file.tell()
            if not start:
                raise InputError("the file is empty")
            if header and not header.length and CHUNK_NAMES.fullmatch(file.read(4)):
                header = None  # it really has no samples
            file.seek(0)
        if header and header.layout.encoding in UNUSUAL:
            self.rate, self.mono = (
                header.layout.rate,
                Pipe(file.read, header.layout, self.channel).mono_blocks(),
            )
            return
        sound = self.enter_context(self.opened(file, start if header and header.never_filled else None))
        check_rate(sound.samplerate)
        pick_channel(np.empty((0, sound.channels)), self.channel)
        self.rate, self.mono = sound.samplerate, self.mono_blocks(sound)
        self.seconds = sound.frames / self.rate if sound.frames < UNKNOWN_LENGTH else None

    def opened(self, file: io.FileIO, raw_from: int | None) -> soundfile.SoundFile:
        """With `raw_from`, the samples run from there to the end, whatever the header says."""
        try:
            # A Remainder has no name, from which soundfile would guess a format.
            sound = Sequential(Remainder(file) if file.seekable() else file.fileno(), closefd=False)
        except soundfile.LibsndfileError as error:
            raise InputError(
                f"not audio that can be read, or cut short in its header: {error.error_string}"
            ) from None
        if raw_from and sound.subtype in HEADERLESS:
            form = {"samplerate": sound.samplerate, "channels": sound.channels, "subtype": sound.subtype}
            sound.close()
            file.seek(raw_from)
            return Sequential(Remainder(file), format="RAW", endian="LITTLE", **form)
        if cut := re.search(r"(?:data|SSND) : (\d+) \(should be (\d+)\)", sound.extra_info):
            self.warnings.append(
                f"truncated: it holds {cut[2]} of the {cut[1]} bytes that its header promises"
            )
        if re.search("without an End-Of-Stream flag|lacks an end-of-stream bit", sound.extra_info):
            self.warnings.append("truncated: its Ogg stream has no end")
        return sound

    def mono_blocks(self, sound: soundfile.SoundFile) -> Iterator[np.ndarray]:
        done, broken = 0, 0
        size = max(1, BLOCK_SAMPLES // sound.channels)
        try:
            while len(block := sound.read(size, "float32", always_2d=True)):
                block = pick_channel(block, self.channel)
                done, broken = done + len(block), broken + int(np.count_nonzero(~np.isfinite(block)))
                yield as_mono(block, sound.channels)
        except soundfile.LibsndfileError as error:
            where = f" somewhere after {done / sound.samplerate:.2f} s" * bool(done)
            raise InputError(f"truncated or damaged{where}: {error.error_string}") from None
        if broken:
            self.warnings.append(f"{broken} samples are not finite, and count as silence")
        # An MP3 may give only an estimate of its length.
        if done < sound.frames * (0.95 if sound.format == "MP3" else 1) and sound.frames < UNKNOWN_LENGTH:
            self.warnings.append(
                f"truncated: it holds {done} of the {sound.frames} samples that its header promises"
            )
        if not done:
            self.warnings.append("it holds no samples")

    def blocks(self) -> Iterator[np.ndarray]:
        return to_16k(self.mono, self.rate)


def read_audio(path: Path, channel: int | None = None) -> np.ndarray:
    try:
        with AudioFile(path, channel) as audio:
            return np.concatenate([np.empty(0, np.float32), *audio.blocks()])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
