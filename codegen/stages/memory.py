"""Who the decoder has been following: the reference of frcn_memory.c.

One frame cannot tell the singer from the band; the last few seconds can. A running mean of where the
loud, voiced frames lay is a prior on the next posterior, and running levels tell the refiner how a
frame stands against the source and against the background. Arrays have the frames first.
"""

from typing import NamedTuple

import numpy as np

from ..model.decoding import LEVEL_FLOOR, Decoding, Levels
from ..model.transform import Transform
from .part import Part, settings_as_constants, tables_of


class Recalled(NamedTuple):
    posterior: np.ndarray
    salience: np.ndarray  # the level of the harmonics that the posterior points to
    quick: np.ndarray  # running peaks of that
    slow: np.ndarray
    floor: np.ndarray  # under the frames' levels
    familiarity: np.ndarray  # the prior where the posterior lies, over its largest
    sharpness: np.ndarray  # the energy of the posterior


def harmonic_offsets(transform: Transform, count: int) -> np.ndarray:
    return np.rint(transform.bins_per_octave * np.log2(np.arange(1, count + 1))).astype(np.int16)


def harmonic_shares(transform: Transform, frames: np.ndarray, count: int) -> np.ndarray:
    """The share of each frame's power that lies on the harmonics of each bin."""
    power, sums = frames**2, np.zeros_like(frames)
    for offset in harmonic_offsets(transform, count):
        sums[:, : max(0, transform.bins - offset)] += power[:, offset:]
    return sums / (power.sum(1, keepdims=True) + LEVEL_FLOOR**2)


def rate_of(decoding: Decoding) -> float:
    return 1 / decoding.memory if decoding.memory else 0.0


def recall(
    transform: Transform,
    decoding: Decoding,
    frames: np.ndarray,
    posterior: np.ndarray,
    voiced: np.ndarray,
    levels: np.ndarray,
) -> Recalled:
    """`voiced` is each frame's own chance, and `levels` are in nepers."""
    settings, bins = decoding.levels, np.arange(transform.bins)

    def followed(mean: float, value: float, up: float, down: float) -> float:
        stride = min(max(value - mean, -settings.longest_stride), settings.longest_stride)
        return mean + (up if stride > 0 else down) * stride

    shares = harmonic_shares(transform, frames, settings.harmonics)
    weighted, rows, places = np.empty_like(posterior), np.empty((len(levels), 6)), np.zeros(transform.bins)
    for index, level in enumerate(levels):
        row = posterior[index] * (places + decoding.novelty)
        familiarity = row.sum() / (posterior[index].sum() * (places.max() + decoding.novelty))
        row /= row.sum()
        weighted[index] = row * posterior[index].sum()
        salience = level + np.log(row @ shares[index] + 1e-3) / 2
        if not index:
            quick, slow, floor = salience, salience, level
        earlier = slow
        quick = followed(quick, salience, settings.rise * voiced[index], settings.quick_fall)
        slow = followed(slow, salience, settings.rise * voiced[index], settings.slow_fall)
        floor = followed(floor, level, settings.floor_rise, settings.floor_fall)
        rows[index] = salience, quick, slow, floor, familiarity, row @ row
        weight = voiced[index] * np.exp(settings.emphasis * min(salience - slow, 0))
        bump = np.maximum(1 - ((bins - row.argmax()) / decoding.spread) ** 2, 0) ** 2
        places *= (1 - rate_of(decoding)) * np.exp(-settings.fading * max(slow - earlier, 0))
        places += rate_of(decoding) * weight * bump
    return Recalled(weighted, *rows.T)


def faintness(settings: Levels, recalled: Recalled) -> np.ndarray:
    """The extra doubt of each frame. What is far fainter than the source may be the background."""
    return settings.faintness * (recalled.slow - recalled.salience - settings.faint_below).clip(0, 1)


def memory_part(transform: Transform, decoding: Decoding, used: bool) -> Part:
    offsets = harmonic_offsets(transform, decoding.levels.harmonics)
    constants = settings_as_constants("MEMORY", decoding.levels) | {
        "REMEMBERS": int(used),
        "MEMORY_RATE": rate_of(decoding),
        "MEMORY_SPREAD": decoding.spread,
        "MEMORY_NOVELTY": decoding.novelty,
        "MEMORY_LAST_OFFSET": int(offsets[-1]),
    }
    tables = tables_of({"harmonic_offsets": offsets}) if used else ()
    return Part(constants, tables, work_words=transform.row + int(offsets[-1]))
