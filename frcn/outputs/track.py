"""A tracker's results, frame by frame."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..codegen.base.errors import InputError
from ..codegen.model.transform import HOP, RATE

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
LEAP_CENTS = 100  # from one frame to the next, which no glide or vibrato reaches
TIME_TOLERANCE = 1e-9


class Track:
    """One entry for each frame. Arrays are made when first read, which keeps `push` cheap."""

    def __init__(self, pitches: bytes = b"", hop: int = HOP, times: np.ndarray | None = None) -> None:
        self._pitches = pitches
        self._hop = hop
        self._times = times

    def __reduce__(self) -> tuple[type, tuple]:
        return type(self), (self._pitches, self._hop, self._times)

    @classmethod
    def joined(cls, parts: Iterable["Track"]) -> "Track":
        tracks = list(parts)
        hop = next((part._hop for part in tracks if len(part)), HOP)
        own_times = any(part._times is not None for part in tracks)
        times = np.concatenate([part.time for part in tracks]) if own_times else None
        return cls(b"".join(part._pitches for part in tracks), hop, times)

    def __len__(self) -> int:
        return len(self._pitches) // PITCH_BYTES

    def __repr__(self) -> str:
        return f"<Track of {len(self)} frames, {self.voiced.sum()} voiced>"

    @property
    def hop(self) -> int:
        """Samples at 16 kHz from one of the model's frames to the next."""
        return self._hop

    @property
    def regridded(self) -> bool:
        """Whether its instants were chosen by `at`, and are not the model's own."""
        return self._times is not None

    @property
    def records(self) -> bytes:
        """The frames as C has them: an array of frcn_pitch."""
        return self._pitches

    @cached_property
    def time(self) -> NDArray[np.float64]:
        """Seconds from the start of the stream to the instant that each frame describes."""
        if self._times is not None:
            return self._times.copy()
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

    @cached_property
    def level(self) -> NDArray[np.float32]:
        """dBFS around each instant."""
        return np.frombuffer(self._pitches, PITCH)["level"].copy()

    @cached_property
    def attack(self) -> NDArray[np.float32]:
        """How much new sound begins at each instant; 0 for none."""
        return np.frombuffer(self._pitches, PITCH)["attack"].copy()

    def f0(self, unvoiced: float = 0.0) -> NDArray[np.float64]:
        """Hz as other trackers give it: in float64, with 0 or another value, such as NaN, where unvoiced."""
        return np.where(self.voiced, self.frequency.astype(np.float64), unvoiced)

    def bridged(self) -> NDArray[np.float64]:
        """Hz with no pauses, for a vocoder: straight in cents across each, and level before and after.

        It is all 0 if nothing is voiced.
        """
        hz, voiced = self.f0(), self.voiced
        if voiced.any():
            rising = (np.diff(self.time) > 0).all()  # joined recordings each start at 0
            places = self.time if rising else np.arange(len(self))
            hz[~voiced] = np.exp2(np.interp(places[~voiced], places[voiced], np.log2(hz[voiced])))
        return hz

    def at(self, times: ArrayLike) -> "Track":
        """The track at other instants, in seconds.

        Between two voiced frames of one contour the values are interpolated. At a leap or a pause they are
        the nearer frame's. More than a hop from any frame, the result is unvoiced.
        """
        wanted, own = as_times(times), self.time
        if (np.diff(own) <= 0).any():
            raise InputError("this track's own times do not rise, as when two recordings are joined")
        if not len(own):
            return Track(bytes(PITCH_BYTES * len(wanted)), self._hop, wanted)
        spacing = self._hop / RATE
        if self._times is not None and len(own) > 1:
            spacing = float(np.median(np.diff(own)))
        before = (np.searchsorted(own, wanted, "right") - 1).clip(0)
        after = np.minimum(before + 1, len(own) - 1)
        span = own[after] - own[before]
        share = ((wanted - own[before]) / np.where(span > 0, span, np.inf)).clip(0, 1)
        nearer = np.where(share > 0.5 + TIME_TOLERANCE, after, before)
        frames = np.frombuffer(self._pitches, PITCH)
        found, first, second = frames[nearer], frames[before], frames[after]
        with np.errstate(divide="ignore", invalid="ignore"):
            octaves = np.log2(second["frequency"] / first["frequency"].astype(float))
        smooth = self.voiced[before] & self.voiced[after] & (1200 * abs(octaves) < LEAP_CENTS)
        smooth &= span < 1.5 * spacing
        first, second, share = first[smooth], second[smooth], share[smooth]
        found["frequency"][smooth] = first["frequency"] * np.exp2(share * octaves[smooth])
        for name in ("confidence", "level"):
            found[name][smooth] = (1 - share) * first[name] + share * second[name]
        outside = abs(wanted - own[nearer]) > spacing + TIME_TOLERANCE
        for name in ("voiced", "confidence", "attack"):
            found[name][outside] = 0
        return Track(found.tobytes(), self._hop, wanted)


def as_times(times: ArrayLike) -> NDArray[np.float64]:
    try:
        seconds = np.array(times, float, ndmin=1)
    except (TypeError, ValueError, RuntimeError):
        raise InputError("times must be numbers of seconds") from None
    if seconds.ndim != 1 or not np.isfinite(seconds).all():
        raise InputError("times must be finite, and in one dimension")
    return seconds
