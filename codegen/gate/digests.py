"""A stage's outputs in a few bytes: the reference of the comparisons in frcn_self_test.c."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from .probes import scrambled_unit
from .tolerances import ADDING_ERROR

SUMS = 2
HASH_FACTOR = 0x01000193  # odd, so that a change to any one byte changes the hash
# Errors of length 1 move a weighted sum by 0.58, as a standard deviation. This is 7 of those.
MARGIN = 4
DIGITS = 7


def hash_of(data: bytes) -> int:
    """What frcn_hash gives when it starts from 0."""
    powers = np.cumprod(np.full(len(data), HASH_FACTOR, np.uint32), dtype=np.uint32)
    return int((np.frombuffer(data, np.uint8)[::-1] * powers).sum(dtype=np.uint32))


def significant(value: float, digits: int) -> float:
    """Rounding keeps the last bits of a platform's BLAS out of the generated text."""
    return float(f"{value:.{digits - 1}e}")


def octaves(hz: np.ndarray) -> np.ndarray:
    """The piecewise linear logarithm of frcn_test_add_octaves."""
    mantissa, exponent = np.frexp(hz)
    return 2 * mantissa + exponent - 10


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def disturbed(values: np.ndarray, size: np.ndarray | float, pairs: int = 1) -> Iterator[np.ndarray]:
    """Each noise comes with both signs, so that a near tie falls the other way in one of the two."""
    for noise in np.random.RandomState(0).choice([-1, 1], (pairs, *values.shape)):
        yield values + size * noise
        yield values - size * noise


@dataclass
class Expectations:
    """What the comparisons of the self-test must find, in their order."""

    sums: list[float] = field(default_factory=list)
    hashes: list[int] = field(default_factory=list)

    def floats(self, values: np.ndarray, error: float, trials: Iterable[np.ndarray] = ()) -> None:
        """Allow a root mean square `error`, and as much more as `trials` differ.

        Those come from slightly disturbed inputs, and show where a stage magnifies rounding.
        """
        flat = values.ravel()
        error += max((rms(trial - values) for trial in trials), default=0)
        error += ADDING_ERROR * np.sqrt(len(flat)) * rms(flat)
        self.within(flat, MARGIN * error)

    def within(self, values: np.ndarray, limit: float) -> None:
        """`limit` is for each value, and grows with the square root of their number."""
        weights = scrambled_unit(np.arange(SUMS * values.size)).reshape(-1, SUMS)
        self.sums += [significant(total, DIGITS) for total in values.ravel() @ weights]
        self.sums.append(significant(max(limit, 1e-30) * np.sqrt(values.size), 2))

    def word(self, word: int) -> None:
        self.hashes.append(word)
