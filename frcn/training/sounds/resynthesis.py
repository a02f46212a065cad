"""Recordings remade by WORLD, on a contour that is then known exactly."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...codegen.model.transform import RATE
from ..data.estimators import STEP, estimate, grid, pyworld
from ..data.labelling import AGREEMENT_CENTS, cents_apart, without_short_runs
from .clip import Clip, Random, log_uniform

SYLLABLE = 41  # steps
LONGEST_SONG = 3000  # steps


class Voice(NamedTuple):
    hz: np.ndarray
    spectrum: np.ndarray
    breath: np.ndarray


def analysed(samples: np.ndarray, low: float, high: float) -> Voice | None:
    """None if nothing is voiced."""
    found = estimate(samples, low, high)
    near_praat = cents_apart(found.harvest, found.eager_praat) < 4 * AGREEMENT_CENTS
    hz = found.harvest * without_short_runs(near_praat & ((found.praat > 0) | (found.periodic > 0)))
    if not hz.any():
        return None
    given = (np.ascontiguousarray(samples, float), hz, grid(samples), RATE)
    return Voice(hz, pyworld.cheaptrick(*given), pyworld.d4c(*given, threshold=0))


def synthesized(voice: Voice, step: float) -> Clip:
    hz = np.where((voice.hz < 45) | (voice.hz > 2000), 0, voice.hz)
    made = pyworld.synthesize(hz, np.ascontiguousarray(voice.spectrum), voice.breath, RATE, 1e3 * step)
    return Clip.labelled(made, step * np.arange(len(hz)), hz)


def spoken(voice: Voice, octaves: float, rng: Random) -> Clip:
    """Moved by `octaves`, with another intonation, pace, vocal tract and breathiness."""
    median, lines = np.median(voice.hz[voice.hz > 0]), voice.spectrum.shape[1]
    hz = median * 2**octaves * (voice.hz / median) ** rng.uniform(0.8, 1.4)
    step = STEP * log_uniform(rng, 0.8, 1.25)
    tract = 2 ** (octaves / 4) * log_uniform(rng, 0.9, 1.1)
    source = np.rint(np.minimum(np.arange(lines) / tract, lines - 1)).astype(int)
    return synthesized(Voice(hz, voice.spectrum[:, source], voice.breath ** rng.uniform(0.6, 1.2)), step)


def sung(voice: Voice, octaves: float, rng: Random) -> Clip:
    """Speech with its vowels held, in vibrato. Consonants keep their pace, and the glides around them."""

    def smoothed(values: np.ndarray, window: np.ndarray) -> np.ndarray:
        return sliding_window_view(np.pad(values, len(window) // 2), len(window)) @ window / window.sum()

    voiced, steps = voice.hz > 0, np.arange(len(voice.hz))
    power = voice.spectrum.sum(1) * voiced
    loudness = power / (sliding_window_view(np.pad(power, SYLLABLE // 2), SYLLABLE).max(1) + 1e-20)
    stretch = 1 + rng.uniform(3, 10) * loudness**2 * smoothed(voiced, np.ones(9)) ** 4
    later = np.arange(min(int(stretch.sum()), LONGEST_SONG))
    at = np.interp(later, np.cumsum(stretch) - stretch / 2, steps)
    nearest = np.rint(at).astype(int)
    hz = Clip.labelled(np.empty(0), STEP * steps, voice.hz).labels_at(STEP * at)[0]
    depth = log_uniform(rng, 0.004, 0.05) * smoothed(1 - 1 / stretch[nearest], np.hanning(31)) ** 3
    hz = hz * np.exp2(octaves + depth * np.sin(2 * np.pi * rng.uniform(4.5, 7) * STEP * later))
    return synthesized(Voice(hz, voice.spectrum[nearest], voice.breath[nearest]), STEP)
