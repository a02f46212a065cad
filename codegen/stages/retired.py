"""What models of formats 1 and 2 need, and no shipped one uses: the reference of frcn_retired.c."""

import numpy as np

from ..model.decoding import REFINER_REACH, Cue, Decoding
from .cues import Readings, neighbours, squashed

UNLIKELY_WEIGHT = 0.25


def with_unlikely_bins(posterior: np.ndarray, count: int) -> np.ndarray:
    """The lowest `count` bins weigh less, and each row keeps its sum."""
    weighted = posterior * np.where(np.arange(posterior.shape[1]) < count, UNLIKELY_WEIGHT, 1)
    return weighted * (posterior.sum(1) / weighted.sum(1))[:, None]


def retired_cues(readings: Readings, decoding: Decoding, bins: int) -> dict[Cue, np.ndarray]:
    found: dict[Cue, np.ndarray] = {
        "position": 2 * readings.position / bins - 1,
        "lag": np.full_like(readings.level, min(decoding.lag, REFINER_REACH) / REFINER_REACH - 1),
    }
    if recalled := readings.recalled:
        around = neighbours(recalled.salience, decoding.refiner.salience_offsets, decoding.lag)
        found["harmonics"] = 2 * squashed(recalled.salience - readings.level + 1.5)
        found["familiarity"] = 2 * squashed(2 * recalled.familiarity - 1)
        found["saliences"] = 2 * squashed(around - recalled.salience[:, None])
    return found
