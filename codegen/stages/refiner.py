"""The decoder's last stage, a small network over neighbouring frames: the reference of frcn_refiner.c.

One frame's magnitudes cannot tell a rising sound from a falling one, or a quiet note from the
background. The frames around it can. The refiner sees only differences of level and of pitch, and
moves the pitch only by shares of the steps to its neighbours, so a steady tone stays where it was.

With cells it has a memory: it also sees the cues of memory.py, and keeps running means of its own
choosing, each with a gate that sets how fast it forgets. Arrays have the frames first.
"""

from typing import NamedTuple

import numpy as np

from ..base.settings import SettingError
from ..model.config import Tensors
from ..model.quantize import Quantized, quantize
from .memory import CUES, Recalled, squashed

PITCH_OFFSETS = (-2, -1, 1, 2)
LEVEL_OFFSETS = (-6, -4, -2, -1, 1, 2, 4, 6)
VOICING_OFFSETS = (-6, -3, -1, 0, 1, 3, 6)
SALIENCE_OFFSETS = (-3, 3)
REACH = 6
INPUTS = len(PITCH_OFFSETS) + len(LEVEL_OFFSETS) + len(VOICING_OFFSETS) + 7
MEMORY_INPUTS = CUES + len(SALIENCE_OFFSETS)
UNITS = 32
CELL_COUNTS = (0, 8, 16)  # vectors divide twice each
SLOWEST_CELL = 0.002  # every cell forgets at least this share in a frame
FORGETTING = 0.01  # of the running means, for each frame
LEAP = 12  # bins; a longer step is a new note, and counts for less and less
LOGIT_LIMIT = 10
CORRECTION_LIMIT = 6  # of the voicing logit, so that a clear tone is voiced whatever came before it
SUREST = 0.999  # the most confidence that a refiner with memory starts from
DISMISSAL_LIMIT = 14  # how far a refiner with memory may lower it, for a clear voice in the background


def input_count(cells: int) -> int:
    return INPUTS + MEMORY_INPUTS * bool(cells)


def shapes(cells: int) -> dict[str, tuple[int, ...]]:
    inputs = input_count(cells)
    layers = {"gates": (2 * cells, inputs)} if cells else {}
    layers |= {"hidden": (UNITS, inputs + cells), "out": (1 + len(PITCH_OFFSETS), UNITS)}
    return {
        f"refiner.{name}.{part}": size
        for name, shape in layers.items()
        for part, size in (("weight", shape), ("bias", shape[:1]))
    }


SHAPES = shapes(0)


def check_cells(cells: int) -> None:
    if cells not in CELL_COUNTS:
        raise SettingError(("cells",), f"must be one of {', '.join(map(str, CELL_COUNTS))}, not {cells}")


def cells_of(refiner: Tensors | None) -> int:
    return len((refiner or {}).get("refiner.gates.bias", ())) // 2


def lift_range(cells: int) -> tuple[int, int]:
    return -(DISMISSAL_LIMIT if cells else CORRECTION_LIMIT), CORRECTION_LIMIT


def starting_point(logit: np.ndarray, certainty: np.ndarray, cells: int) -> tuple[np.ndarray, np.ndarray]:
    """The logit that the refiner corrects, and the factor that follows the sigmoid.

    A frame's certainty caps its confidence, unless a memory may vouch for the pitch.
    """
    if not cells:
        return logit, certainty
    sure = SUREST * certainty
    return np.log(sure / (np.exp(-logit) + 1 - sure)), np.ones_like(certainty)


class Readings(NamedTuple):
    """What the decoder has made of each frame."""

    position: np.ndarray  # in bins
    certainty: np.ndarray  # the share of the smoothed posterior that lies around its peak
    logit: np.ndarray  # of voicing, unsmoothed
    level: np.ndarray  # a natural logarithm
    recalled: Recalled | None = None


