"""Raw samples from a pipe, with or without the WAV header that arecord and sox put first."""

import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .codegen.errors import InputError
from .samples import as_mono, check_rate, pick_channel

Read = Callable[[int], bytes]
ENCODINGS = {"u8": "u1", "s16le": "<i2", "s24le": "V3", "s32le": "<i4", "f32le": "<f4", "f64le": "<f8"}
WAV_ENCODINGS = {
    (1, 1): "u8",
    (1, 2): "s16le",
    (1, 3): "s24le",
    (1, 4): "s32le",
    (3, 4): "f32le",
    (3, 8): "f64le",
}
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


def exactly(read: Read, count: int) -> bytes:
    data = b""
    while len(data) < count and (more := read(count - len(data))):
        data += more
    return data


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
            tag, channels, rate, _, frame_bytes = struct.unpack_from("<HHIIH", body)
            tag = int.from_bytes(body[24:26], "little") if tag == EXTENSIBLE else tag
            layout = Layout(rate, channels, WAV_ENCODINGS.get((tag, frame_bytes // max(channels, 1)), ""))
    raise InputError("the WAV header is cut short")


def decoded(data: bytes, layout: Layout) -> np.ndarray:
    if layout.encoding == "s24le":
        padded = np.pad(np.frombuffer(data, np.uint8).reshape(-1, 3), ((0, 0), (1, 0)))
        return padded.view("<i4").reshape(-1, layout.channels)
    return np.frombuffer(data, ENCODINGS[layout.encoding]).reshape(-1, layout.channels)


class Pipe:
    """`read` returns what has arrived, so that no block waits to be filled."""

    def __init__(self, read: Read, layout: Layout, channel: int | None) -> None:
        self.read, self.layout, self.channel, self.pending = read, layout, channel, exactly(read, 4)
        if self.pending == b"RIFF":
            self.layout, self.pending = read_wav_header(read).layout, b""
        if self.pending in (b"fLaC", b"OggS", b"FORM", b"ID3\x03", b"ID3\x04") or not self.layout.encoding:
            raise InputError("standard input takes raw or WAV samples; give compressed audio as a file")
        if not 1 <= self.layout.channels <= 1024:
            raise InputError(f"the number of channels must be from 1 to 1024, not {self.layout.channels}")
        check_rate(self.layout.rate)
        pick_channel(np.empty((0, self.layout.channels)), channel)

    def mono_blocks(self) -> Iterator[np.ndarray]:
        frame_bytes = np.dtype(ENCODINGS[self.layout.encoding]).itemsize * self.layout.channels
        data, more = b"", self.pending or self.read(1 << 16)
        while more:
            data += more
            whole = len(data) - len(data) % frame_bytes
            yield as_mono(
                pick_channel(decoded(data[:whole], self.layout), self.channel), self.layout.channels
            )
            data, more = data[whole:], self.read(1 << 16)
