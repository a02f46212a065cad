"""Random draws that scenes and training share."""

import numpy as np

Random = np.random.Generator


def log_uniform(rng: Random, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def stretch_of(sound: np.ndarray, length: int, rng: Random) -> np.ndarray:
    """`length` samples from anywhere in `sound`, which repeats if it is too short."""
    return sound.take(np.arange(length) - rng.integers(len(sound)), mode="wrap")


def at_level(samples: np.ndarray, decibels: float) -> np.ndarray:
    return samples * 10 ** (decibels / 20) / np.sqrt(np.mean(np.square(samples, dtype=float)) + 1e-20)