def pitches_ahead(lag: int) -> int:
    """The part of the lag that the refiner takes from the smoothing of the pitch."""
    return min(max(PITCH_OFFSETS), lag // 3)


def neighbours(values: np.ndarray, offsets: tuple[int, ...], ahead: int) -> np.ndarray:
    """A column for each offset. The nearest frame stands in for one that is not known."""
    at = np.arange(len(values))[:, None] + np.minimum(offsets, ahead)
    return np.moveaxis(values[at.clip(0, len(values) - 1)], 1, -1)


def running_means(rows: np.ndarray, rates: np.ndarray | float = FORGETTING) -> np.ndarray:
    means, mean = np.empty_like(rows), np.zeros(rows.shape[1:])
    for index, (row, rate) in enumerate(zip(rows, np.broadcast_to(rates, rows.shape), strict=True)):
        means[index] = mean = mean + rate * (row - mean)
    return means


def context(readings: Readings) -> np.ndarray:
    """The last second: the level against its voiced frames, their motion, their share and its flicker."""
    voiced = readings.certainty / (1 + np.exp(-readings.logit))
    before = np.concatenate([0 * voiced[:1], voiced[:-1]])
    moved = abs(np.diff(readings.position, axis=0, prepend=readings.position[:1]))
    both = voiced * before
    terms = [voiced, voiced * readings.level, both, both * squashed(2 * moved), abs(voiced - before)]
    share, level, pairs, motion, flicker = np.moveaxis(running_means(np.stack(terms, -1)), -1, 0)
    louder = (readings.level * share - level) / (share + FORGETTING)
    motion, flicker = motion / (pairs + FORGETTING), flicker / (share + FORGETTING)
    return np.stack([3 * squashed(louder / 3), 4 * motion - 1, 2 * share - 1, 10 * flicker - 1], -1)


def inputs(readings: Readings, lag: int, bins: int, cells: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Each frame's inputs, all of about unit size, and its steps to its neighbours."""
    position, level, logit = readings.position, readings.level, readings.logit.clip(-LOGIT_LIMIT, LOGIT_LIMIT)
    steps = neighbours(position, PITCH_OFFSETS, pitches_ahead(lag)) - position[..., None]
    steps /= 1 + (steps / LEAP) ** 2
    columns = [
        2 * squashed(steps / 2),
        2 * squashed(neighbours(level, LEVEL_OFFSETS, lag) - level[..., None]),
        neighbours(logit, VOICING_OFFSETS, lag) / 4,
        2 * readings.certainty[..., None] - 1,
        2 * position[..., None] / bins - 1,
        np.full((*level.shape, 1), min(lag, REACH) / REACH - 1),
        context(readings),
    ]
    if cells:
        assert readings.recalled
        _, salience, cues = readings.recalled
        columns += [cues, 2 * squashed(neighbours(salience, SALIENCE_OFFSETS, lag) - salience[..., None])]
    return np.concatenate(columns, -1), steps


def narrowed(refiner: Tensors, layer: str) -> Quantized:
    """The weights are int8 at every width."""
    return quantize(refiner[f"refiner.{layer}.weight"].astype(float), "int8")


def corrections(refiner: Tensors, readings: Readings, lag: int, bins: int) -> tuple[np.ndarray, np.ndarray]:
    """What to add to each frame's position, and to its voicing logit."""

    def layer(name: str, x: np.ndarray) -> np.ndarray:
        return x @ narrowed(refiner, name).dequantized().T + refiner[f"refiner.{name}.bias"]

    cells = cells_of(refiner)
    x, steps = inputs(readings, lag, bins, cells)
    if cells:
        gates, values = np.split(squashed(layer("gates", x)), 2, -1)
        rates = SLOWEST_CELL + (1 - SLOWEST_CELL) * ((1 + gates) / 2) ** 2
        x = np.concatenate([x, running_means(2 * values, rates)], -1)
    out = layer("out", np.maximum(layer("hidden", x), 0))
    return (out[..., 1:] * steps).sum(-1), out[..., 0].clip(*lift_range(cells))


def refiner_constants(cells: int = 0) -> dict[str, float]:
    return {
        "REFINER_REACH": REACH,
        "REFINER_INPUTS": input_count(cells),
        "REFINER_UNITS": UNITS,
        "REFINER_CELLS": cells,
        "REFINER_SLOWEST_CELL": SLOWEST_CELL,
        "REFINER_SUREST": SUREST,
        "REFINER_STEPS": len(PITCH_OFFSETS),
        "REFINER_LEVELS": len(LEVEL_OFFSETS),
        "REFINER_LOGITS": len(VOICING_OFFSETS),
        "REFINER_SALIENCES": len(SALIENCE_OFFSETS),
        "REFINER_FORGETTING": FORGETTING,
        "REFINER_LEAP": LEAP,
        "REFINER_LOGIT_LIMIT": LOGIT_LIMIT,
        "REFINER_LOWEST_LIFT": lift_range(cells)[0],
        "REFINER_CORRECTION_LIMIT": CORRECTION_LIMIT,
    }


def refiner_tables(refiner: Tensors) -> dict[str, np.ndarray]:
    offsets = [*PITCH_OFFSETS, *LEVEL_OFFSETS, *VOICING_OFFSETS, *SALIENCE_OFFSETS]
    tables = {"refiner_offsets": np.array(offsets, np.int8)}
    for name in ("gates", "hidden", "out") if cells_of(refiner) else ("hidden", "out"):
        narrow = narrowed(refiner, name)
        values = narrow.values if name == "out" else narrow.values.T  # vectors run along the units
        tables[f"refiner_{name}_weight"] = values.astype(np.int8)
        tables[f"refiner_{name}_scale"] = narrow.scales
        tables[f"refiner_{name}_bias"] = refiner[f"refiner.{name}.bias"]
    return tables
