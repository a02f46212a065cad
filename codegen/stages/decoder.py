"""The decoder: the float64 reference of frcn_decoder.c, and its part of the library."""

from typing import NamedTuple

import numpy as np

from ..model.checkpoint import Checkpoint
from ..model.config import Tensors
from ..model.decoding import LEVEL_FLOOR, MEMORY_CUES, cells_of
from ..model.decoding import Decoding as Decoding
from ..model.reference import softmax
from ..model.transform import Transform
from .cues import Readings, neighbours
from .memory import faintness, memory_part, recall
from .part import Part, joined, tables_of
from .periodicity import Periods, clarity_of, periodicity_part, sharpened, vouched
from .refiner import corrections, refiner_part
from .retired import UNLIKELY_WEIGHT, with_unlikely_bins

LOGIT_LIMIT = 20.0
LEAST_LOGIT = 40 * float(np.log(2))  # below a frame's largest, where the C's softmax stops too
ONSET_LIMIT = 6  # of the voicing logit
EDGE = 16  # zeros on either side of a row that is filtered


class Decoded(NamedTuple):
    frequency: np.ndarray
    confidence: np.ndarray
    certainty: np.ndarray


def glide_weights(decoding: Decoding) -> np.ndarray:
    """The chance of each step from -reach to reach bins."""
    weights = np.exp(-abs(np.arange(-decoding.reach, decoding.reach + 1)) / decoding.glide)
    return ((1 - decoding.jump) * weights / weights.sum()).round(9)


def remembers(decoding: Decoding, refiner: Tensors | None) -> bool:
    cues = decoding.refiner.widths(cells_of(refiner)) if refiner else {}
    return bool(decoding.memory or set(cues) & set(MEMORY_CUES))


def decoder_part(checkpoint: Checkpoint) -> Part:
    transform, decoding, refiner = checkpoint.config.transform, checkpoint.decoding, checkpoint.refiner
    constants = {
        "MAX_LAG": decoding.max_lag,
        "PITCHES_AHEAD": bool(refiner) * decoding.pitches_ahead(decoding.max_lag),
        "EVIDENCE_ROWS": decoding.pitch_lag(decoding.max_lag, bool(refiner)) + 1,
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
        "LOGIT_LIMIT": LOGIT_LIMIT,
        "ONSET": decoding.onset,
        "ONSET_LIMIT": ONSET_LIMIT,
        "PERIODICITY": int(decoding.periodicity),
        "DECODER_EDGE": EDGE,
    }
    tables = tables_of({"glide_weights": glide_weights(decoding)[decoding.reach :]})
    return joined(
        [
            Part(constants, tables, work_words=2 * (transform.row + EDGE)),
            memory_part(transform, decoding, remembers(decoding, refiner)),
            refiner_part(refiner, decoding.refiner),
            periodicity_part(),
        ]
    )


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


def decode(
    transform: Transform,
    decoding: Decoding,
    frames: np.ndarray,
    logits: np.ndarray,
    voicing: np.ndarray,
    refiner: Tensors | None = None,
    periods: Periods | None = None,
) -> Decoded:
    """Magnitudes cannot show periodicity, so without `periods` no frame counts as clear."""
    bins, switch, lag = transform.bins, decoding.switch, decoding.lag
    frames, logits, voicing = (np.asarray(x, float) for x in (frames, logits, voicing))
    periods = periods or Periods(np.zeros(len(frames)), np.ones(len(frames)))
    logit = np.clip(decoding.evidence * (voicing + decoding.bias), -LOGIT_LIMIT, LOGIT_LIMIT)
    odds, clarity = np.exp(logit), clarity_of(periods.aperiodicity)
    levels = np.log((frames**2).sum(1) + LEVEL_FLOOR**2) / 2

    posterior = sharpened(softmax(np.maximum(logits, logits.max(1, keepdims=True) - LEAST_LOGIT)), periods)
    mass, recalled, doubted = posterior.sum(1), None, 1 / (1 + odds)
    posterior = with_unlikely_bins(posterior, decoding.unlikely)
    if remembers(decoding, refiner):
        recalled = recall(transform, decoding, frames, posterior, odds / (1 + odds), levels)
        posterior, doubted = recalled.posterior, doubted + faintness(decoding.levels, recalled)

    steps = np.subtract.outer(np.arange(bins), np.arange(bins))
    glides = np.pad(glide_weights(decoding), bins)[steps + decoding.reach + bins] + decoding.jump / bins
    evidence = posterior + (decoding.doubt / bins * (1 - clarity) * doubted)[:, None]
    position, certainty = around_peak(smoothed(evidence, glides, decoding.pitch_lag(lag, bool(refiner))))
    readings = Readings(position, certainty, logit, levels, periods.aperiodicity, recalled)

    switches = np.array([[1 - switch, switch], [switch, 1 - switch]])
    both = smoothed(np.column_stack([np.ones_like(odds), odds]), switches, lag)
    odds, cap = both[:, 1] / both[:, 0] * np.exp(onset_logits(decoding, levels)), certainty
    if cells_of(refiner):  # they may raise the confidence of a pitch that one frame leaves unsure
        sure = decoding.refiner.surest * certainty
        odds, cap = sure * odds / (1 + (1 - sure) * odds), np.ones_like(certainty)
    if refiner:
        shift, lift = corrections(refiner, readings, decoding, bins)
        position, odds = position + (1 - clarity) * shift, odds * np.exp(lift)
    least = vouched(transform, periods.aperiodicity, levels) * np.minimum(mass, 1) * certainty
    confidence = np.maximum(cap * odds / (1 + odds), least)
    return Decoded(transform.hz(position.clip(0, bins - 1)), confidence, certainty)
