"""The resampler: its two kernels, and the float64 reference of frcn_resampler.c.

A kernel is a lowpass in continuous time, made of one polynomial for each sample of the slower rate.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..model.transform import RATE
from .part import Part, Table

LOWEST_RATE, HIGHEST_RATE = RATE // 2, 24 * RATE
TERMS = 6  # of each polynomial


@dataclass(frozen=True)
class Lowpass:
    reach: int  # pieces on each side
    passband: float  # as a share of the slower rate; the stopband starts where aliases would reach it
    stop_weight: float  # of the stopband's error, beside the passband's


DOWN = Lowpass(6, 0.325, 700)  # the front end reads nothing above 5.2 kHz
UP = Lowpass(12, 0.425, 100)  # telephone speech reaches 3.4 kHz


def responses(reach: int, frequencies: np.ndarray) -> np.ndarray:
    """What each coefficient adds to the gain at each frequency, as (frequencies, pieces, terms)."""
    nodes, weights = np.polynomial.legendre.leggauss(48)
    times = np.arange(reach)[:, None] + (1 + nodes) / 2
    waves = np.cos(2 * np.pi * frequencies[:, None, None] * times) * weights
    return waves @ np.vander(nodes / 2, TERMS, increasing=True)


@cache
def pieces(lowpass: Lowpass) -> np.ndarray:
    """The later half of the kernel, by least squares. Each row is a polynomial about its piece's middle."""
    passed = np.linspace(0, lowpass.passband, 60)
    stopped = np.arange(1 - lowpass.passband, 8, 1 / 128)
    # An offset in the signal must pass whole, and its images must not become a tone.
    whole = np.arange(9.0)
    frequencies = np.r_[passed, stopped, whole]
    weights = np.r_[
        np.ones_like(passed), np.full_like(stopped, lowpass.stop_weight), np.full_like(whole, 1e4)
    ]
    wanted = frequencies <= lowpass.passband
    basis = responses(lowpass.reach, frequencies).reshape(len(frequencies), -1)
    solved = np.linalg.lstsq(basis * weights[:, None], wanted * weights, rcond=None)[0]
    # Rounding keeps the last bits of a platform's LAPACK out of the generated text.
    return (solved.reshape(lowpass.reach, TERMS).round(7) + 0.0).astype(np.float32)


def kernel(lowpass: Lowpass, piece: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """The kernel at `offset`, from -1/2 to 1/2, past the middle of `piece`, from -reach to reach - 1."""
    half = pieces(lowpass).astype(float)
    both = np.r_[half[::-1] * (-1.0) ** np.arange(TERMS), half]
    return np.vander(offset, TERMS, increasing=True) @ both[piece + lowpass.reach].T


def lead(rate: int) -> int:
    """The samples at 16 kHz that the kernel spreads before the start of the stream."""
    return 0 if rate == RATE else DOWN.reach - 1 if rate > RATE else UP.reach * RATE // rate


def length(count: int, rate: int) -> int:
    """The samples at 16 kHz whose instants lie within `count` samples at `rate`."""
    return -(-count * RATE // rate)


def resample(samples: np.ndarray, rate: int, before: int = 0, after: int = 0) -> np.ndarray:
    """`samples` at 16 kHz, with `before` and `after` more for the silence around them, where it rings."""
    samples = samples.astype(float)
    if rate == RATE:
        return np.pad(samples, (before, after))
    count = before + length(len(samples), rate) + after
    if rate > RATE:
        around = np.arange(-DOWN.reach, DOWN.reach)
        cell, rest = np.divmod(np.arange(len(samples)) * RATE, rate)
        shares = samples[:, None] * kernel(DOWN, around, rest / rate - 0.5) * (RATE / rate)
        targets = cell[:, None] - around + before + DOWN.reach
        summed = np.bincount(targets.ravel(), shares.ravel(), count + DOWN.reach)
        return summed[DOWN.reach :][:count].astype(float)
    around = np.arange(-UP.reach, UP.reach)
    cell, rest = np.divmod((np.arange(count) - before) * rate, RATE)
    sources = np.pad(samples, 1).take(cell[:, None] - around + 1, mode="clip")
    return (sources * kernel(UP, around, rest / RATE - 0.5)).sum(1)


def resampler_part() -> Part:
    constants = {
        "LOWEST_RATE": LOWEST_RATE,
        "HIGHEST_RATE": HIGHEST_RATE,
        "DOWN_REACH": DOWN.reach,
        "UP_REACH": UP.reach,
        "RESAMPLER_TERMS": TERMS,
    }
    tables = (Table("down_pieces", pieces(DOWN), hot=True), Table("up_pieces", pieces(UP)))
    return Part(constants, tables, kept_words=4 + 4 * UP.reach)
