"""Who the decoder has been following: the reference of frcn_memory.c.

One frame cannot tell the singer from the band; the last few seconds can. A running mean of where the
loud, voiced frames lay is a prior on the next posterior, and running levels tell the refiner how a
frame stands against the source and against the background. Arrays have the frames first.
"""

from typing import NamedTuple

import numpy as np

from ..model.config import LEVEL_FLOOR
from ..model.transform import Transform

HARMONICS = 5
CUES = 6
RISE, QUICK_FALL, SLOW_FALL = 0.3, 0.025, 0.004  # of the running peaks, for each frame
FLOOR_FALL, FLOOR_RISE = 0.2, 0.005
LONGEST_STRIDE = 5  # of a running level towards a frame's, so that digital silence is just quiet
EMPHASIS = 3  # the power of a frame's level, over the peak's, with which it is remembered


class Prior(NamedTuple):
    rate: float  # 0 leaves the posterior as it is
    spread: float
    novelty: float


class Recalled(NamedTuple):
    posterior: np.ndarray
    salience: np.ndarray  # the level of the harmonics that the posterior points to
    cues: np.ndarray  # for the refiner, all of about unit size


def squashed(x: np.ndarray) -> np.ndarray:
    return x / (1 + abs(x))


def harmonic_offsets(transform: Transform) -> np.ndarray:
    return np.rint(transform.bins_per_octave * np.log2(np.arange(1, HARMONICS + 1))).astype(np.int16)


def harmonic_shares(transform: Transform, frames: np.ndarray) -> np.ndarray:
    """The share of each frame's power that lies on the harmonics of each bin."""
    power, sums = frames**2, np.zeros_like(frames)
    for offset in harmonic_offsets(transform):
        sums[..., : max(0, transform.bins - offset)] += power[..., offset:]
    return sums / (power.sum(-1, keepdims=True) + LEVEL_FLOOR**2)


def followed(mean: np.ndarray, value: np.ndarray, up: np.ndarray | float, down: float) -> np.ndarray:
    stride = (value - mean).clip(-LONGEST_STRIDE, LONGEST_STRIDE)
    return mean + np.where(stride > 0, up, down) * stride


def recall(
    transform: Transform,
    prior: Prior,
    frames: np.ndarray,
    posterior: np.ndarray,
    voiced: np.ndarray,
    levels: np.ndarray,
) -> Recalled:
    """`voiced` is each frame's own chance, and `levels` are natural logarithms."""
    shares = harmonic_shares(transform, frames)
    bins = np.arange(transform.bins)
    bumps = (np.maximum(1 - ((bins - bins[:, None]) / prior.spread) ** 2, 0) ** 2).astype(posterior.dtype)
    found = Recalled(
        np.empty_like(posterior), np.empty_like(levels), np.empty((*levels.shape, CUES), levels.dtype)
    )
    places = np.zeros_like(posterior[:1].sum(0))
    for index, level in enumerate(levels):
        weighted = posterior[index] * (places + prior.novelty)
        familiarity = weighted.sum(-1) / (places.max(-1) + prior.novelty)
        found.posterior[index] = weighted = weighted / weighted.sum(-1, keepdims=True)
        found.salience[index] = salience = level + np.log((weighted * shares[index]).sum(-1) + 1e-3) / 2
        if not index:
            quick, slow, floor = salience, salience, level
        quick = followed(quick, salience, RISE * voiced[index], QUICK_FALL)
        slow = followed(slow, salience, RISE * voiced[index], SLOW_FALL)
        floor = followed(floor, level, FLOOR_RISE, FLOOR_FALL)
        cues = [salience - level + 1.5, salience - quick, salience - slow, (level - floor) / 2]
        cues += [2 * familiarity - 1, 4 * (weighted**2).sum(-1) - 1]
        found.cues[index] = np.stack(cues, -1)
        weight = voiced[index] * np.exp(EMPHASIS * np.minimum(salience - slow, 0))
        places += prior.rate * (weight[..., None] * bumps[weighted.argmax(-1)] - places)
    return found._replace(cues=2 * squashed(found.cues))


def memory_constants(transform: Transform, prior: Prior) -> dict[str, float]:
    return {
        "MEMORY_RATE": prior.rate,
        "MEMORY_SPREAD": prior.spread,
        "MEMORY_NOVELTY": prior.novelty,
        "MEMORY_HARMONICS": HARMONICS,
        "MEMORY_LAST_OFFSET": int(harmonic_offsets(transform)[-1]),
        "MEMORY_CUES": CUES,
        "MEMORY_RISE": RISE,
        "MEMORY_QUICK_FALL": QUICK_FALL,
        "MEMORY_SLOW_FALL": SLOW_FALL,
        "MEMORY_FLOOR_FALL": FLOOR_FALL,
        "MEMORY_FLOOR_RISE": FLOOR_RISE,
        "MEMORY_LONGEST_STRIDE": LONGEST_STRIDE,
        "MEMORY_EMPHASIS": EMPHASIS,
    }
