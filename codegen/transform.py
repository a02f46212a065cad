"""The variable-Q transform: one real FFT, then a band of real weights for each bin."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .settings import SettingError, within

RATE = 16000
HOP = 160
KERNEL_CUT = 0.01  # weights below this share of a band's peak are dropped
KERNEL_PEAK = 32767  # weights are int16 by definition, so that every target has the same ones


@dataclass(frozen=True)
class Transform:
    bins: int = 269
    bins_per_octave: int = 36
    fmin: float = 27.5
    gamma: float = 12.0

    def __post_init__(self) -> None:
        within(self, bins=(8, 1024), bins_per_octave=(6, 120), fmin=(10, 2000), gamma=(2, 50))
        if self.hz(self.bins - 1) > 0.45 * RATE:
            raise SettingError(("bins",), f"the top bin must lie below {0.45 * RATE:g} Hz")

    def hz(self, position: np.ndarray | float) -> np.ndarray:
        return self.fmin * np.exp2(np.asarray(position) / self.bins_per_octave)

    def position(self, hz: np.ndarray | float) -> np.ndarray:
        return self.bins_per_octave * np.log2(np.asarray(hz) / self.fmin)

    def window_lengths(self) -> np.ndarray:
        relative_width = 2 ** (1 / self.bins_per_octave) - 1
        return RATE / (self.hz(np.arange(self.bins)) * relative_width + self.gamma)

    @property
    def window(self) -> int:
        """Samples in a frame: the longest window, rounded up so that vectors divide it."""
        return max(2 * HOP, 64 * math.ceil(self.window_lengths()[0] / 64))

    @property
    def fft_size(self) -> int:
        return max(512, 1 << (self.window - 1).bit_length())


@dataclass(frozen=True)
class Band:
    """One bin's spectral kernel, for a frame whose centre is sample 0."""

    start: int
    weights: np.ndarray
    scale: float


@lru_cache
def bands(transform: Transform) -> tuple[Band, ...]:
    """Hann kernels, scaled so that a sinusoid of amplitude A on a bin reads A."""
    size = transform.fft_size
    time = np.fft.fftfreq(size, 1 / size)
    found = []
    for index, length in enumerate(transform.window_lengths()):
        hann = np.cos(np.pi * time / length) ** 2 * (abs(time) < length / 2)
        carrier = np.exp(2j * np.pi * transform.hz(index) / RATE * time)
        kernel = np.fft.fft(hann * carrier).real[: size // 2] * 2 / (size * hann.sum())
        peak = abs(kernel).max()
        kept = np.flatnonzero(abs(kernel) >= KERNEL_CUT * peak)
        weights = np.rint(kernel[kept[0] : kept[-1] + 1] / peak * KERNEL_PEAK).astype(np.int16)
        found.append(Band(int(kept[0]), weights, float(np.float32(peak / KERNEL_PEAK))))
    return tuple(found)


@lru_cache
def kernel_matrix(transform: Transform) -> np.ndarray:
    """The bands as columns over the FFT of a frame that is centred in its zero padding."""
    matrix = np.zeros((max(b.start + len(b.weights) for b in bands(transform)), transform.bins))
    for index, band in enumerate(bands(transform)):
        matrix[band.start : band.start + len(band.weights), index] = band.weights * band.scale
    matrix[1::2] *= -1  # rotates the middle of the padded frame to sample 0
    return matrix


def windows(transform: Transform, samples: np.ndarray) -> np.ndarray:
    """A view of the frames of `samples`: frame i is centred on sample 160 i, with zeros outside."""
    padded = np.pad(samples, transform.window // 2)
    every = np.lib.stride_tricks.sliding_window_view(padded, transform.window)
    return every[: len(samples) : HOP]


def spectra(transform: Transform, frames: np.ndarray) -> np.ndarray:
    """The complex transform of each row of `frames`, in their precision."""
    margin = (transform.fft_size - transform.window) // 2
    padded = np.zeros((len(frames), transform.fft_size), frames.dtype)
    padded[:, margin : margin + transform.window] = frames - frames.mean(1, keepdims=True)
    matrix = kernel_matrix(transform).astype(frames.dtype)
    spectrum = np.fft.rfft(padded)[:, : len(matrix)]
    return spectrum.real.copy() @ matrix + 1j * (spectrum.imag.copy() @ matrix)


def add_magnitude_noise(clean: np.ndarray, noise: np.ndarray, beta: np.ndarray) -> np.ndarray:
    """Add each noise frame at `beta` times the amplitude of its clean frame."""
    ratio = np.sqrt((clean**2).sum(1) / np.maximum((noise**2).sum(1), 1e-20))
    return clean + (beta * ratio).astype(np.float32)[:, None] * noise
