"""Plucked strings and held tones, built partial by partial, with exact labels."""

import numpy as np

from ...codegen.model.transform import RATE
from .clip import Clip, Random, log_uniform
from .synthesizer import LABEL_STEP, coloured_noise, from_table, partials

MOST_PARTIALS = 24
MEAN_SECONDS = 2.5
AUDIBLE_DB = -45  # below its start, a string's voicing is left unknown


def plucked_partials(rng: Random, hz: np.ndarray) -> np.ndarray:
    """Amplitudes by where the string is plucked and picked up, through a body and a microphone."""
    number = np.arange(1, len(hz) + 1)
    amplitudes = (abs(np.sin(np.pi * number * rng.uniform(0.08, 0.4))) + 0.05) / number ** rng.uniform(0.5, 2)
    if rng.random() < 0.5:
        amplitudes *= abs(np.sin(np.pi * number * rng.uniform(0.04, 0.28))) + 0.05
    amplitudes *= 10 ** (rng.normal(0, rng.uniform(1, 6), len(hz)) / 20)
    if rng.random() < 0.4:  # a phone hears little bass
        amplitudes /= np.hypot(1, (log_uniform(rng, 80, 350) / hz) ** 2)
    return amplitudes / np.hypot(1, (hz / log_uniform(rng, 800, 8000)) ** 2)


def string(rng: Random, seconds: float) -> Clip:
    time = np.arange(round(seconds * RATE), dtype=np.float32) / RATE
    first = log_uniform(rng, 29, 700) if rng.random() < 0.8 else log_uniform(rng, 29, 4300)
    number = np.arange(1, min(MOST_PARTIALS, int(7600 / first)) + 1)
    held = rng.random() < 0.2
    if held:
        ratios, decays = number.astype(float), np.zeros(len(number))
        amplitudes = partials(rng, first, len(number), voice=False)
    else:
        ratios = number * np.sqrt(1 + log_uniform(rng, 1e-5, 4e-4) * (number**2 - 1))
        amplitudes = plucked_partials(rng, first * ratios)
        decays = log_uniform(rng, 0.3, 2.5) * (1 + number * first / log_uniform(rng, 300, 4000))
        decays *= rng.lognormal(0, 0.3, len(number))
        if rng.random() < 0.25:  # the odd partials die first
            decays[::2] = decays[1::2].min(initial=decays[0]) + rng.uniform(8, 28) / 8.7 / seconds
    # A hard pluck starts sharp.
    hz = first * (1 + (not held) * log_uniform(rng, 1e-4, 0.012) * np.exp(-time / rng.uniform(0.05, 0.4)))
    turns = np.cumsum(hz, dtype=float) / RATE
    phases = rng.choice([0.05, 1]) * rng.random(len(number)) + rng.integers(2, size=len(number)) / 2
    samples = np.zeros_like(time)
    for ratio, amplitude, decay, phase in zip(ratios, amplitudes, decays, phases, strict=True):
        cycles = ratio * turns + phase
        wave = np.sin(2 * np.pi * (cycles - np.floor(cycles)).astype(np.float32))
        samples += float(amplitude) * np.exp(-float(decay) * time) * wave
    samples /= samples[: RATE // 10].std()
    thump = coloured_noise(rng, RATE // 10) * np.exp(-time[: RATE // 10] / log_uniform(rng, 0.002, 0.02))
    samples[: RATE // 10] += (not held) * log_uniform(rng, 0.03, 1) * thump
    samples *= np.minimum(1, np.minimum(time / log_uniform(rng, 5e-4, 6e-3), time[::-1] / 0.01))
    times = time[::LABEL_STEP].astype(float)
    power = (amplitudes**2) @ np.exp(-2 * np.outer(decays, times))
    audible = power > power[0] * 10 ** (AUDIBLE_DB / 10)
    return Clip(samples, times, hz[::LABEL_STEP] * audible, np.where(audible, 1, np.nan))


def tone(rng: Random, seconds: float, lowest: float, highest: float) -> Clip:
    """What a tuner or a signal generator is given: a sine, a plain wave or a few partials, held still."""
    time = np.arange(round(seconds * RATE)) / RATE
    hz = log_uniform(rng, lowest, highest)
    number = np.arange(1, min(30, int(7600 / hz)) + 1)
    slope = rng.choice([30, rng.uniform(2, 6), rng.uniform(0.7, 2)])
    amplitudes = number**-slope * (number % 2 if rng.random() < 0.2 else 1)
    if slope < 2 and len(number) > 4 and rng.random() < 0.5:
        amplitudes[0] *= log_uniform(rng, 0.01, 0.3)
        amplitudes[2::2] *= log_uniform(rng, 0.15, 1)
        amplitudes[rng.integers(5, 30) :] = 0
    samples = from_table(rng, amplitudes, hz * time) * np.minimum(1, np.minimum(time, time[::-1]) / 0.005)
    return Clip.labelled(samples, time[::LABEL_STEP], np.full(len(time[::LABEL_STEP]), hz))
