"""A tracker's results, frame by frame."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..codegen.transform import HOP, RATE

PITCH = np.dtype(
    [
        ("index", "u4"),
        ("frequency", "f4"),
        ("confidence", "f4"),
        ("voiced", "i4"),
        ("level", "f4"),
        ("attack", "f4"),
    ]
)
PITCH_BYTES = PITCH.itemsize


class Track:
    """One entry for each frame. Arrays are made when first read, which keeps `push` cheap."""

    def __init__(self, pitches: bytes = b"", hop: int = HOP) -> None:
        self._pitches = pitches
        self._hop = hop

    @classmethod
    def joined(cls, parts: Iterable["Track"]) -> "Track":
        tracks = list(parts)
        hop = next((part._hop for part in tracks if len(part)), HOP)
        return cls(b"".join(part._pitches for part in tracks), hop)

    def __len__(self) -> int:
        return len(self._pitches) // PITCH_BYTES

    def __repr__(self) -> str:
        return f"<Track of {len(self)} frames, {self.voiced.sum()} voiced>"

    @cached_property
    def time(self) -> NDArray[np.float64]:
        """Seconds from the start of the stream to the centre of each frame."""
        return np.frombuffer(self._pitches, PITCH)["index"] / (RATE / self._hop)

    @cached_property
    def frequency(self) -> NDArray[np.float32]:
        """Hz, on unvoiced frames too."""
        return np.frombuffer(self._pitches, PITCH)["frequency"].copy()

    @cached_property
    def confidence(self) -> NDArray[np.float32]:
        """From 0 to 1: the chance that the frame is voiced and its frequency right."""
        return np.frombuffer(self._pitches, PITCH)["confidence"].copy()

    @cached_property
    def voiced(self) -> NDArray[np.bool_]:
        return np.frombuffer(self._pitches, PITCH)["voiced"] != 0
