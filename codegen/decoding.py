"""The decoder: its settings, and the float64 reference of frcn_decoder.c."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .config import LEVEL_FLOOR
from .reference import softmax
from .settings import within
from .transform import Transform

REACH = 8  # bins that the pitch can glide in one frame
LEAST_MAX_LAG = 6
LOGIT_LIMIT = 20
LEAST_ONSET_FACTOR = 0.0025


@dataclass(frozen=True)
class Decoding:
    lag: int = 6
    threshold: float = 0.5
    glide: float = 2.4  # the mean step of the pitch from frame to frame, in bins
    jump: float = 1e-4  # the chance of a step to anywhere
    doubt: float = 1.0  # how much of an unvoiced frame's posterior is spread over all bins
    switch: float = 0.1  # the chance that voicing changes from frame to frame
    evidence: float = 1.0  # the weight of one frame's voicing logit
    bias: float = 0.0  # added to it first
    onset: int = 3  # a frame's odds fall by this power of its level over the loudest within the lag

    def __post_init__(self) -> None:
        within(self, lag=(0, 32), threshold=(0, 1), glide=(0.2, 10), jump=(1e-6, 1), doubt=(0, 1000))
        within(self, switch=(1e-4, 0.5), evidence=(0.01, 10), bias=(-10, 10), onset=(0, 8))


class Decoded(NamedTuple):
    frequency: np.ndarray
    confidence: np.ndarray
    certainty: np.ndarray  # the share of the smoothed posterior that lies around its peak
    runner_up: np.ndarray  # its second highest bin over its highest


def glide_weights(decoding: Decoding) -> np.ndarray:
    """The chance of each step from -REACH to REACH bins."""
    weights = np.exp(-abs(np.arange(-REACH, REACH + 1)) / decoding.glide)
    return ((1 - decoding.jump) * weights / weights.sum()).round(9)


def decoder_constants(decoding: Decoding) -> dict[str, float]:
    return {
        "MAX_LAG": max(LEAST_MAX_LAG, decoding.lag),
        "DEFAULT_LAG": decoding.lag,
        "DEFAULT_THRESHOLD": decoding.threshold,
        "GLIDE_REACH": REACH,
        "JUMP": decoding.jump,
        "DOUBT": decoding.doubt,
        "SWITCH": decoding.switch,
        "EVIDENCE": decoding.evidence,
        "VOICING_BIAS": decoding.bias,
        "ONSET": decoding.onset,
        "LEAST_ONSET_FACTOR": LEAST_ONSET_FACTOR,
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


def onset_factors(decoding: Decoding, frames: np.ndarray) -> np.ndarray:
    """A window hears a note before it starts, so a frame far below the next few is less likely voiced."""
    levels = np.pad(frames.max(1) + LEVEL_FLOOR, (0, decoding.lag))
    ahead = np.lib.stride_tricks.sliding_window_view(levels, decoding.lag + 1)
    return np.maximum((ahead[:, 0] / ahead.max(1)) ** decoding.onset, LEAST_ONSET_FACTOR)


def decode(
    transform: Transform, decoding: Decoding, frames: np.ndarray, logits: np.ndarray, voicing: np.ndarray
) -> Decoded:
    bins, switch = transform.bins, decoding.switch
    odds = np.exp(
        np.clip(decoding.evidence * (voicing.astype(float) + decoding.bias), -LOGIT_LIMIT, LOGIT_LIMIT)
    )
    glides = np.sum([w * np.eye(bins, k=k - REACH) for k, w in enumerate(glide_weights(decoding))], 0)
    evidence = softmax(logits.astype(float)) + decoding.doubt / bins / (1 + odds[:, None])
    posterior = smoothed(evidence, glides + decoding.jump / bins, decoding.lag)
    (position, certainty), (second, first) = around_peak(posterior), np.sort(posterior)[:, -2:].T
    switches = np.array([[1 - switch, switch], [switch, 1 - switch]])
    unvoiced, voiced = smoothed(np.stack([np.ones_like(odds), odds], 1), switches, decoding.lag).T
    voiced = voiced * onset_factors(decoding, frames)
    return Decoded(
        transform.hz(position), voiced / (voiced + unvoiced) * certainty, certainty, second / first
    )
