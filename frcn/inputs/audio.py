"""Audio files of any kind to mono float32, a block at a time."""

import contextlib
import io
import itertools
import tempfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..codegen.base.errors import InputError
from ..codegen.base.files import scratch_folder
from ..codegen.model.transform import RATE
from . import ffmpeg, sndfile
from .channels import Cancellation
from .containers import NO_SOUND, recognize
from .frames import find_frames
from .notices import Notice, warn
from .pcm import READ_BYTES, Decoded, Layout, Lookahead, Pipe, Read
from .raw import DOUBTED_BYTES, Doubted
from .samples import OVER_SCALE, Resampler, as_floats, check_rate, is_over_scale, pick_channel
from .sections import Section, Survey, cut_short

CANCELLING = "its channels cancel when they are averaged, in whole or in part; choose one with --channel"
EMPTY_WAV = b"RIFF\0\0\0\0WAVE"
MOST_WARNINGS = 20
# Each start of ffmpeg takes a tenth of a second, so a small file must not ask for thousands.
FREE_PIECES, BYTES_A_PIECE = 100, 1 << 15


def resampled(blocks: Iterable[np.ndarray], rate: float, target: float) -> Iterator[np.ndarray]:
    if rate == target:
        yield from blocks
    else:
        resampler = Resampler(rate, target)
        yield from map(resampler.push, blocks)
        yield resampler.flush()


def to_16k(blocks: Iterable[np.ndarray], rate: float) -> Iterator[np.ndarray]:
    return resampled(blocks, rate, RATE)


def open_section(stack: contextlib.ExitStack, file: BinaryIO, section: Section, notice: Notice) -> Decoded:
    container = section.container
    if container in NO_SOUND:
        raise InputError(f"not audio, but {container.name}")
    if container and (not container.in_libsndfile or (section.streams > 1 and ffmpeg.program())):
        return stack.enter_context(ffmpeg.decoding(file, section, notice))
    try:
        decoded = stack.enter_context(sndfile.decoding(file, section, notice))
    except sndfile.Unreadable as error:
        if not container or not container.demuxer:
            raise
        # The container may hold a codec that libsndfile lacks.
        try:
            return stack.enter_context(ffmpeg.decoding(file, section, notice))
        except InputError as second:
            raise InputError(f"{error} ({second})") from None
    if section.streams > 1:
        notice(f"only the first of its {section.streams} streams is read")
    return decoded


def holds_sound(file: BinaryIO, section: Section) -> bool:
    with contextlib.suppress(InputError), contextlib.ExitStack() as stack:
        return any(map(len, open_section(stack, file, section, lambda _: None).blocks))
    return False


def sections_of(file: BinaryIO) -> Iterator[Section]:
    return Survey(file, partial(holds_sound, file)).sections()


