"""Raw samples from a pipe, with or without the WAV header that arecord and sox put first."""

import struct
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..codegen.base.errors import InputError
from .samples import as_floats, check_rate, pick_channel

Read = Callable[[int], bytes]
DTYPES = {"u8": "u1", "s16le": "<i2", "s32le": "<i4", "f32le": "<f4", "f64le": "<f8"}
# Integers that libsndfile cannot read: the bytes of a sample, and which of them matter.
UNUSUAL = {"s24in32le": (4, slice(0, 3)), **{f"s{8 * n}le": (n, slice(n - 4, n)) for n in (5, 6, 7, 8)}}
PACKED = {"s24le": (3, slice(0, 3)), **UNUSUAL}
ENCODINGS = [*DTYPES, "s24le", "s24in32le"]
EXTENSIBLE = 0xFFFE
LONGEST_CHUNK = 1 << 24
SOX_AIFF_LENGTH = 0x7F000008
READ_BYTES = 1 << 16


@dataclass(frozen=True)
class Layout:
    rate: int
    channels: int
    encoding: str


class WavHeader(NamedTuple):
    layout: Layout  # its encoding is empty if the samples are not plain
    length: int

    @property
    def never_filled(self) -> bool:
        return is_placeholder(self.length)


class Decoded(NamedTuple):
    """A recording as a decoder gives it."""

    rate: int
    channels: int
    blocks: Iterator[np.ndarray]  # (samples, channels)
    seconds: float | None = None


def is_placeholder(length: int) -> bool:
    """A file written to a pipe gives its length as 0, or as nearly the most that 31, 32 or 63 bits hold."""
    return (
        length in (0, 1 << 31, SOX_AIFF_LENGTH) or 0 < 2**32 - (length | 1 << 31) <= 2**17 or length >= 2**62
    )


def exactly(read: Read, count: int) -> bytes:
    data = b""
    while len(data) < count and (more := read(count - len(data))):
        data += more
    return data


def wav_encoding(tag: int, size: int, bits: int) -> str:
    if tag == 1 and (size, bits) == (4, 24):
        return "s24in32le"  # as arecord writes S24_LE
    name = "u8" if (tag, size) == (1, 1) else f"{'s' if tag == 1 else 'f' * (tag == 3)}{8 * size}le"
    return name if name in DTYPES or name in PACKED else ""


def read_wav_header(read: Read) -> WavHeader:
    """Read from just after "RIFF" to the first sample."""
    layout = None
    exactly(read, 8)
    while len(head := exactly(read, 8)) == 8:
        name, length = struct.unpack("<4sI", head)
        if name == b"data" and layout:
            return WavHeader(layout, length)
        body = exactly(read, min(length + length % 2, LONGEST_CHUNK))
        if name == b"fmt " and len(body) >= 16:
            tag, channels, rate, _, frame_bytes, bits = struct.unpack_from("<HHIIHH", body)
            tag = int.from_bytes(body[24:26], "little") if tag == EXTENSIBLE else tag
            layout = Layout(rate, channels, wav_encoding(tag, frame_bytes // max(channels, 1), bits))
    raise InputError("the WAV header is cut short")


def sample_bytes(encoding: str) -> int:
    return PACKED[encoding][0] if encoding in PACKED else np.dtype(DTYPES[encoding]).itemsize


def decoded(data: bytes, layout: Layout) -> np.ndarray:
    if layout.encoding in DTYPES:
        return np.frombuffer(data, DTYPES[layout.encoding]).reshape(-1, layout.channels)
    size, kept = PACKED[layout.encoding]
    top = np.frombuffer(data, np.uint8).reshape(-1, size)[:, kept]
    return np.pad(top, ((0, 0), (4 - top.shape[1], 0))).view("<i4").reshape(-1, layout.channels)


class Lookahead:
    """A stream whose opening can be looked at before it is read. Once it has ended, it stays so."""

    def __init__(self, read: Read) -> None:
        self.source, self.arrived, self.ended = read, b"", False

    def fetch(self, count: int) -> bytes:
        data = b"" if self.ended else self.source(count)
        self.ended = not data
        return data

    def at(self, start: int, count: int) -> bytes:
        while len(self.arrived) < start + count and not self.ended:
            self.arrived += self.fetch(READ_BYTES)
        return self.arrived[start : start + count]

    def wav_header(self) -> WavHeader:
        position = len(b"RIFF")

        def look(count: int) -> bytes:
            nonlocal position
            data = self.at(position, count)
            position += len(data)
            return data

        return read_wav_header(look)

    def read(self, count: int) -> bytes:
        data, self.arrived = self.arrived[:count], self.arrived[count:]
        return data or self.fetch(count)


class Pipe:
    """`read` returns what has arrived, so that no block waits to be filled."""

    def __init__(self, read: Read, layout: Layout, channel: int | None) -> None:
        self.read, self.layout, self.channel, self.pending = read, layout, channel, exactly(read, 4)
        self.length, self.taken, self.has_header = sys.maxsize, 0, self.pending == b"RIFF"
        if self.has_header:
            header = read_wav_header(read)
            self.layout, self.pending = header.layout, b""
            self.length = sys.maxsize if header.never_filled else header.length
        if not self.layout.encoding:
            raise InputError("its samples are compressed")
        if not 1 <= self.layout.channels <= 1024:
            raise InputError(f"the number of channels must be from 1 to 1024, not {self.layout.channels}")
        check_rate(self.layout.rate)
        pick_channel(np.empty((0, self.layout.channels)), channel)

    def blocks(self, notice: Callable[[str], None] | None = None) -> Iterator[np.ndarray]:
        """As (samples, channels). What was read beyond the last sample is left in `pending`."""
        frame_bytes, data = sample_bytes(self.layout.encoding) * self.layout.channels, b""
        while self.taken < self.length and (more := self.pending or self.read(READ_BYTES)):
            wanted = min(len(more), self.length - self.taken)
            data, self.pending, self.taken = data + more[:wanted], more[wanted:], self.taken + wanted
            if notice and b"WAVEfmt " in data:
                notice("a WAV header lies among its samples, and what follows is read like what came before")
            whole = len(data) - len(data) % frame_bytes
            yield decoded(data[:whole], self.layout)
            data = data[whole:]

    def mono_blocks(self) -> Iterator[np.ndarray]:
        for block in self.blocks():
            floats = as_floats(pick_channel(block, self.channel))
            yield floats if floats.ndim == 1 else floats.mean(1)
