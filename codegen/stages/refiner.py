"""The decoder's last stage, a small network over neighbouring frames: the reference of frcn_refiner.c.

One frame's magnitudes cannot tell a rising sound from a falling one, or a quiet note from the
background. The frames around it can. The refiner moves the pitch only by shares of the steps to its
neighbours, so a steady tone stays where it was.

Its cells are minimal gated recurrent units: running means of values that it has learnt, each at an
update rate that it sets from frame to frame. Arrays have the frames first.
"""

import numpy as np

from ..model.config import Tensors
from ..model.decoding import CUES, REFINER_REACH, Decoding, Refining
from ..model.decoding import cells_of as cells_of
from ..model.quantize import Quantized, quantize
from .cues import Readings, cues, running_means, squashed, steps_of
from .part import Part, settings_as_constants, tables_of
from .retired import retired_cues

shapes = Refining().shapes  # of the refiners of formats 1 and 2, by their number of cells
SHAPES = shapes(0)


def narrowed(refiner: Tensors, layer: str) -> Quantized:
    """The weights are int8 at every width."""
    return quantize(refiner[f"refiner.{layer}.weight"].astype(float), "int8")


def corrections(
    refiner: Tensors, readings: Readings, decoding: Decoding, bins: int
) -> tuple[np.ndarray, np.ndarray]:
    """What to add to each frame's position, and to its voicing logit."""

    def layer(name: str, x: np.ndarray) -> np.ndarray:
        return x @ narrowed(refiner, name).dequantized().T + refiner[f"refiner.{name}.bias"]

    settings, cells = decoding.refiner, cells_of(refiner)
    known = cues(readings, decoding) | retired_cues(readings, decoding, bins)
    x = np.column_stack([known[cue] for cue in settings.widths(cells)])
    if cells:
        updates, values = np.split(squashed(layer("gates", x)), 2, -1)
        rates = settings.slowest_cell + (1 - settings.slowest_cell) * ((1 + updates) / 2) ** 2
        x = np.concatenate([x, running_means(2 * values, rates)], -1)
    out = layer("out", np.maximum(layer("hidden", x), 0))
    return (out[:, 1:] * steps_of(readings, decoding)).sum(1), out[:, 0].clip(*settings.lift_range(cells))


def refiner_tables(refiner: Tensors, settings: Refining) -> dict[str, np.ndarray]:
    tables = {
        f"refiner_{name}": np.array(value, np.int8)
        for name, value in vars(settings).items()
        if name.endswith("offsets")
    }
    cells = cells_of(refiner)
    order = settings.named(cells).columns_in(settings, cells)
    for name in ("gates", "hidden", "out") if cells else ("hidden", "out"):
        narrow = narrowed(refiner, name)
        values = narrow.values
        if name != "out":
            values = values.T[order[: values.shape[1]]]  # vectors run along the units
        tables[f"refiner_{name}_weight"] = values.astype(np.int8)
        tables[f"refiner_{name}_scale"] = narrow.scales
        tables[f"refiner_{name}_bias"] = refiner[f"refiner.{name}.bias"]
    return tables


def refiner_part(refiner: Tensors | None, settings: Refining) -> Part:
    cells = cells_of(refiner)
    widths = settings.widths(cells) if refiner else {}
    constants = settings_as_constants("REFINER", settings) | {
        "REFINED": int(bool(refiner)),
        "REFINER_REACH": REFINER_REACH,
        "REFINER_INPUTS": sum(widths.values()),
        "REFINER_CELLS": cells,
        "REFINER_STEPS": len(settings.pitch_offsets),
        "REFINER_LOWEST_LIFT": settings.lift_range(cells)[0],
    }
    constants |= {f"CUE_{cue.upper()}": widths.get(cue, 0) for cue in CUES}
    return Part(constants, tables_of(refiner_tables(refiner, settings)) if refiner else ())
