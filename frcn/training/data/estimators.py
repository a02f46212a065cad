"""Classical pitch estimators on a 5 ms grid, the teachers for unlabelled audio."""

import hashlib
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import parselmouth

from ...codegen.base.files import replacing
from ...native.cache import cache_folder

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # pyworld imports the deprecated pkg_resources
    import pyworld

RATE = 16000
STEP = 0.005


class Estimates(NamedTuple):
    """Hz at each step, 0 where the estimator hears no pitch."""

    harvest: np.ndarray
    praat: np.ndarray
    eager_praat: np.ndarray  # with a low voicing threshold, to reach onsets and creak
    periodic: np.ndarray  # WORLD's D4C voicing decision on Harvest's contour


def grid(samples: np.ndarray) -> np.ndarray:
    return STEP * np.arange(len(samples) // round(STEP * RATE) + 1)


def praat(samples: np.ndarray, low: float, high: float, threshold: float = 0.45) -> np.ndarray:
    """Praat's cross-correlation pitch at the times of `grid`."""
    margin = 0.1
    sound = parselmouth.Sound(np.pad(samples.astype(float), round(margin * RATE)), RATE)
    found = sound.to_pitch_cc(
        STEP, low, pitch_ceiling=high, voicing_threshold=threshold, silence_threshold=threshold / 20
    )
    times, hz = found.xs() - margin, found.selected_array["frequency"]
    at = grid(samples)
    nearest = hz[np.rint(np.interp(at, times, np.arange(len(times)))).astype(int)]
    blended = np.interp(at, times, hz)
    return np.where(abs(blended - nearest) < 0.05 * nearest, blended, nearest)


def remembered(signal: np.ndarray, settings: str, compute: Callable[[], np.ndarray]) -> np.ndarray:
    key = hashlib.sha256(signal.tobytes() + settings.encode()).hexdigest()
    path = cache_folder("estimates") / f"{key}.npy"
    if not path.exists():
        with replacing(path) as scratch:
            np.save(scratch, compute())
    return np.load(path)


def estimate(samples: np.ndarray, low: float, high: float) -> Estimates:
    """Run every estimator. That takes a third as long as the audio lasts, so results are cached."""
    signal = np.ascontiguousarray(samples, float)

    def tracks() -> np.ndarray:
        harvest, times = pyworld.harvest(signal, RATE, low, high, 1000 * STEP)
        periodic = pyworld.d4c(signal, harvest, times, RATE)[:, 0] < 0.5
        return np.stack([harvest, praat(signal, low, high), praat(signal, low, high, 0.25), periodic])

    return Estimates(*remembered(signal, f"{low:g} {high:g}", tracks))
