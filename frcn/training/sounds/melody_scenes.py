"""What a microphone adds to a tune: a room, a metronome or drums, mains hum and noise."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import butter, sosfilt

from ...codegen.model.transform import RATE
from ...scenes.chance import Random, log_uniform
from ...scenes.mixing import at_level, in_room, stretch_of
from ...scenes.rooms import DIRECT_SAMPLES, random_room
from .melodies import LEAD, LENGTH, Phrase, gain_of, hz_of, mix_in, tune
from .played_melodies import dying, faded
from .synthesizer import coloured_noise, from_table

HIT_SAMPLES = RATE // 4


def hit(rng: Random) -> np.ndarray:
    """A click, a snare or cymbal, or a kick drum, with a peak of 1."""
    time, kind = np.arange(HIT_SAMPLES) / RATE, rng.random()
    if kind < 0.45:
        sound = dying(np.sin(2 * np.pi * log_uniform(rng, 600, 3000) * time), log_uniform(rng, 0.003, 0.03))
    elif kind < 0.85:
        sound = dying(coloured_noise(rng, HIT_SAMPLES, 4), log_uniform(rng, 0.002, 0.05))
    else:
        turns = np.cumsum(rng.uniform(45, 90) * (1 + np.exp(-time / 0.02))) / RATE
        sound = dying(np.sin(2 * np.pi * turns), rng.uniform(0.02, 0.05))
    return sound / abs(sound).max()


def beats(rng: Random) -> np.ndarray:
    samples, kit = np.zeros(LENGTH), [hit(rng) for _ in range(rng.integers(1, 4))]
    for seconds in np.arange(rng.random(), LENGTH / RATE, rng.uniform(0.25, 0.9)):
        mix_in(samples, seconds, kit[rng.integers(len(kit))])
    return samples


def metronome(rng: Random) -> Phrase:
    """Long, steady tones of few or many partials, under clicks."""
    notes, samples = tune(rng, 36, 84, rng.uniform(0.8, 2.5), 0.1), np.zeros(LENGTH)
    harmonics = np.arange(1, int(log_uniform(rng, 2, 24)))
    amplitudes = harmonics ** -rng.uniform(0.7, 2)
    for (onset, offset, _), hz in zip(notes, hz_of(notes[:, 2]), strict=True):
        turns = hz * np.arange(round((offset - onset) * RATE)) / RATE
        sound = from_table(rng, amplitudes[hz * harmonics < 7000], turns)
        mix_in(samples, onset, faded(sound, log_uniform(rng, 1e-3, 0.03), log_uniform(rng, 0.01, 0.05)))
    return Phrase(samples + beats(rng) * abs(samples).max() * gain_of(rng.uniform(-18, -3)), notes)


def hum(rng: Random) -> np.ndarray:
    hz = rng.choice((50, 60)) * rng.choice((1, 1, 2)) * rng.uniform(0.998, 1.002)
    harmonics = np.arange(1, rng.integers(3, 25))
    amplitudes = harmonics ** -rng.uniform(0.3, 1.5) * rng.lognormal(0, 0.6, len(harmonics))
    return from_table(rng, amplitudes, hz * np.arange(LENGTH) / RATE)


def recorded(
    phrase: Phrase, rooms: Sequence[np.ndarray], noises: Sequence[np.ndarray], rng: Random
) -> Phrase:
    """At any level. Some start at their first note, as an excerpt does."""
    samples, notes = phrase.samples, phrase.notes.copy()
    if rng.random() < 0.5:
        room = random_room(rooms, rng)
        echo = np.linalg.norm(room[DIRECT_SAMPLES:]) / np.linalg.norm(room[:DIRECT_SAMPLES])
        room[DIRECT_SAMPLES:] *= gain_of(rng.uniform(-22, -2)) / echo
        samples = in_room(samples, room)
    samples = at_level(samples, 0)
    if rng.random() < 0.3:
        samples = samples + beats(rng) * gain_of(rng.uniform(-10, 7))
    if rng.random() < 0.2:
        samples = sosfilt(butter(2, log_uniform(rng, 80, 350), "high", fs=RATE, output="sos"), samples)
    level = rng.uniform(-38, -12) if rng.random() < 0.85 else rng.uniform(-62, -38)
    if rng.random() < 0.25:
        samples = samples + at_level(hum(rng), min(rng.uniform(-55, -22), -42 - level))
    if noises and rng.random() < 0.25:
        samples = samples + at_level(
            stretch_of(noises[int(rng.integers(len(noises)))], LENGTH, rng), rng.uniform(-45, -15)
        )
    if rng.random() < 0.75:
        samples = samples + rng.standard_normal(LENGTH) * gain_of(rng.uniform(-70, -30))
    skipped = round(RATE * LEAD * rng.choice((0, rng.random(), 1), p=(0.4, 0.4, 0.2)))
    notes[:, :2] -= skipped / RATE
    return Phrase((samples[skipped:] * gain_of(level)).astype(np.float32), notes)
