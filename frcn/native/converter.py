"""The C resampler by itself, for the rates that a C stream refuses: fractional, very low or very high."""

import ctypes
from fractions import Fraction

import numpy as np

from ..codegen.model.transform import RATE
from .binding import Library

LARGEST_DENOMINATOR = 1 << 24  # keeps the resampler's clock within 31 bits


def ratio_of(rate: float) -> Fraction:
    """Samples at `rate` to each at 16 kHz."""
    return (Fraction(float(rate)) / RATE).limit_denominator(LARGEST_DENOMINATOR)


class Converter:
    """One stream of finite samples to 16 kHz, without delay in its time axis."""

    def __init__(self, library: Library, ratio: Fraction) -> None:
        self._library, self._ratio = library, ratio
        self._state = (ctypes.c_uint32 * (library.resampler_bytes // 4))()
        self._start()

    def _start(self) -> None:
        # The outputs still to drop, which lie before the start of the stream.
        self._early: int = self._library.c.frcn_converter_start(self._state, *self._ratio.as_integer_ratio())

    def push(self, samples: np.ndarray) -> np.ndarray:
        room = len(samples) // self._ratio + 1 + self._library.resampler_slack
        outputs = np.empty(room, np.float32)
        count = self._library.c.frcn_converter_push(
            self._state, samples.tobytes(), len(samples), outputs.ctypes
        )
        dropped = min(self._early, count)
        self._early -= dropped
        return outputs[dropped:count]

    def flush(self) -> np.ndarray:
        owed = self._library.c.frcn_converter_owed(self._state)
        wanted = owed - self._early
        rest = self.push(np.zeros(int(owed * self._ratio) + 1, np.float32))[:wanted]
        self._start()
        return rest

    def saved(self) -> tuple[bytes, int]:
        return bytes(self._state), self._early

    def restore(self, saved: tuple[bytes, int]) -> None:
        state, self._early = saved
        ctypes.memmove(self._state, state, len(state))
