"""Notices labels that are not in seconds and Hz, by holding them against their recording."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..codegen.base.errors import InputError
from ..codegen.model.transform import RATE
from ..inputs.notices import warn

WINDOW, PADDED = 2048, 8192
MOST_FRAMES = 48
HARMONICS = np.arange(1, 6)
CLEAR_FIT = 0.4  # on the scale of `Spectra.fit`, where a lone sine has 1
HIGHEST_PITCH = RATE / 2
QUARTER_TONES = np.arange(-96, 97)


def cents_above(reference: float) -> Callable[[np.ndarray], np.ndarray]:
    return lambda values: reference * np.exp2(np.minimum(values, 2e4) / 1200)


OTHER_UNITS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "MIDI note numbers": lambda values: 440 * np.exp2((np.minimum(values, 200) - 69) / 12),
    "cents above 10 Hz": cents_above(10),
    "cents above MIDI note 0": cents_above(440 * 2 ** (-69 / 12)),
    "cents above A0": cents_above(27.5),
    "cents above C1": cents_above(32.703),
    "cents above A1": cents_above(55),
}


class Spectra:
    """The recording at some of the instants that are labelled as voiced."""

    def __init__(self, samples: np.ndarray, times: np.ndarray) -> None:
        places = np.rint(times * RATE).astype(int)[:, None] + np.arange(-WINDOW // 2, WINDOW // 2)
        frames = samples[places.clip(0, len(samples) - 1)]
        frames = (frames - frames.mean(1, keepdims=True)) * np.hanning(WINDOW)
        heights = np.sqrt(abs(np.fft.rfft(frames, PADDED)))
        self.heights = np.pad(heights / (heights.max(1, keepdims=True) + 1e-12), ((0, 0), (0, 1)))

    def fit(self, hz: np.ndarray) -> float:
        """How far the harmonics of `hz`, one for each instant, stand above what lies between them."""

        def at(multiples: np.ndarray) -> np.ndarray:
            lines = np.rint(hz[:, None] * multiples * PADDED / RATE).clip(0, self.heights.shape[1] - 1)
            return np.take_along_axis(self.heights, lines.astype(int), 1)

        contrast = at(HARMONICS) - (at(HARMONICS - 0.5) + at(HARMONICS + 0.5)) / 2
        return float((contrast / HARMONICS).sum(1).mean())


def check_times(path: Path, times: np.ndarray, seconds: float) -> None:
    """Labels may outlast a recording that was trimmed, but then they still come many to the second."""
    spans = f"its times run to {times[-1]:g}, and its recording lasts {seconds:.2f} s"
    step = float(np.median(np.diff(times))) if len(times) > 1 else 0
    if times[-1] > 2 * seconds + 1 and step >= 0.25:
        raise InputError(f"{path}: {spans}; times must be seconds, not milliseconds, frames or samples")
    if times[-1] > 1.05 * seconds + 0.5:
        warn(f"{path}: {spans}; are they seconds, and is the recording whole?")
    elif times[-1] < seconds / 10 - 0.05 or 0 < step < 1 / RATE:
        warn(f"{path}: {spans}; are they seconds, and are the labels whole?")


def check_pitches(path: Path, samples: np.ndarray, times: np.ndarray, hz: np.ndarray) -> None:
    voiced = np.flatnonzero((hz > 0) & (times < len(samples) / RATE))
    if not len(voiced):
        return
    if np.median(hz[voiced]) > 2 * HIGHEST_PITCH:
        raise InputError(f"{path}: its pitches come to {np.median(hz[voiced]):.3g} Hz; check their units")
    chosen = voiced[:: -(-len(voiced) // MOST_FRAMES)]
    spectra, values = Spectra(samples, times[chosen]), hz[chosen]
    better = max(CLEAR_FIT, 2 * spectra.fit(values))
    fits = {unit: spectra.fit(to_hz(values)) for unit, to_hz in OTHER_UNITS.items()}
    shifted = [spectra.fit(values * 2 ** (step / 24)) for step in QUARTER_TONES]
    unit = max(fits, key=fits.__getitem__)
    if fits[unit] > max(better, 0.8 * max(shifted)):
        raise InputError(f"{path}: its pitches fit the recording as {unit}; they must be in Hz")
    if max(shifted) > better or own_fit(spectra) > max(2 * CLEAR_FIT, 10 * spectra.fit(values)):
        warn(f"{path}: its pitches do not fit the recording; are they in Hz, and its times in seconds?")


def own_fit(spectra: Spectra) -> float:
    """How clearly the recording has any pitch at all: the fit of each instant's strongest line."""
    return spectra.fit(spectra.heights.argmax(1) * RATE / PADDED)


def check_units(path: Path, samples: np.ndarray, times: np.ndarray, hz: np.ndarray) -> None:
    check_times(path, times, len(samples) / RATE)
    check_pitches(path, samples, times, hz)