class Audio(contextlib.ExitStack):
    """`mono` gives blocks at `rate`. Errors name the cause but not the file, and so do `warnings`."""

    def __init__(self, channel: int | None) -> None:
        super().__init__()
        self.channel, self.warnings = channel, list[str]()
        self.cancellation, self.live = Cancellation(), False
        self.done = self.broken = self.over_scale = 0

    def start(self, find: Callable[[], Iterator[Decoded]]) -> None:
        """`find` gives the recordings of the input, one after another."""
        try:
            parts = self.enter_context(contextlib.closing(find()))  # type: ignore[type-var]
            first = next(parts)
            check_rate(first.rate)
            pick_channel(np.empty((0, first.channels)), self.channel)
        except (OSError, InputError) as error:
            self.close()
            raise InputError(str(error.strerror if isinstance(error, OSError) else error)) from None
        self.rate, self.seconds = first.rate, first.seconds
        self.mono = self.joined(itertools.chain([first], parts))

    def notice(self, warning: str) -> None:
        if warning and len(self.warnings) >= MOST_WARNINGS:
            warning = "it has more flaws, which are not listed"
        if warning and warning not in self.warnings:
            self.warnings.append(warning)

    def mixed(self, part: Decoded) -> Iterator[np.ndarray]:
        for block in part.blocks:
            chosen = pick_channel(block, self.channel if part.channels > 1 else None)
            self.broken += int(np.count_nonzero(~np.isfinite(chosen)))
            floats = as_floats(chosen if part.channels > 1 else chosen[:, 0])
            if floats.ndim == 2:
                self.cancellation.add(floats)
                floats = floats.mean(1)
            if self.live and self.cancellation.noticed:
                self.notice(CANCELLING)
            self.done += len(floats)
            self.over_scale += len(floats) * is_over_scale(floats)
            yield floats

    def joined(self, parts: Iterator[Decoded]) -> Iterator[np.ndarray]:
        for part in parts:
            check_rate(part.rate)
            yield from resampled(self.mixed(part), part.rate, self.rate)
        self.cancellation.end()
        if self.cancellation.noticed:
            self.notice(CANCELLING)
        if self.broken:
            self.notice(f"{self.broken} samples are not finite, and count as silence")
        if self.over_scale > self.done / 4:
            self.notice(OVER_SCALE)
        if not self.done:
            self.notice("it holds no samples")

    def blocks(self) -> Iterator[np.ndarray]:
        """At 16 kHz."""
        return to_16k(self.mono, self.rate)

    def parts_of_sections(
        self, file: BinaryIO, sections: Iterable[Section], begun: bool
    ) -> Iterator[Decoded]:
        """Once one recording has been read, one that cannot be opened is a warning."""
        runs = 0
        for section in sections:
            if not section.container and begun:
                self.notice(section.flaw)
                continue
            runs += not (section.container and section.container.in_libsndfile)
            if runs > FREE_PIECES + section.start // BYTES_A_PIECE:
                raise InputError(f"it is in more than {FREE_PIECES} small pieces; convert it with ffmpeg")
            with contextlib.ExitStack() as stack:
                try:
                    decoded = open_section(stack, file, section, self.notice)
                except InputError as error:
                    if not begun:
                        raise
                    self.notice(f"what follows byte {section.start} is left out: {error}")
                    continue
                yield decoded
            self.notice(section.flaw)
            begun = True

    def parts_of_file(self, file: BinaryIO) -> Iterator[Decoded]:
        size = file.seek(0, io.SEEK_END)
        if not size:
            raise InputError("the file is empty")
        sections, flaw = sections_of(file), ""
        for section in sections:
            if section.container:
                self.notice(flaw)
                return self.parts_of_sections(file, itertools.chain([section], sections), begun=False)
            flaw = flaw or section.flaw
        unknown = Section(0, size, None)  # libsndfile knows a few more
        return self.parts_of_sections(file, [unknown], begun=False)

    def spooled(self, opening: bytes, read: Read) -> BinaryIO:
        """Containers are read from a file, since many keep their index at the end."""
        path = self.enter_context(scratch_folder()) / "input"
        file = self.enter_context(path.open("w+b"))
        try:
            file.write(opening)
            while data := read(READ_BYTES):
                file.write(data)
            file.flush()
        except OSError as error:
            raise InputError(f"cannot keep it in {tempfile.gettempdir()}: {error.strerror}") from None
        return file

    def parts_of_stream(self, read: Read, raw: Layout | None) -> Iterator[Decoded]:
        """Raw samples and plain WAV come as they arrive."""
        stream = Lookahead(read)
        container = recognize(stream.at)
        header = stream.take_plain_wav_header() if container and container.name == "WAV" else None
        if raw and not container and find_frames(stream.arrived[:DOUBTED_BYTES]) is None:
            self.live, pipe = True, Pipe(Doubted(stream.read, raw, self.notice).read, raw)
            yield Decoded(raw.rate, raw.channels, pipe.blocks(self.notice))
        elif header:
            self.live, pipe = True, Pipe(stream.read, *header)
            yield Decoded(pipe.layout.rate, pipe.layout.channels, pipe.blocks(self.notice))
            if pipe.taken < pipe.length and not header.never_filled:
                self.notice(cut_short(pipe.taken, pipe.length))
            elif not header.never_filled:
                # What follows is surveyed behind a stand-in for the samples that have gone by.
                odd = pipe.length % 2
                stand_in = EMPTY_WAV + b"data" + (2 + odd).to_bytes(4, "little") + bytes(2 + odd)
                rest = self.spooled(stand_in, stream.read)
                later = itertools.islice(sections_of(rest), 1, None)
                yield from self.parts_of_sections(rest, later, begun=True)
        else:
            yield from self.parts_of_file(self.spooled(b"", stream.read))


class AudioFile(Audio):
    def __init__(self, path: Path, channel: int | None = None) -> None:
        super().__init__(channel)
        self.start(lambda: self.parts(path))

    def parts(self, path: Path) -> Iterator[Decoded]:
        with open(path, "rb") as file:
            yield from self.parts_of_file(file) if file.seekable() else self.parts_of_stream(file.read1, None)


class AudioStream(Audio):
    """A container of any kind, or else raw samples laid out as `raw`. `read` returns what has arrived."""

    def __init__(self, read: Read, raw: Layout | None, channel: int | None = None) -> None:
        super().__init__(channel)
        self.start(lambda: self.parts_of_stream(read, raw))


def read_audio(path: Path, channel: int | None = None) -> np.ndarray:
    """The whole of a file at 16 kHz."""
    try:
        with AudioFile(path, channel) as audio:
            samples = np.concatenate([np.empty(0, np.float32), *audio.blocks()])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for warning in audio.warnings:
        warn(f"{path}: {warning.replace('choose one with --channel', 'keep one of them')}")
    return samples
