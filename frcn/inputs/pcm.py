"""Raw samples from a pipe, with or without the WAV header that arecord and sox put first."""

import struct
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..codegen.errors import InputError
from .samples import as_mono, check_rate, pick_channel

Read = Callable[[int], bytes]
DTYPES = {"u8": "u1", "s16le": "<i2", "s32le": "<i4", "f32le": "<f4", "f64le": "<f8"}
# Integers that libsndfile cannot read: the bytes of a sample, and which of them matter.
UNUSUAL = {"s24in32le": (4, slice(0, 3)), **{f"s{8 * n}le": (n, slice(n - 4, n)) for n in (5, 6, 7, 8)}}
PACKED = {"s24le": (3, slice(0, 3)), **UNUSUAL}
ENCODINGS = [*DTYPES, "s24le", "s24in32le"]
EXTENSIBLE = 0xFFFE
LONGEST_CHUNK = 1 << 24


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
        """A WAV written to a pipe gives its length as 0, or as nearly 2^31 or 2^32."""
        return self.length in (0, 1 << 31) or (self.length | 1 << 31) >= 2**32 - 2**17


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


class Pipe:
    """`read` returns what has arrived, so that no block waits to be filled."""

    def __init__(self, read: Read, layout: Layout, channel: int | None) -> None:
        self.read, self.layout, self.channel, self.pending = read, layout, channel, exactly(read, 4)
        self.length = sys.maxsize
        if self.pending == b"RIFF":
            header = read_wav_header(read)
            self.layout, self.pending = header.layout, b""
            self.length = sys.maxsize if header.never_filled else header.length
        if self.pending in (b"fLaC", b"OggS", b"FORM", b"ID3\x03", b"ID3\x04") or not self.layout.encoding:
            raise InputError("standard input takes raw or WAV samples; give compressed audio as a file")
        if not 1 <= self.layout.channels <= 1024:
            raise InputError(f"the number of channels must be from 1 to 1024, not {self.layout.channels}")
        check_rate(self.layout.rate)
        pick_channel(np.empty((0, self.layout.channels)), channel)

    def mono_blocks(self) -> Iterator[np.ndarray]:
        channels, left = self.layout.channels, self.length
        frame_bytes = sample_bytes(self.layout.encoding) * channels
        data, more = b"", self.pending or self.read(1 << 16)
        while more:
            data, left = data + more[:left], max(0, left - len(more))
            whole = len(data) - len(data) % frame_bytes
            yield as_mono(pick_channel(decoded(data[:whole], self.layout), self.channel), channels)
            data, more = data[whole:], self.read(1 << 16)
