"""Raw samples from a pipe, with or without the WAV header that arecord and sox put first."""

import re
import struct
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..codegen.base.errors import InputError
from .containers import OPENING
from .notices import Notice
from .samples import check_rate

Read = Callable[[int], bytes]
DTYPES = {"u8": "u1", "s16le": "<i2", "s32le": "<i4", "f32le": "<f4", "f64le": "<f8"}
# Integers that libsndfile cannot read: the bytes of a sample, and which of them matter.
UNUSUAL = {"s24in32le": (4, slice(0, 3)), **{f"s{8 * n}le": (n, slice(n - 4, n)) for n in (5, 6, 7, 8)}}
PACKED = {"s24le": (3, slice(0, 3)), **UNUSUAL}
ENCODINGS = [*DTYPES, "s24le", "s24in32le"]
EXTENSIBLE = 0xFFFE
CHUNK_NAME = re.compile(rb"[\x20-\x7e\xa9]{4}")
LONGEST_LIVE_HEADER = 1 << 20  # bytes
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


def wav_encoding(tag: int, size: int, bits: int) -> str:
    if tag == 1 and (size, bits) == (4, 24):
        return "s24in32le"  # as arecord writes S24_LE
    name = "u8" if (tag, size) == (1, 1) else f"{'s' if tag == 1 else 'f' * (tag == 3)}{8 * size}le"
    return name if name in DTYPES or name in PACKED else ""


def read_wav_header(read: Read) -> WavHeader | None:
    """Read up to the first sample, if it is a WAV with a whole header. `read` is short only at the end."""
    if not read(12).startswith(b"RIFF"):
        return None
    layout = None
    while len(head := read(8)) == 8 and CHUNK_NAME.match(head):
        name, length = struct.unpack("<4sI", head)
        if name == b"data" and layout:
            return WavHeader(layout, length)
        left = length + length % 2
        body = read(min(left, READ_BYTES))
        left -= len(body)
        while left and (skipped := read(min(left, READ_BYTES))):
            left -= len(skipped)
        if name == b"fmt " and len(body) >= 16:
            tag, channels, rate, _, frame_bytes, bits = struct.unpack_from("<HHIIHH", body)
            tag = int.from_bytes(body[24:26], "little") if tag == EXTENSIBLE else tag
            layout = Layout(rate, channels, wav_encoding(tag, frame_bytes // max(channels, 1), bits))
    return None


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

    def take_plain_wav_header(self) -> WavHeader | None:
        """Nothing is taken if the samples are compressed, or lie too far on to hold all before them."""
        position = 0

        def look(count: int) -> bytes:
            nonlocal position
            data = self.at(position, count) if position < LONGEST_LIVE_HEADER else b""
            position += len(data)
            return data

        header = read_wav_header(look)
        if not header or not header.layout.encoding:
            return None
        self.arrived = self.arrived[position:]
        return header

    def read(self, count: int) -> bytes:
        data, self.arrived = self.arrived[:count], self.arrived[count:]
        return data or self.fetch(count)


class Pipe:
    """`read` returns what has arrived, so that no block waits to be filled."""

    def __init__(self, read: Read, layout: Layout, length: int = 0) -> None:
        if not 1 <= layout.channels <= 1024:
            raise InputError(f"the number of channels must be from 1 to 1024, not {layout.channels}")
        check_rate(layout.rate)
        self.read, self.layout, self.taken = read, layout, 0
        self.length = sys.maxsize if is_placeholder(length) else length

    def blocks(self, notice: Notice | None = None) -> Iterator[np.ndarray]:
        """As (samples, channels)."""
        frame_bytes, data = sample_bytes(self.layout.encoding) * self.layout.channels, b""
        while self.taken < self.length and (more := self.read(min(READ_BYTES, self.length - self.taken))):
            data += more
            self.taken += len(more)
            if notice and OPENING.search(data):
                notice(
                    "a file's header lies among its samples, and what follows is read like what came before"
                )
            whole = len(data) - len(data) % frame_bytes
            yield decoded(data[:whole], self.layout)
            data = data[whole:]
