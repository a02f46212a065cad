"""What the refiner reads: the reference of frcn_cues.c.

It sees only differences of level and of pitch, all scaled to about unit size. Arrays have the frames first.
"""

from typing import NamedTuple

import numpy as np

from ..model.decoding import Cue, Decoding
from .memory import Recalled


class Readings(NamedTuple):
    """What the decoder has made of each frame."""

    position: np.ndarray  # in bins
    certainty: np.ndarray  # the share of the smoothed posterior that lies around its peak
    logit: np.ndarray  # of voicing, unsmoothed
    level: np.ndarray  # in nepers
    aperiodicity: np.ndarray
    recalled: Recalled | None


def squashed(x: np.ndarray) -> np.ndarray:
    return x / (1 + abs(x))


def neighbours(values: np.ndarray, offsets: tuple[int, ...], ahead: int) -> np.ndarray:
    """A column for each offset. The nearest frame stands in for one that is not known."""
    at = np.arange(len(values))[:, None] + np.minimum(offsets, ahead)
    return values[at.clip(0, len(values) - 1)]


def running_means(rows: np.ndarray, rates: np.ndarray | float) -> np.ndarray:
    means, mean = np.empty_like(rows), np.zeros(rows.shape[1:])
    for index, (row, rate) in enumerate(zip(rows, np.broadcast_to(rates, rows.shape), strict=True)):
        means[index] = mean = mean + rate * (row - mean)
    return means


def context(readings: Readings, forgetting: float) -> np.ndarray:
    """The last second: the level against its voiced frames, their motion, their share and its flicker."""
    voiced = readings.certainty / (1 + np.exp(-readings.logit))
    before = np.concatenate([0 * voiced[:1], voiced[:-1]])
    moved = abs(np.diff(readings.position, prepend=readings.position[:1]))
    both = voiced * before
    terms = [voiced, voiced * readings.level, both, both * squashed(2 * moved), abs(voiced - before)]
    share, level, pairs, motion, flicker = running_means(np.column_stack(terms), forgetting).T
    louder = (readings.level * share - level) / (share + forgetting)
    motion, flicker = motion / (pairs + forgetting), flicker / (share + forgetting)
    return np.column_stack([3 * squashed(louder / 3), 4 * motion - 1, 2 * share - 1, 10 * flicker - 1])


def steps_of(readings: Readings, decoding: Decoding) -> np.ndarray:
    """From each frame's position to its neighbours', in bins."""
    offsets, ahead = decoding.refiner.pitch_offsets, decoding.pitches_ahead(decoding.lag)
    steps = neighbours(readings.position, offsets, ahead) - readings.position[:, None]
    return steps / (1 + (steps / decoding.refiner.leap) ** 2)


def cues(readings: Readings, decoding: Decoding) -> dict[Cue, np.ndarray]:
    settings, lag, level = decoding.refiner, decoding.lag, readings.level
    logit = readings.logit.clip(-settings.logit_limit, settings.logit_limit)
    found: dict[Cue, np.ndarray] = {
        "steps": 2 * squashed(steps_of(readings, decoding) / 2),
        "levels": 2 * squashed(neighbours(level, settings.level_offsets, lag) - level[:, None]),
        "voicing": neighbours(logit, settings.voicing_offsets, lag) / 4,
        "certainty": 2 * readings.certainty - 1,
        "context": context(readings, settings.forgetting),
        "periodicity": 1 + np.log(neighbours(readings.aperiodicity, settings.periodicity_offsets, lag)) / 3,
    }
    if recalled := readings.recalled:
        salience = recalled.salience
        unbounded: dict[Cue, np.ndarray] = {
            "peaks": np.column_stack([salience - recalled.quick, salience - recalled.slow]),
            "floor": (level - recalled.floor) / 2,
            "sharpness": 4 * recalled.sharpness - 1,
        }
        found |= {name: 2 * squashed(values) for name, values in unbounded.items()}
    return found
