"""The decoder: its settings, and the float64 reference of frcn_decoder.c."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base.settings import within
from ..model.config import LEVEL_FLOOR, Tensors
from ..model.reference import softmax
from ..model.transform import Transform
from .memory import Prior, recall
from .refiner import (
    Readings,
    cells_of,
    corrections,
    neighbours,
    pitches_ahead,
    refiner_constants,
    starting_point,
)

REACH = 8
LEAST_MAX_LAG = 6
LOGIT_LIMIT = 20
LEAST_LOGIT = 40 * float(np.log(2))  # below a frame's largest, where the C's softmax stops too
UNLIKELY_WEIGHT = 0.25
ONSET_LIMIT = 6  # of the voicing logit


@dataclass(frozen=True)
class Decoding:
    lag: int = 6
    threshold: float = 0.5
    glide: float = 3.0  # the mean step of the pitch from frame to frame, in bins
    jump: float = 1e-4  # the chance of a step to anywhere
    doubt: float = 10.0  # the weight of an even spread over the bins, beside an unvoiced frame's posterior
    switch: float = 0.1  # the chance that voicing changes from frame to frame
    evidence: float = 1.0  # the weight of one frame's voicing logit
    bias: float = 0.0  # added to it first
    onset: int = 3  # a frame's odds fall by this power of its level over the loudest within the lag
    reach: int = REACH  # bins that the pitch can glide in one frame
    smoothing: int = 32  # the most later frames that smooth the pitch; each costs a row of RAM and a pass
    memory: float = 0.0  # frames over which the places of loud, voiced frames are remembered; 0 for none
    spread: float = 36.0  # bins on either side that count as the same place
    novelty: float = 0.02  # the weight of any place, beside 1 for one that every frame was at
    # The lowest bins, which count for less: a short window takes a note for its lower octave.
    unlikely: int = 0

    def __post_init__(self) -> None:
        within(self, lag=(0, 32), threshold=(0, 1), glide=(0.2, 10), jump=(1e-6, 1), doubt=(0, 1000))
        within(self, switch=(1e-4, 0.5), evidence=(0.01, 10), bias=(-10, 10), onset=(0, 8))
        within(self, reach=(1, 16), smoothing=(0, 32), spread=(1, 1000), novelty=(1e-4, 10))
        within(self, unlikely=(0, 1024))
        if self.memory:
            within(self, memory=(1, 1e4))

    @property
    def prior(self) -> Prior:
        return Prior(1 / self.memory if self.memory else 0.0, self.spread, self.novelty)

    def pitch_lag(self, lag: int, refined: bool) -> int:
        return min(self.smoothing, lag - refined * pitches_ahead(lag))


class Smoothed(NamedTuple):
    readings: Readings
    logit: np.ndarray  # of voicing
    runner_up: np.ndarray  # the smoothed posterior's second highest bin over its highest


class Decoded(NamedTuple):
    frequency: np.ndarray
    confidence: np.ndarray
    certainty: np.ndarray
    runner_up: np.ndarray


def glide_weights(decoding: Decoding) -> np.ndarray:
    """The chance of each step from -reach to reach bins."""
    weights = np.exp(-abs(np.arange(-decoding.reach, decoding.reach + 1)) / decoding.glide)
    return ((1 - decoding.jump) * weights / weights.sum()).round(9)


def decoder_constants(decoding: Decoding, refined: bool, cells: int = 0) -> dict[str, float]:
    max_lag = max(LEAST_MAX_LAG, decoding.lag)
    ahead = refined * pitches_ahead(max_lag)
    return {
        "MAX_LAG": max_lag,
        "PITCHES_AHEAD": ahead,
        "EVIDENCE_ROWS": decoding.pitch_lag(max_lag, refined) + 1,
        "DEFAULT_LAG": decoding.lag,
        "DEFAULT_THRESHOLD": decoding.threshold,
        "GLIDE_REACH": decoding.reach,
        "JUMP": decoding.jump,
        "DOUBT": decoding.doubt,
        "UNLIKELY_BINS": decoding.unlikely,
        "UNLIKELY_WEIGHT": UNLIKELY_WEIGHT,
        "SWITCH": decoding.switch,
        "EVIDENCE": decoding.evidence,
        "VOICING_BIAS": decoding.bias,
        "ONSET": decoding.onset,
        "ONSET_LIMIT": ONSET_LIMIT,
        "REFINED": int(refined),
        "REMEMBERS": int(bool(cells or decoding.memory)),
        **refiner_constants(cells),
    }


def decoder_tables(decoding: Decoding) -> dict[str, np.ndarray]:
    return {"glide_weights": glide_weights(decoding)[decoding.reach :]}


def smoothed(evidence: np.ndarray, transition: np.ndarray, lag: int) -> np.ndarray:
    """A hidden Markov model's posterior at each frame, given all frames up to `lag` later."""

    def normalized(rows: np.ndarray) -> np.ndarray:
        return rows / rows.sum(-1, keepdims=True)

    past, prior = np.empty_like(evidence), np.ones(evidence.shape[1:], evidence.dtype)
    for index, row in enumerate(evidence):
        past[index] = normalized(prior * row)
        prior = past[index] @ transition
    future = np.ones_like(evidence)
    for ahead in range(min(lag, len(evidence) - 1), 0, -1):
        future[:-ahead] = normalized(future[:-ahead] * evidence[ahead:]) @ transition
    return normalized(past * future)


