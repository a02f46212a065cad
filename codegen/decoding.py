"""The decoder: its settings, and the float64 reference of frcn_decoder.c."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .reference import sigmoid, softmax
from .settings import within
from .transform import Transform

REACH = 8  # bins that the pitch can glide in one frame
LEAST_MAX_LAG = 6


@dataclass(frozen=True)
class Decoding:
    lag: int = 6
    threshold: float = 0.5
    glide: float = 1.0
    jump: float = 0.01

    def __post_init__(self) -> None:
        within(self, lag=(0, 32), threshold=(0, 1), glide=(0.1, 10), jump=(1e-4, 1))


class Decoded(NamedTuple):
    frequency: np.ndarray
    confidence: np.ndarray
    certainty: np.ndarray


def decoder_constants(decoding: Decoding, transform: Transform) -> dict[str, float]:
    return {"MAX_LAG": max(LEAST_MAX_LAG, decoding.lag), "DEFAULT_LAG": decoding.lag, "DEFAULT_THRESHOLD": decoding.threshold}


def decoder_tables(decoding: Decoding) -> dict[str, np.ndarray]:
    return {}


def decode(transform, decoding, frames, logits, voicing):
    return Decoded(np.zeros(len(logits)), np.zeros(len(logits)), np.zeros(len(logits)))
