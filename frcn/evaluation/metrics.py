"""Pitch and voicing scores over frames, and paired statistics over seeds."""

from collections.abc import Sequence

import numpy as np

CONTOUR_CENTS = 100
CALIBRATION_BINS = 10


def cents(hz: np.ndarray) -> np.ndarray:
    return 1200 * np.log2(np.maximum(hz, 1e-3))


def at_label_times(
    hz: np.ndarray, voiced: np.ndarray, times: np.ndarray, period: float
) -> tuple[np.ndarray, np.ndarray]:
    """Estimates at `times`, interpolated along a contour and never across a jump."""
    position = np.clip(times / period, 0, len(hz) - 1)
    nearest = np.rint(position).astype(int)
    blended = np.exp(np.interp(position, np.arange(len(hz)), np.log(hz)))
    return np.where(abs(cents(blended) - cents(hz[nearest])) < CONTOUR_CENTS, blended, hz[nearest]), voiced[
        nearest
    ]


def scores(truth: np.ndarray, hz: np.ndarray, called: np.ndarray) -> dict[str, float]:
    """Shares in percent and errors in cents. `truth` is 0 where unvoiced. Every frame weighs the same."""
    voiced = truth > 0
    error = abs(cents(hz) - cents(truth))[voiced]
    chroma_error = abs((error + 600) % 1200 - 600)
    return {
        "rpa50": 100 * float(np.mean(error < 50)),
        "rpa10": 100 * float(np.mean(error < 10)),
        "rca50": 100 * float(np.mean(chroma_error < 50)),
        "mean_cents": float(np.mean(error)),
        "median_cents": float(np.median(error)),
        "precision": 100 * float((called & voiced).sum() / max(called.sum(), 1)),
        "recall": 100 * float(np.mean(called[voiced])),
        "hits": 100 * float(np.mean((error < 50) & called[voiced])),
        "f1": 200 * float(((error < 50) & called[voiced]).sum() / (called.sum() + voiced.sum())),
    }


def calibration_error(truth: np.ndarray, hz: np.ndarray, confidence: np.ndarray) -> float:
    """In percent: how far confidence is from the share of frames that are voiced and within 50 cents.

    Frames are pooled in ten bins of confidence, and each bin weighs as much as its frames.
    """
    right = (truth > 0) & (abs(cents(hz) - cents(truth)) < 50)
    bins = np.minimum(confidence * CALIBRATION_BINS, CALIBRATION_BINS - 1).astype(int)
    return 100 * float(abs(np.bincount(bins, confidence - right.astype(float))).sum() / len(truth))


def paired(first: Sequence[float], second: Sequence[float]) -> dict[str, float | None]:
    """The mean of first minus second, and by Student's paired t its 95% half-width and p-value."""
    differences = np.subtract(first, second)
    result: dict[str, float | None] = {"difference": float(differences.mean()), "ci95": None, "p": None}
    if len(differences) > 1 and differences.std() > 0:
        from scipy import stats

        test = stats.ttest_rel(first, second)
        result |= {
            "ci95": float(test.confidence_interval().high - differences.mean()),
            "p": float(test.pvalue),
        }
    return result
