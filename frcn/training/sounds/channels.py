"""What a telephone or a small loudspeaker leaves of a sound."""

import numpy as np

from ...codegen.model.transform import RATE
from .clip import Random, log_uniform

TELEPHONE_SHARE = 0.5


def random_band(rng: Random, hz: np.ndarray, highest_cut: float = 400) -> np.ndarray:
    """The gain at each of `hz`. The lower edge is at `highest_cut` or below."""
    hz = np.maximum(hz, 1)
    if rng.random() < TELEPHONE_SHARE:
        low, high, order = rng.uniform(0.55, 0.9) * highest_cut, rng.uniform(3200, 3900), rng.uniform(4, 10)
    else:
        low, high = log_uniform(rng, 0.2, 1) * highest_cut, log_uniform(rng, 2500, 12000)
        order = rng.uniform(1.5, 6)
    return 1 / np.sqrt((1 + (low / hz) ** (2 * order)) * (1 + (hz / high) ** (2 * order)))


def band_limited(samples: np.ndarray, rng: Random) -> np.ndarray:
    """Through a random band, without delay."""
    gains = random_band(rng, np.fft.rfftfreq(len(samples), 1 / RATE))
    return np.fft.irfft(np.fft.rfft(samples.astype(np.float32)) * gains.astype(np.float32), len(samples))
