"""Levels, excerpts and convolution, for putting sounds together."""

import numpy as np

from .chance import Random


def stretch_of(sound: np.ndarray, length: int, rng: Random) -> np.ndarray:
    """`length` samples from anywhere in `sound`, which repeats if it is too short."""
    return sound.take(np.arange(length) - rng.integers(len(sound)), mode="wrap")


def at_level(samples: np.ndarray, decibels: float) -> np.ndarray:
    return samples * 10 ** (decibels / 20) / np.sqrt(np.mean(np.square(samples, dtype=float)) + 1e-20)


def in_room(samples: np.ndarray, response: np.ndarray) -> np.ndarray:
    size = 1 << (len(samples) + len(response)).bit_length()
    spectra = [np.fft.rfft(signal.astype(np.float32), size) for signal in (samples, response)]
    return np.fft.irfft(spectra[0] * spectra[1])[: len(samples)]
