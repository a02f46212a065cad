"""The decoder's last stage, a small network over neighbouring frames: the reference of frcn_refiner.c.

One frame's magnitudes cannot tell a rising sound from a falling one, or a quiet note from the
background. The frames around it can. The refiner sees only differences of level and of pitch, and
moves the pitch only by shares of the steps to its neighbours, so a steady tone stays where it was.
"""

from typing import NamedTuple

import numpy as np

from .config import Tensors
from .quantize import Quantized, quantize

PITCH_OFFSETS = (-2, -1, 1, 2)
LEVEL_OFFSETS = (-6, -4, -2, -1, 1, 2, 4, 6)
VOICING_OFFSETS = (-6, -3, -1, 0, 1, 3, 6)
REACH = 6
INPUTS = len(PITCH_OFFSETS) + len(LEVEL_OFFSETS) + len(VOICING_OFFSETS) + 7
UNITS = 32
FORGETTING = 0.01  # of the running means, for each frame
LEAP = 12  # bins; a longer step is a new note, and counts for less and less
LOGIT_LIMIT = 10
CORRECTION_LIMIT = 6  # of the voicing logit, so that a clear tone is voiced whatever came before it
SHAPES = {
    "refiner.hidden.weight": (UNITS, INPUTS),
    "refiner.hidden.bias": (UNITS,),
    "refiner.out.weight": (1 + len(PITCH_OFFSETS), UNITS),
    "refiner.out.bias": (1 + len(PITCH_OFFSETS),),
}


class Readings(NamedTuple):
    """What the decoder has made of each frame."""

    position: np.ndarray  # in bins
    certainty: np.ndarray  # the share of the smoothed posterior that lies around its peak
    logit: np.ndarray  # of voicing, unsmoothed
    level: np.ndarray  # a natural logarithm


def pitches_ahead(lag: int) -> int:
    """The part of the lag that the refiner takes from the smoothing of the pitch."""
    return min(max(PITCH_OFFSETS), lag // 3)


def neighbours(values: np.ndarray, offsets: tuple[int, ...], ahead: int) -> np.ndarray:
    """A column for each offset. The nearest frame stands in for one that is not known."""
    at = np.arange(len(values))[:, None] + np.minimum(offsets, ahead)
    return values[at.clip(0, len(values) - 1)]


def squashed(x: np.ndarray) -> np.ndarray:
    return x / (1 + abs(x))


def running_means(rows: np.ndarray) -> np.ndarray:
    means, mean = np.empty_like(rows), np.zeros(rows.shape[1])
    for index, row in enumerate(rows):
        means[index] = mean = mean + FORGETTING * (row - mean)
    return means


def context(readings: Readings) -> np.ndarray:
    """The last second: the level against its voiced frames, their motion, their share and its flicker."""
    voiced = readings.certainty / (1 + np.exp(-readings.logit))
    before, moved = np.append(0, voiced[:-1]), abs(np.diff(readings.position, prepend=readings.position[:1]))
    both = voiced * before
    terms = [voiced, voiced * readings.level, both, both * squashed(2 * moved), abs(voiced - before)]
    share, level, pairs, motion, flicker = running_means(np.column_stack(terms)).T
    louder = (readings.level * share - level) / (share + FORGETTING)
    motion, flicker = motion / (pairs + FORGETTING), flicker / (share + FORGETTING)
    return np.column_stack([3 * squashed(louder / 3), 4 * motion - 1, 2 * share - 1, 10 * flicker - 1])


def inputs(readings: Readings, lag: int, bins: int) -> tuple[np.ndarray, np.ndarray]:
    """Each frame's inputs, all of about unit size, and its steps to its neighbours."""
    position, level, logit = readings.position, readings.level, readings.logit.clip(-LOGIT_LIMIT, LOGIT_LIMIT)
    steps = neighbours(position, PITCH_OFFSETS, pitches_ahead(lag)) - position[:, None]
    steps /= 1 + (steps / LEAP) ** 2
    columns = [
        2 * squashed(steps / 2),
        2 * squashed(neighbours(level, LEVEL_OFFSETS, lag) - level[:, None]),
        neighbours(logit, VOICING_OFFSETS, lag) / 4,
        2 * readings.certainty - 1,
        2 * position / bins - 1,
        np.full(len(level), min(lag, REACH) / REACH - 1),
        context(readings),
    ]
    return np.column_stack(columns), steps


def narrowed(refiner: Tensors, layer: str) -> Quantized:
    """The weights are int8 at every width."""
    return quantize(refiner[f"refiner.{layer}.weight"].astype(float), "int8")


def corrections(refiner: Tensors, readings: Readings, lag: int, bins: int) -> tuple[np.ndarray, np.ndarray]:
    """What to add to each frame's position, and to its voicing logit."""

    def layer(name: str, x: np.ndarray) -> np.ndarray:
        return x @ narrowed(refiner, name).dequantized().T + refiner[f"refiner.{name}.bias"]

    x, steps = inputs(readings, lag, bins)
    out = layer("out", np.maximum(layer("hidden", x), 0))
    return (out[:, 1:] * steps).sum(1), out[:, 0].clip(-CORRECTION_LIMIT, CORRECTION_LIMIT)


def refiner_constants() -> dict[str, float]:
    return {
        "REFINER_REACH": REACH,
        "REFINER_INPUTS": INPUTS,
        "REFINER_UNITS": UNITS,
        "REFINER_STEPS": len(PITCH_OFFSETS),
        "REFINER_LEVELS": len(LEVEL_OFFSETS),
        "REFINER_LOGITS": len(VOICING_OFFSETS),
        "REFINER_FORGETTING": FORGETTING,
        "REFINER_LEAP": LEAP,
        "REFINER_LOGIT_LIMIT": LOGIT_LIMIT,
        "REFINER_CORRECTION_LIMIT": CORRECTION_LIMIT,
    }


def refiner_tables(refiner: Tensors) -> dict[str, np.ndarray]:
    tables = {"refiner_offsets": np.array([*PITCH_OFFSETS, *LEVEL_OFFSETS, *VOICING_OFFSETS], np.int8)}
    for name in ("hidden", "out"):
        narrow = narrowed(refiner, name)
        values = narrow.values.T if name == "hidden" else narrow.values  # vectors run along the units
        tables[f"refiner_{name}_weight"] = values.astype(np.int8)
        tables[f"refiner_{name}_scale"] = narrow.scales
        tables[f"refiner_{name}_bias"] = refiner[f"refiner.{name}.bias"]
    return tables
