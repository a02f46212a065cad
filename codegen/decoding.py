"""The decoder: its settings, and the float64 reference of frcn_decoder.c."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .config import LEVEL_FLOOR, Tensors
from .reference import softmax
from .refiner import Readings, corrections, neighbours, pitches_ahead, refiner_constants
from .settings import within
from .transform import Transform

REACH = 8  # bins that the pitch can glide in one frame
LEAST_MAX_LAG = 6
LOGIT_LIMIT = 20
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

    def __post_init__(self) -> None:
        within(self, lag=(0, 32), threshold=(0, 1), glide=(0.2, 10), jump=(1e-6, 1), doubt=(0, 1000))
        within(self, switch=(1e-4, 0.5), evidence=(0.01, 10), bias=(-10, 10), onset=(0, 8))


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
    """The chance of each step from -REACH to REACH bins."""
    weights = np.exp(-abs(np.arange(-REACH, REACH + 1)) / decoding.glide)
    return ((1 - decoding.jump) * weights / weights.sum()).round(9)


def decoder_constants(decoding: Decoding, refined: bool) -> dict[str, float]:
    max_lag = max(LEAST_MAX_LAG, decoding.lag)
    ahead = refined * pitches_ahead(max_lag)
    return {
        "MAX_LAG": max_lag,
        "PITCHES_AHEAD": ahead,
        "EVIDENCE_ROWS": max_lag - ahead + 1,
        "DEFAULT_LAG": decoding.lag,
        "DEFAULT_THRESHOLD": decoding.threshold,
        "GLIDE_REACH": REACH,
        "JUMP": decoding.jump,
        "DOUBT": decoding.doubt,
        "SWITCH": decoding.switch,
        "EVIDENCE": decoding.evidence,
        "VOICING_BIAS": decoding.bias,
        "ONSET": decoding.onset,
        "ONSET_LIMIT": ONSET_LIMIT,
        "REFINED": int(refined),
        **refiner_constants(),
    }


def decoder_tables(decoding: Decoding) -> dict[str, np.ndarray]:
    return {"glide_weights": glide_weights(decoding)[REACH:]}


def smoothed(evidence: np.ndarray, transition: np.ndarray, lag: int) -> np.ndarray:
    """A hidden Markov model's posterior at each frame, given all frames up to `lag` later."""

    def normalized(rows: np.ndarray) -> np.ndarray:
        return rows / rows.sum(-1, keepdims=True)

    past, prior = np.empty_like(evidence), np.ones(evidence.shape[1])
    for index, row in enumerate(evidence):
        past[index] = normalized(prior * row)
        prior = past[index] @ transition
    future = np.ones_like(evidence)
    for ahead in range(min(lag, len(evidence) - 1), 0, -1):
        future[:-ahead] = normalized(future[:-ahead] * evidence[ahead:]) @ transition
    return normalized(past * future)


def around_peak(posterior: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weighted mean of the five bins around each row's peak, and their share of the row."""
    bins = np.arange(posterior.shape[1])
    near = posterior * (abs(bins - posterior.argmax(1)[:, None]) <= 2)
    return near @ bins / near.sum(1), near.sum(1)


def onset_logits(decoding: Decoding, levels: np.ndarray) -> np.ndarray:
    """A window hears a note before it starts, so a frame far below the next few is less likely voiced."""
    loudest = neighbours(levels, tuple(range(decoding.lag + 1)), decoding.lag).max(1)
    return np.maximum(decoding.onset * (levels - loudest), -ONSET_LIMIT)


def smooth(
    decoding: Decoding, refined: bool, frames: np.ndarray, logits: np.ndarray, voicing: np.ndarray
) -> Smoothed:
    bins, switch, lag = logits.shape[1], decoding.switch, decoding.lag
    logit = np.clip(decoding.evidence * (voicing.astype(float) + decoding.bias), -LOGIT_LIMIT, LOGIT_LIMIT)
    odds = np.exp(logit)
    glides = np.sum([w * np.eye(bins, k=k - REACH) for k, w in enumerate(glide_weights(decoding))], 0)
    evidence = softmax(logits.astype(float)) + decoding.doubt / bins / (1 + odds[:, None])
    posterior = smoothed(evidence, glides + decoding.jump / bins, lag - refined * pitches_ahead(lag))
    second, first = np.sort(posterior)[:, -2:].T
    switches = np.array([[1 - switch, switch], [switch, 1 - switch]])
    unvoiced, voiced = smoothed(np.stack([np.ones_like(odds), odds], 1), switches, lag).T
    levels = np.log((frames.astype(float) ** 2).sum(1) + LEVEL_FLOOR**2) / 2
    readings = Readings(*around_peak(posterior), logit, levels)
    return Smoothed(readings, np.log(voiced / unvoiced) + onset_logits(decoding, levels), second / first)


def decode(
    transform: Transform,
    decoding: Decoding,
    frames: np.ndarray,
    logits: np.ndarray,
    voicing: np.ndarray,
    refiner: Tensors | None = None,
) -> Decoded:
    readings, logit, runner_up = smooth(decoding, refiner is not None, frames, logits, voicing)
    shift, lift = corrections(refiner, readings, decoding.lag, transform.bins) if refiner else (0, 0)
    frequency = transform.hz(np.clip(readings.position + shift, 0, transform.bins - 1))
    return Decoded(frequency, readings.certainty / (1 + np.exp(-logit - lift)), readings.certainty, runner_up)
