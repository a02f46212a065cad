"""What a microphone adds to a tune: a room, a metronome or drums, mains hum and noise."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import butter, sosfilt

from ...codegen.model.transform import RATE
from ...scenes.chance import Random, log_uniform
from ...scenes.mixing import at_level, in_room, stretch_of
from ...scenes.rooms import DIRECT_SAMPLES, random_room
from .melodies import LEAD, LENGTH, Phrase, gain_of, mix_in
from .played_melodies import dying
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
    if rng.random() < 0.2:
        samples = samples + beats(rng) * gain_of(rng.uniform(-12, 6))
    if rng.random() < 0.2:
        samples = sosfilt(butter(2, log_uniform(rng, 80, 350), "high", fs=RATE, output="sos"), samples)
    level = rng.uniform(-38, -12) if rng.random() < 0.85 else rng.uniform(-62, -38)
    if rng.random() < 0.25:
        samples = samples + at_level(hum(rng), min(rng.uniform(-55, -22), -42 - level))
    if noises and rng.random() < 0.25:
        samples = samples + at_level(
            stretch_of(noises[rng.integers(len(noises))], LENGTH, rng), rng.uniform(-45, -15)
        )
    if rng.random() < 0.85:
        samples = samples + rng.standard_normal(LENGTH) * gain_of(rng.uniform(-70, -30))
    skipped = round(RATE * LEAD * rng.choice((0, rng.random(), 1), p=(0.4, 0.4, 0.2)))
    notes[:, :2] -= skipped / RATE
    return Phrase((samples[skipped:] * gain_of(level)).astype(np.float32), notes)