def around_peak(posterior: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weighted mean of the five bins around each row's peak, and their share of the row."""
    bins = posterior.argmax(-1)[..., None] + np.arange(-2, 3)
    inside = bins.clip(0, posterior.shape[-1] - 1)
    near = np.take_along_axis(posterior, inside, -1) * (bins == inside)
    return (near * bins).sum(-1) / near.sum(-1), near.sum(-1)


def onset_logits(decoding: Decoding, levels: np.ndarray) -> np.ndarray:
    """A window hears a note before it starts, so a frame far below the next few is less likely voiced."""
    loudest = neighbours(levels, tuple(range(decoding.lag + 1)), decoding.lag).max(-1)
    return np.maximum(decoding.onset * (levels - loudest), -ONSET_LIMIT)


def smooth(
    decoding: Decoding,
    refined: bool,
    frames: np.ndarray,
    logits: np.ndarray,
    voicing: np.ndarray,
    remembering: Transform | None = None,
    precision: type = float,
) -> Smoothed:
    """Several streams may lie side by side on a second axis. Memory needs the transform."""
    bins, switch, lag = logits.shape[-1], decoding.switch, decoding.lag
    frames, logits, voicing = (np.asarray(x, precision) for x in (frames, logits, voicing))
    logit = np.clip(decoding.evidence * (voicing + decoding.bias), -LOGIT_LIMIT, LOGIT_LIMIT)
    odds = np.exp(logit)
    levels = np.log((frames**2).sum(-1) + LEVEL_FLOOR**2) / 2
    posterior, recalled = softmax(np.maximum(logits, logits.max(-1, keepdims=True) - LEAST_LOGIT)), None
    if decoding.unlikely:
        posterior[..., : decoding.unlikely] *= UNLIKELY_WEIGHT
        posterior /= posterior.sum(-1, keepdims=True)
    if remembering:
        recalled = recall(remembering, decoding.prior, frames, posterior, odds / (1 + odds), levels)
        posterior = recalled.posterior
    steps = np.subtract.outer(np.arange(bins), np.arange(bins))
    glides = np.pad(glide_weights(decoding), bins)[steps + decoding.reach + bins] + decoding.jump / bins
    evidence = posterior + decoding.doubt / bins / (1 + odds[..., None])
    posterior = smoothed(evidence, glides.astype(precision), decoding.pitch_lag(lag, refined))
    second, first = np.moveaxis(np.partition(posterior, -2)[..., -2:], -1, 0)
    switches = np.array([[1 - switch, switch], [switch, 1 - switch]])
    both = smoothed(np.stack([np.ones_like(odds), odds], -1).astype(float), switches, lag)
    readings = Readings(*around_peak(posterior), logit, levels, recalled)
    return Smoothed(
        readings, np.log(both[..., 1] / both[..., 0]) + onset_logits(decoding, levels), second / first
    )


def decode(
    transform: Transform,
    decoding: Decoding,
    frames: np.ndarray,
    logits: np.ndarray,
    voicing: np.ndarray,
    refiner: Tensors | None = None,
) -> Decoded:
    remembering = transform if decoding.memory or cells_of(refiner) else None
    readings, logit, runner_up = smooth(decoding, refiner is not None, frames, logits, voicing, remembering)
    shift, lift = corrections(refiner, readings, decoding.lag, transform.bins) if refiner else (0, 0)
    frequency = transform.hz(np.clip(readings.position + shift, 0, transform.bins - 1))
    logit, cap = starting_point(logit, readings.certainty, cells_of(refiner))
    return Decoded(frequency, cap / (1 + np.exp(-logit - lift)), readings.certainty, runner_up)
