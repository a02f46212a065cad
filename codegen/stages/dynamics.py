"""A frame's level and attack: the constants of frcn_dynamics.c, and its reference in float64."""

import numpy as np

from ..base.vectors import WIDEST_VECTOR, rounded_up
from ..model.transform import Transform
from .part import Part

LEVEL_SAMPLES = 320
LEAST_POWER = 1e-20
MOST_BANDS = 44  # about a whole tone each, so that vibrato stays inside them
ATTACK_FLOOR = 0.002  # of the loudest band: anything fainter is no news
ATTACK_GAIN = 2e5  # one over the sum of magnitudes that counts as silence


def level_start(transform: Transform) -> int:
    return transform.window - max(transform.ahead + LEVEL_SAMPLES // 2, LEVEL_SAMPLES)


def band_shape(transform: Transform) -> tuple[int, int]:
    """How many bands there are, counted down from the top bin, and the bins in each."""
    width = max(1, round(transform.bins / MOST_BANDS))
    return min(MOST_BANDS, transform.bins // width), width


def dynamics_part(transform: Transform) -> Part:
    bands, width = band_shape(transform)
    constants = {
        "LEVEL_START": level_start(transform),
        "LEVEL_SAMPLES": LEVEL_SAMPLES,
        "LEAST_POWER": LEAST_POWER,
        "ATTACK_BANDS": bands,
        "ATTACK_ROW": rounded_up(bands, WIDEST_VECTOR),
        "ATTACK_BAND_BINS": width,
        "ATTACK_FLOOR": ATTACK_FLOOR,
        "ATTACK_GAIN": ATTACK_GAIN,
    }
    return Part(constants)


def levels(transform: Transform, windows: np.ndarray, start: int | None = None) -> np.ndarray:
    """dBFS for each row of `windows`, from sample `start`, or else around the frame's instant."""
    start = level_start(transform) if start is None else start
    power = windows[:, start : start + LEVEL_SAMPLES].var(1, dtype=float)
    return 10 * np.log10(np.maximum(power, LEAST_POWER))


def attacks(transform: Transform, magnitudes: np.ndarray) -> np.ndarray:
    """dB for each row of `magnitudes`, which are the frames of a stream from its start."""
    bands, width = band_shape(transform)
    sums = magnitudes[:, -bands * width :].reshape(-1, bands, width).sum(2, dtype=float)
    decibels = 20 * np.log10(1 + (sums + ATTACK_FLOOR * sums.max(1, keepdims=True)) * ATTACK_GAIN)
    return np.maximum(decibels - np.pad(decibels, ((2, 0), (0, 0)))[:-2], 0).mean(1)
