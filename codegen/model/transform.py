"""The variable-Q transform: one real FFT, then a band of weights for each bin."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..base.settings import SettingError, within

RATE = 16000
HOP = 160  # the default; a model's own is in its Transform
HOPS = (80, HOP)
KERNEL_PEAK = 32767  # weights are integers by definition, so that every target has the same ones


@dataclass(frozen=True)
class Transform:
    bins: int = 269
    bins_per_octave: int = 36
    fmin: float = 27.5
    gamma: float = 12.0
    hop: int = HOP
    # With a delay, every bin's window ends at the newest sample, and a frame describes the instant
    # this many samples before that. Without one, the windows are centred on their instant.
    delay: int = 0
    fall: float = 0.5  # the share of a window over which it falls
    # Coarser and shorter bands save flash.
    weight_bits: int = 16
    cut: float = 0.01  # weights below this share of a band's peak are dropped

    def __post_init__(self) -> None:
        within(self, bins=(8, 1024), bins_per_octave=(6, 120), fmin=(10, 2000), gamma=(2, 50))
        within(self, delay=(0, HOP), fall=(0.05, 0.5), cut=(0.001, 0.2))
        if self.weight_bits not in (8, 16):
            raise SettingError(("weight_bits",), f"must be 8 or 16, not {self.weight_bits}")
        if self.hop not in HOPS:
            raise SettingError(("hop",), f"must be one of {', '.join(map(str, HOPS))} samples")
        if self.centred and self.fall != 0.5:
            raise SettingError(("fall",), "needs a delay: centred windows are symmetric")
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
    def row(self) -> int:
        """The bins, rounded up so that every vector divides them."""
        return 16 * math.ceil(self.bins / 16)

    @property
    def centred(self) -> bool:
        return not self.delay

    @property
    def ahead(self) -> int:
        """The samples of a frame from its instant on."""
        return self.delay or self.window // 2

    @property
    def fft_size(self) -> int:
        return max(512, 1 << (self.window - 1).bit_length())


@dataclass(frozen=True)
class Band:
    """One bin's spectral kernel, for a frame whose centre is sample 0."""

    start: int
    weights: np.ndarray
    scale: float
    imaginary: np.ndarray | None = None  # for windows that are not centred


def tapered(transform: Transform, length: float, time: np.ndarray) -> np.ndarray:
    """One bin's window, two halves of a Hann, over the samples from the centre of the frame."""
    falling = transform.fall * length
    top = 0 if transform.centred else transform.window / 2 - falling
    away = np.maximum((time - top) / falling, (top - time) / (length - falling))
    return np.cos(np.pi / 2 * away) ** 2 * (away < 1)


@lru_cache
def bands(transform: Transform) -> tuple[Band, ...]:
    """Kernels scaled so that a sinusoid of amplitude A on a bin reads A."""
    size = transform.fft_size
    time = np.fft.fftfreq(size, 1 / size)
    top = KERNEL_PEAK >> (16 - transform.weight_bits)
    found = []
    for index, length in enumerate(transform.window_lengths()):
        hann = tapered(transform, length, time)
        carrier = np.exp(2j * np.pi * transform.hz(index) / RATE * time)
        kernel = np.fft.fft(hann * carrier).conj()[: size // 2] * 2 / (size * hann.sum())
        peak = abs(kernel).max()
        kept = np.flatnonzero(abs(kernel) >= transform.cut * peak)
        weights = np.rint(kernel[kept[0] : kept[-1] + 1] / peak * top)
        imaginary = None if transform.centred else weights.imag.astype(np.int16)
        scale = float(np.float32(peak / top))
        found.append(Band(int(kept[0]), weights.real.astype(np.int16), scale, imaginary))
    return tuple(found)


@lru_cache
def kernel_matrix(transform: Transform) -> np.ndarray:
    """The bands as columns over the FFT of a frame that is centred in its zero padding."""
    lines = max(band.start + len(band.weights) for band in bands(transform))
    matrix = np.zeros((lines, transform.bins), float if transform.centred else complex)
    for index, band in enumerate(bands(transform)):
        weights = band.weights if band.imaginary is None else band.weights + 1j * band.imaginary
        matrix[band.start : band.start + len(weights), index] = weights * band.scale
    matrix[1::2] *= -1  # rotates the middle of the padded frame to sample 0
    return matrix


def padded_for_frames(transform: Transform, samples: np.ndarray) -> np.ndarray:
    """`samples` in zeros, so that the window of frame i starts at i hops."""
    return np.pad(samples, (transform.window - transform.ahead, transform.ahead))


def windows(transform: Transform, samples: np.ndarray) -> np.ndarray:
    """A view of the frames of `samples`: frame i describes the instant of i hops."""
    every = np.lib.stride_tricks.sliding_window_view(padded_for_frames(transform, samples), transform.window)
    return every[: len(samples) : transform.hop]


def spectra(transform: Transform, frames: np.ndarray) -> np.ndarray:
    """The complex transform of each row of `frames`, in their precision."""
    margin = (transform.fft_size - transform.window) // 2
    padded = np.zeros((len(frames), transform.fft_size), frames.dtype)
    padded[:, margin : margin + transform.window] = frames - frames.mean(1, keepdims=True)
    matrix = kernel_matrix(transform)
    spectrum = np.fft.rfft(padded)[:, : len(matrix)]
    if not transform.centred:
        return spectrum @ matrix.astype(spectrum.dtype)
    matrix = matrix.astype(frames.dtype)
    return spectrum.real.copy() @ matrix + 1j * (spectrum.imag.copy() @ matrix)


def add_magnitude_noise(clean: np.ndarray, noise: np.ndarray, beta: np.ndarray) -> np.ndarray:
    """Add each noise frame at `beta` times the amplitude of its clean frame."""
    ratio = np.sqrt((clean**2).sum(1) / np.maximum((noise**2).sum(1), 1e-20))
    return clean + (beta * ratio).astype(np.float32)[:, None] * noise
