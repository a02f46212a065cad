"""Arrays of any type and rate to 16 kHz mono float32."""

import numpy as np
from numpy.typing import ArrayLike

from ..codegen.base.errors import InputError
from ..codegen.model.transform import RATE
from .arrays import MOST_ARRAY_CHANNELS, Arrangement, arrangement_of, as_array
from .channels import Cancellation
from .notices import warn

LOWEST_RATE, HIGHEST_RATE = 1000, 768000
LARGEST_SAMPLE = 2.0**32
INT16_SCALE = 2.0**15
FAR_OVER_SCALE = 16
ENOUGH_TO_JUDGE = 4096  # samples that are not zero

OVER_SCALE = "the samples lie far beyond full scale, which is 1 for floats; divide 16-bit values by 32768"


def as_floats(array: np.ndarray) -> np.ndarray:
    """Full scale becomes 1, and what is not finite becomes 0."""
    if array.dtype.kind == "f":
        with np.errstate(over="ignore", invalid="ignore"):
            array = np.nan_to_num(array.astype(np.float32), copy=False, posinf=0, neginf=0)
        return array.clip(-LARGEST_SAMPLE, LARGEST_SAMPLE)
    # No audio is 64 bits deep: such arrays come from Python integers, which hold 16-bit values.
    half = 2.0 ** (8 * array.itemsize - 1) if array.itemsize < 8 else INT16_SCALE
    return (array / half - (array.dtype.kind == "u")).astype(np.float32)


def is_over_scale(floats: np.ndarray) -> bool:
    """A burst does not count."""
    return bool(np.count_nonzero(abs(floats) > FAR_OVER_SCALE) > np.count_nonzero(floats) / 4)


def comes_in_pairs(mono: np.ndarray) -> bool:
    """As two equal channels do when they are interleaved. Read as one, they sound an octave down."""
    even, odd = mono[: len(mono) - 1 : 2], mono[1::2]
    return np.array_equal(even, odd) and len(np.unique(even)) > 16


def holds_wider_samples(octets: np.ndarray) -> bool:
    """Of 16-bit samples, the low bytes are as noise and the high bytes follow the sound."""
    if len(octets) < 256:
        return False
    signed = octets[: len(octets) // 2 * 2].astype(np.int8).reshape(-1, 2)
    low, high = abs(np.diff(signed, axis=0).astype(int)).mean(0)
    return bool(low > 32 and low > 2 * high)


class Mixer:
    """The blocks of one stream, each to mono float32. It warns once of each thing that looks wrong."""

    def __init__(self, most_channels: int = MOST_ARRAY_CHANNELS) -> None:
        self.most_channels = most_channels
        self.arrangement: Arrangement | None = None
        self.cancellation = Cancellation()
        self.said: set[str] = set()
        self.judged = 0
        self.settled = False  # whether enough has been seen for mono float32 to go round this class
        self.fills_int32 = False

    def say(self, message: str) -> None:
        if message not in self.said:
            self.said.add(message)
            warn(message)

    def samples_first(self, array: np.ndarray) -> np.ndarray:
        """A short block, whose shape could mean either, is arranged like those before it."""
        if array.ndim == 3 and len(array) == 1:  # a batch of one
            array = array[0]
        if array.ndim == 1:
            return array
        if array.ndim != 2:
            raise InputError(
                f"samples must have the shape (samples,) or (samples, channels), not {array.shape}"
            )
        known = self.arrangement
        if not known or array.shape[known.axis] != known.channels:
            known = arrangement_of(array.shape, self.most_channels)
            self.arrangement = known if array.shape[1 - known.axis] > MOST_ARRAY_CHANNELS else None
        array = array if known.axis else array.T
        return array if known.channels > 1 else array[:, 0]

    def scaled(self, array: np.ndarray) -> np.ndarray:
        """As 32-bit audio, values that fit 16 bits would lie below -96 dBFS and count as silence."""
        if array.dtype.kind == "i" and array.itemsize == 4 and not self.fills_int32 and array.size:
            self.fills_int32 = bool(array.min() < -INT16_SCALE or array.max() > INT16_SCALE)
            # A 24-bit converter leaves the low byte empty, however quiet its sound.
            if not self.fills_int32 and (array & 0xFF).any():
                self.say("these int32 samples all fit 16 bits, and are read as 16-bit; pass them as int16")
                return (array / INT16_SCALE).astype(np.float32)
        return as_floats(array)

    def judge(self, array: np.ndarray, floats: np.ndarray) -> None:
        self.judged += int(np.count_nonzero(floats))
        self.settled = self.judged >= ENOUGH_TO_JUDGE
        if is_over_scale(floats):
            self.say(OVER_SCALE)
        if array.ndim == 1 and comes_in_pairs(floats):
            self.say("every sample comes twice; if they are interleaved stereo, pass .reshape(-1, 2)")
        if array.ndim == 1 and array.itemsize == 1 and holds_wider_samples(array):
            self.say("these 8-bit samples look like the bytes of 16-bit ones; pass .view(np.int16)")

    def check_channels(self) -> None:
        if self.cancellation.noticed:
            self.say("the channels cancel when they are averaged, in whole or in part; pass one of them")

    def mono(self, samples: ArrayLike) -> np.ndarray:
        array = self.samples_first(as_array(samples))
        floats = self.scaled(array)
        if not self.settled:
            self.judge(array, floats)
        if floats.ndim == 1:
            return floats
        self.cancellation.add(floats)
        self.check_channels()
        return floats.mean(1)

    def end(self) -> None:
        """Judge what was too short to be judged so far."""
        self.cancellation.end()
        self.check_channels()


def as_mono(samples: ArrayLike, most_channels: int = MOST_ARRAY_CHANNELS) -> np.ndarray:
    """A whole recording as mono float32."""
    mixer = Mixer(most_channels)
    mono = mixer.mono(samples)
    mixer.end()
    return mono


def pick_channel(block: np.ndarray, channel: int | None) -> np.ndarray:
    """All of (samples, channels) if `channel` is None. -1 is the last."""
    if channel is not None and not -1 <= channel < block.shape[1]:
        raise InputError(f"there is no channel {channel}: it has {block.shape[1]}, counted from 0")
    return block if channel is None else block[:, channel]


def check_rate(rate: float) -> None:
    if (
        not isinstance(rate, int | float | np.integer | np.floating)
        or not LOWEST_RATE <= rate <= HIGHEST_RATE
    ):
        raise InputError(f"the sample rate must be from {LOWEST_RATE} to {HIGHEST_RATE} Hz, not {rate!r}")


class Resampler:
    """A stream to another rate, without delay in its time axis. The result does not depend on the blocks."""

    def __init__(self, rate: float, target: float = RATE) -> None:
        import soxr  # most callers have 16 kHz, and need not wait for it

        self.stream = soxr.ResampleStream(rate, target, 1)

    def push(self, samples: np.ndarray) -> np.ndarray:
        return self.stream.resample_chunk(samples)

    def flush(self) -> np.ndarray:
        rest = self.stream.resample_chunk(np.empty(0, np.float32), last=True)
        self.stream.clear()
        return rest
