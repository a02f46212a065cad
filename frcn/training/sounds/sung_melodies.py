"""Real syllables, sung to a tune by WORLD. A note begins at its vowel, so the onsets are model-labelled."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

from ...codegen.model.transform import RATE
from ...scenes.chance import Random, log_uniform
from ..data.estimators import STEP, estimate, grid, pyworld
from .melodies import CONTROL_TIMES, LENGTH, Phrase, contour, drift, gain_of, hz_of, joins, mix_in, tune
from .played_melodies import faded, slurs_of
from .synthesizer import coloured_noise

SPEECH_HZ = (55, 600)
FFT_SIZE = 512
LINES = np.fft.rfftfreq(FFT_SIZE, 1 / RATE)
VOWEL_BAND = (LINES > 450) & (LINES < 3000)
HEARD_LATE = 0.01  # seconds into a vowel's rise
LONGEST_CONSONANT, LONGEST_RISE = 30, 14  # steps


class Syllable(NamedTuple):
    """Steps of a recording."""

    start: int  # of the consonant
    vowel: int
    nucleus: int  # where the vowel is loudest


class Speaker(NamedTuple):
    hz: np.ndarray
    spectrum: np.ndarray  # the logarithm of the power
    syllables: list[Syllable]


def speaker_of(samples: np.ndarray) -> Speaker:
    found = estimate(samples, *SPEECH_HZ)
    hz = found.harvest * ((found.periodic > 0) | (found.praat > 0))
    power = pyworld.cheaptrick(
        np.ascontiguousarray(samples, float), hz, grid(samples), RATE, fft_size=FFT_SIZE
    )
    level = gaussian_filter1d(10 * np.log10(power[:, VOWEL_BAND].sum(1) + 1e-12), 1.5)
    syllables = []
    for before, peak in pairwise([0, *find_peaks(level, prominence=5, distance=16)[0]]):
        trough = before + int(np.argmin(level[before:peak]))
        # The vowel begins half way up the last 16 dB, and not before the voice does.
        halfway = level[peak] - min(level[peak] - level[trough], 16) / 2
        unsung = np.flatnonzero((level[:peak] < halfway) | (hz[:peak] == 0))
        vowel = int(unsung[-1]) + 1 if len(unsung) else 0
        start = max(
            before + int(np.argmax(level[before : trough + 1] < level[before] - 4)), vowel - LONGEST_CONSONANT
        )
        nucleus = min(peak, vowel + LONGEST_RISE)
        clear = hz[nucleus : nucleus + 4].all() and level[peak] > level.max() - 18
        if clear and start + 3 <= vowel <= nucleus - 2 and nucleus + 4 < len(hz):
            syllables.append(Syllable(start, vowel, nucleus))
    return Speaker(hz, np.log(power + 1e-16).astype(np.float32), syllables)


def speakers_of(recordings: Iterable[np.ndarray]) -> list[Speaker]:
    return [speaker for speaker in map(speaker_of, recordings) if len(speaker.syllables) >= 5]


def sung(speakers: list[Speaker], rng: Random) -> Phrase:
    """Consonants keep about their pace, and each vowel is held for one note or for a slur of several."""
    speaker = speakers[rng.integers(len(speakers))]
    low = np.clip(69 + 12 * np.log2(np.median(speaker.hz[speaker.hz > 0]) / 440) + rng.uniform(-3, 6), 40, 66)
    notes, looseness = tune(rng, low, low + 14, log_uniform(rng, 0.15, 0.5), 0.2), rng.uniform(0.6, 1)
    slurred = slurs_of(notes, rng.choice((0, 0.1, 0.3, 0.7)), rng)
    notes[:, 2] += rng.uniform(-0.5, 0.5) + rng.normal(0, 0.2 * looseness, len(notes))
    slurred &= np.r_[False, abs(np.diff(notes[:, 2])) > 0.7]
    keys = contour(rng, notes, looseness, slurred)[:: round(STEP / CONTROL_TIMES[1])]
    spectrum, voiced = np.full((len(keys), len(LINES)), -30, np.float32), np.zeros(len(keys), bool)
    decibels, starts = np.zeros(len(keys)), np.flatnonzero(~slurred)
    pace, depth, spread = log_uniform(rng, 0.8, 2), rng.uniform(0.25, 0.9), rng.uniform(1, 4)
    source = speaker.spectrum
    spoken = np.log2(np.maximum(speaker.hz, 1))
    breaths = np.zeros(LENGTH)
    for first, end in pairwise([*starts, len(notes)]):
        start, vowel, nucleus = speaker.syllables[rng.integers(len(speaker.syllables))]
        onset, offset = round(notes[first, 0] / STEP), round(notes[end - 1, 1] / STEP)
        room = onset - round((notes[first - 1, 0] + 0.6 * (notes[first - 1, 1] - notes[first - 1, 0])) / STEP)
        lead = max(min(round((vowel - start) * pace), room if first else onset), 2)
        rise = min(nucleus - vowel, (offset - onset) // 2)
        steps = np.arange(onset - lead, offset)
        at = np.interp(
            steps, [onset - lead, onset, onset + rise, offset], [start, vowel, nucleus, nucleus + 3]
        )
        below, part = at.astype(int), (at % 1)[:, None].astype(np.float32)
        syllable = (
            source[below] + part * (source[below + 1] - source[below]) - np.log(np.exp(source[nucleus]).sum())
        )
        # Singers keep more of the voice through a consonant than speakers do.
        power = np.log(np.exp(syllable).sum(1, keepdims=True))
        syllable += (depth - 1) * power * (speaker.hz[below] > 0)[:, None] + rng.normal(0, spread) / 4.34
        blend = (np.arange(1, len(steps) + 1) / min(lead, rng.integers(3, 9))).clip(0, 1)[:, None]
        spectrum[steps] += blend * (syllable - spectrum[steps])
        voiced[steps] = np.where(blend[:, 0] < 0.6, voiced[steps], speaker.hz[below] > 0)
        # A consonant bends the pitch, as it did in speech.
        bent = (12 * (spoken[below] - spoken[nucleus])).clip(-2.5, 1.5) * (speaker.hz[below] > 0)
        keys[steps] += rng.uniform(0, 0.8) * bent * blend[:, 0] * (steps < onset + rise)
        sinking = (steps - onset).clip(0) / (offset - onset)
        decibels[steps] += blend[:, 0] * (rng.normal(-2, 3.5) * sinking - decibels[steps])
        if end == len(notes) or not joins(notes)[end]:
            release = min(log_uniform(rng, 5, 30), (offset - onset) / 2)
            decibels[steps] -= 25 * (1 - (offset - steps) / release).clip(0) ** 2
            rest = (notes[end, 0] if end < len(notes) else LENGTH / RATE) - notes[end - 1, 1]
            if rest > 0.3 and rng.random() < 0.6:
                breath = faded(coloured_noise(rng, round(RATE * min(rest - 0.15, 0.4))), 0.08, 0.05)
                mix_in(breaths, notes[end - 1, 1] + 0.07, breath * gain_of(rng.uniform(-35, -15)))
        if first and joins(notes)[first]:
            silent = np.flatnonzero(~voiced[onset - lead : onset])
            notes[first - 1, 1] = STEP * (onset - lead + (silent[0] if len(silent) else lead))
    wavering = (
        rng.uniform(0.3, 2.5) * (drift(rng, 4) + 0.5 * drift(rng, 15))[:: round(STEP / CONTROL_TIMES[1])]
    )
    power = np.exp(spectrum + ((decibels + wavering) / 4.34)[:, None])
    breathiness = np.minimum(log_uniform(rng, 0.005, 0.1) * (1 + (LINES / 1200) ** 2), 0.99)
    samples = pyworld.synthesize(
        hz_of(keys) * voiced, power, np.where(voiced[:, None], breathiness, 1.0), RATE, 1000 * STEP
    )
    mix_in(breaths, 0, samples / samples.std())
    notes[~slurred, 0] += HEARD_LATE
    return Phrase(breaths, notes)
