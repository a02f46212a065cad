"""Arrays of any type and rate to 16 kHz mono float32."""

import numpy as np
from numpy.typing import ArrayLike

from ..codegen.errors import InputError
from ..codegen.transform import RATE

LOWEST_RATE, HIGHEST_RATE = 1000, 768000
LARGEST_SAMPLE = 2.0**32
MOST_ARRAY_CHANNELS = 64  # more is likely to be (channels, samples)


def as_mono(samples: ArrayLike, most_channels: int = MOST_ARRAY_CHANNELS) -> np.ndarray:
    """Full scale becomes 1, what is not finite becomes 0, and (samples, channels) is mixed down."""
    array = np.asarray(samples)
    if array.dtype.kind not in "fiu":
        raise InputError(f"samples must be floats or integers, not {array.dtype}")
    if array.ndim not in (1, 2) or (array.ndim == 2 and not 0 < array.shape[1] <= most_channels):
        raise InputError(f"samples must have the shape (samples,) or (samples, channels), not {array.shape}")
    if array.dtype.kind == "f":
        with np.errstate(over="ignore", invalid="ignore"):
            array = np.nan_to_num(array.astype(np.float32), copy=False, posinf=0, neginf=0)
        array = array.clip(-LARGEST_SAMPLE, LARGEST_SAMPLE)
    else:
        # No audio is 64 bits deep: such arrays come from Python integers, which hold 16-bit values.
        half = 2.0 ** (8 * array.itemsize - 1 if array.itemsize < 8 else 15)
        array = (array / half - (array.dtype.kind == "u")).astype(np.float32)
    return array if array.ndim == 1 else array.mean(1)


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
    """A stream to 16 kHz, without delay in its time axis. The result does not depend on the blocks."""

    def __init__(self, rate: float) -> None:
        import soxr  # most callers have 16 kHz, and need not wait for it

        self.stream = soxr.ResampleStream(rate, RATE, 1)

    def push(self, samples: np.ndarray) -> np.ndarray:
        return self.stream.resample_chunk(samples)

    def flush(self) -> np.ndarray:
        rest = self.stream.resample_chunk(np.empty(0, np.float32), last=True)
        self.stream.clear()
        return rest
