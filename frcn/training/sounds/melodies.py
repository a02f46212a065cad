"""Made-up tunes whose notes are known, and the pitch contour of someone who performs one."""

from typing import NamedTuple

import numpy as np

from ...codegen.model.transform import RATE
from ...scenes.chance import Random, log_uniform
from .synthesizer import wander

SECONDS = 10  # of a tune
LEAD, TAIL = 0.4, 0.5  # seconds before its first note and after its last
LENGTH = round((LEAD + SECONDS + TAIL) * RATE)
CONTROL_STEP = 40  # samples from one point of a contour to the next
CONTROL_TIMES = np.arange(0, LENGTH, CONTROL_STEP) / RATE
STEPS = (1, 1, 1, 1, 2, 2, 2, 2, 2, 2, 3, 3, 4, 4, 5, 5, 7, 9, 12)  # semitones
SHORTEST = 0.05  # seconds


class Phrase(NamedTuple):
    samples: np.ndarray
    notes: np.ndarray  # rows of onset and offset in seconds, and a fractional MIDI key


def hz_of(keys: np.ndarray) -> np.ndarray:
    return 440 * np.exp2((keys - 69) / 12)


def gain_of(decibels: np.ndarray | float) -> np.ndarray:
    return np.power(10.0, decibels / 20)


def per_sample(control: np.ndarray) -> np.ndarray:
    return np.interp(np.arange(LENGTH) / RATE, CONTROL_TIMES, control)


def drift(rng: Random, per_second: float) -> np.ndarray:
    """A random line of unit deviation at the control times."""
    return wander(rng, len(CONTROL_TIMES), per_second * CONTROL_STEP)


def mix_in(samples: np.ndarray, seconds: float, sound: np.ndarray) -> None:
    place = samples[max(round(RATE * seconds), 0) :][: len(sound)]
    place += sound[: len(place)]


def tune(rng: Random, low: float, high: float, beat: float, repeats: float) -> np.ndarray:
    """Notes of one or more beats, with some rests. `repeats` is the share that keep the last key."""
    beats = [(1,), (1, 1, 1, 1, 1, 1, 2, 4), (1, 1, 1, 2, 2, 3, 4), (1, 1, 1.5, 0.5, 2, 2, 4, 8)]
    lengths, rests = beats[rng.integers(len(beats))], rng.choice((0.03, 0.1, 0.25))
    steps = STEPS[: rng.choice((10, len(STEPS), len(STEPS)))]
    notes, now, key, direction = [], LEAD, float(rng.integers(round(low), round(high) + 1)), 1
    while now < LEAD + SECONDS - 0.2:
        length = max(beat * rng.choice(lengths) * rng.lognormal(0, 0.1), SHORTEST)
        notes.append((now, min(now + length, LEAD + SECONDS), key))
        now += length + (log_uniform(rng, 0.04, 1.0) if rng.random() < rests else 0)
        if rng.random() >= repeats:
            step = rng.choice(steps)
            direction *= -1 if rng.random() < 0.35 or not low <= key + direction * step <= high else 1
            key += direction * step
    return np.array(notes)


def joins(notes: np.ndarray) -> np.ndarray:
    """Whether each note starts as the one before it ends."""
    return np.r_[False, notes[1:, 0] - notes[:-1, 1] < 1e-6]


def vibrato(rng: Random, notes: np.ndarray, deepest: float) -> np.ndarray:
    """Semitones. It mostly grows in the course of a note, so that short notes have none."""
    turns = np.cumsum(rng.uniform(4.3, 7) * (1 + 0.06 * drift(rng, 2))) * CONTROL_STEP / RATE
    depth = log_uniform(rng, 0.15, deepest) * (1 + rng.uniform(0, 0.3) * drift(rng, 2))
    playing = (np.searchsorted(notes[:, 0], CONTROL_TIMES, "right") - 1).clip(0)
    onsets, offsets = notes[playing, 0], notes[playing, 1]
    grown = ((CONTROL_TIMES - onsets) / log_uniform(rng, 0.004, 0.6)).clip(0, 1)
    left = ((offsets - CONTROL_TIMES) / 0.03).clip(0, 1)
    return depth * grown * left * ((offsets - onsets) / 0.25 - 0.6).clip(0, 1) * np.sin(2 * np.pi * turns)


def contour(rng: Random, notes: np.ndarray, looseness: float, slurred: np.ndarray) -> np.ndarray:
    """Keys at the control times. `looseness` runs from 0 for a keyboard to 1 for an untrained voice.

    A slurred note begins just past the middle of its change of pitch. Any other has its onset from the
    sound, so its pitch may arrive earlier or later.
    """
    keys = np.full(len(CONTROL_TIMES), notes[0, 2])
    usual = log_uniform(rng, 0.004 + 0.05 * looseness, 0.04 + 0.16 * looseness)
    scoops, lengths, joined = rng.uniform(0.1, 0.9) * looseness, notes[:, 1] - notes[:, 0], joins(notes)
    for i, (onset, offset, key) in enumerate(notes):
        since, step = CONTROL_TIMES - onset, key - notes[max(i - 1, 0), 2]
        width = min(usual * rng.lognormal(0, 0.35), 0.6 * lengths[i], 0.6 * lengths[i - 1])
        middle = -0.25 * width - 0.008 if slurred[i] else width * rng.uniform(-0.9, 0.25)
        if not joined[i]:
            rest = onset - notes[i - 1, 1] if i else 0
            middle, width = -0.7 * rest, 0.01
        if slurred[i] and lengths[i - 1] > 0.6 and abs(step) > 1.5 and rng.random() < 0.15:
            # A slide belongs to the note that it leaves.
            keys += step * (1 + (since - 0.03) / (lengths[i - 1] * rng.uniform(0.3, 0.75))).clip(0, 1)
        else:
            keys += step * (1 + np.tanh(2.5 * (since - middle) / width)) / 2
        after = since.clip(0) / min(rng.uniform(0.03, 0.08), lengths[i] / 4)
        keys += (
            np.clip(step, -3, 3)
            * joined[i]
            * looseness
            * rng.uniform(0, 0.4)
            * after**2
            * np.exp(-1.5 * after)
        )
        if not slurred[i] and rng.random() < scoops:
            depth = log_uniform(rng, 0.4, 3.5) * (-1 if rng.random() < 0.8 else 0.6)
            settling = min(log_uniform(rng, 0.025, 0.15), lengths[i] / 4)
            keys += depth * np.exp(-(abs(since / np.where(since < 0, 0.04, settling)) ** rng.uniform(1, 2.5)))
        if lengths[i] > 0.25 and rng.random() < 0.5 * looseness:  # a miss, which the ear corrects
            keys += rng.normal(0, 0.55) * np.exp(
                -(((since - rng.uniform(0.03, 0.14)) / rng.uniform(0.04, 0.08)) ** 2)
            )
        if (i + 1 == len(notes) or not joined[i + 1]) and rng.random() < 0.6 * looseness:
            falling = min(log_uniform(rng, 0.015, 0.07), lengths[i] / 5)
            keys += rng.normal(-1, 1.2) * np.exp(-abs(CONTROL_TIMES - offset) / falling)
    if rng.random() < 0.55:
        keys += vibrato(rng, notes, 1.3 if looseness > 0.5 or rng.random() < 0.4 else 0.4)
    unsteady = looseness * log_uniform(rng, 0.06, 0.32)
    return keys + unsteady * (0.8 * drift(rng, 3) + 0.7 * drift(rng, 10) + 0.2 * drift(rng, 45))
