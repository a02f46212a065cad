"""Notes, voices and noise made from random numbers, with exact labels."""

import numpy as np

from ...codegen.model.transform import RATE
from .clip import Clip, Random, log_uniform

CLIP_SECONDS = 1.5
LABEL_STEP = 40  # samples
TABLE_SIZE = 2048
BEYOND_SHARE, BEYOND_HZ = (
    0.025,
    ((18, 26), (4900, 7000)),
)  # so that such notes are not read as the range's end
AUDIBLE = 0.06  # a note counts as voiced while its envelope is above this


def wander(rng: Random, count: int, per_second: float) -> np.ndarray:
    """A random line of unit deviation that turns about `per_second` times a second."""
    knots = rng.standard_normal(int(count / RATE * per_second) + 3)
    position = rng.random() + np.arange(count) * (per_second / RATE)
    index = position.astype(int)
    part = position - index
    return knots[index] + (knots[index + 1] - knots[index]) * part * part * (3 - 2 * part)


def resonances(rng: Random, hz: np.ndarray) -> np.ndarray:
    """Gain in dB of a vocal tract with four formants."""
    centres = np.array([rng.uniform(*band) for band in ((250, 900), (800, 2400), (2200, 3200))])
    ratio = hz[:, None] / (np.append(centres, rng.uniform(3300, 4300)) * rng.uniform(0.85, 1.2))
    power = (1 - ratio**2) ** 2 + (ratio / rng.uniform(3, 14, 4)) ** 2
    return -10 * np.log10(power).sum(1) + 20 * np.log10(1 + (hz / 1800) ** 2.5)


def partials(rng: Random, hz: float, count: int, voice: bool) -> np.ndarray:
    """Amplitudes of the first `count` harmonics."""
    number = np.arange(1, count + 1)
    if voice:
        level = resonances(rng, hz * number) - rng.uniform(3, 13) * np.log2(number)
        level[0] += rng.normal(0, 5)
    else:
        level = -rng.choice([6, rng.uniform(0, 8), rng.uniform(3, 20)]) * np.log2(number)
        if rng.random() < 0.65:
            level += rng.normal(0, rng.uniform(0, 7), count)
            level += np.interp(np.log2(number), np.arange(10), rng.normal(0, 6, 10))
        oddness = rng.random()
        if oddness < 0.18:
            level[1::2] -= rng.uniform(8, 70)
        elif oddness < 0.3 and count > 3:  # the even partials alone would be the octave
            level[::2] -= rng.uniform(4, 18)
        least = 1
        if rng.random() < 0.2 and count > 4:
            missing = rng.choice([1, 1, 2])
            level[:missing] -= rng.uniform(5, 50)
            least = missing + 3
        if rng.random() < 0.35:
            level[int(log_uniform(rng, least, 24)) :] -= 200
    return 10 ** ((level - level.max()) / 20)


def contour(rng: Random, count: int, voice: bool) -> np.ndarray:
    """Octaves away from the note's centre."""
    time = np.arange(count) / RATE
    octaves = np.zeros(count)
    if not voice and rng.random() < 0.5:
        return octaves
    octaves += wander(rng, count, 8) * log_uniform(rng, 0.002, 0.12 if voice else 0.02)
    if rng.random() < 0.3:
        turns = rng.uniform(4, 8) * time + rng.random()
        octaves += log_uniform(rng, 0.005, 0.12) * np.sin(2 * np.pi * turns)
    if voice:
        octaves += wander(rng, count, 120) * log_uniform(rng, 0.001, 0.02)
        octaves += np.clip(rng.laplace(0, 0.8) * (time - time.mean()), -0.6, 0.6)
    for from_edge in (time, time[::-1]):
        if rng.random() < (0.6 if voice else 0.25):
            octaves += rng.normal(0, 0.15) * np.exp(-from_edge / log_uniform(rng, 0.012, 0.08))
    return octaves


def from_table(rng: Random, amplitudes: np.ndarray, turns: np.ndarray) -> np.ndarray:
    spectrum = np.zeros(TABLE_SIZE // 2 + 1, complex)
    phases = rng.choice([0, 0.3, 1]) * rng.random(len(amplitudes)) + rng.random()
    spectrum[1 : len(amplitudes) + 1] = amplitudes * np.exp(2j * np.pi * phases)
    table = np.fft.irfft(spectrum) * TABLE_SIZE / 2
    position = turns * TABLE_SIZE
    index = position.astype(int)
    left, right = table[index % TABLE_SIZE], table[(index + 1) % TABLE_SIZE]
    return left + (right - left) * (position - index)


def tone(rng: Random, hz: np.ndarray, voice: bool) -> np.ndarray:
    turns = np.cumsum(hz) / RATE + rng.random()
    count = max(1, int(0.5 * RATE / hz.max()))
    amplitudes = partials(rng, hz.mean(), count, voice)
    style = 1.0 if voice else rng.random()
    if style < 0.03:  # an oscillator that aliases
        return turns % 1 - 0.5 if rng.random() < 0.5 else (turns % 1 < rng.uniform(0.2, 0.5)) - 0.5
    if style < 0.13:  # a stiff string
        number = np.arange(1, min(count, 20) + 1)
        stretched = number * np.sqrt(1 + log_uniform(rng, 2e-5, 6e-4) * (number**2 - 1))
        angles = (2 * np.pi * (np.outer(turns, stretched) % 1)).astype(np.float32)
        return np.sin(angles) @ amplitudes[: len(number)]
    samples = from_table(rng, amplitudes, turns)
    if voice or rng.random() < 0.3:
        later = from_table(rng, partials(rng, hz.mean(), count, voice), turns)
        samples += (later - samples) * np.linspace(0, rng.random(), len(hz))
    if voice and rng.random() < 0.08:  # alternate pulses differ, as in a rough voice
        samples *= 1 + rng.uniform(0, 0.25) * np.sin(np.pi * turns)
    return samples


def envelope(rng: Random, count: int) -> np.ndarray:
    time = np.arange(count) / RATE
    attack, release = log_uniform(rng, 0.002, 0.06), log_uniform(rng, 0.004, 0.08)
    edges = np.minimum(1, np.minimum(time / attack, time[::-1] / release))
    return edges * edges * (3 - 2 * edges)


def coloured_noise(rng: Random, count: int, uneven_db: float = 7) -> np.ndarray:
    """Noise of unit power with a random slope and random broad humps."""
    size = 1 << count.bit_length()
    octaves = np.log2(np.maximum(np.fft.rfftfreq(size, 1 / RATE), 15) / 15)
    level = np.interp(octaves, np.arange(10), rng.normal(0, uneven_db, 10))
    level += rng.uniform(-1, 0.5) * uneven_db * octaves
    white = rng.standard_normal(2 * len(level)).view(complex)
    noise = np.fft.irfft(white * 10 ** (level / 20))[:count]
    return noise / np.sqrt(np.mean(noise**2))


def phrase(rng: Random) -> Clip:
    """A few notes or syllables, joined or with silence or hiss between them."""
    total = round(CLIP_SECONDS * RATE)
    samples, labels = np.zeros(total + RATE), np.zeros(total + RATE)
    voice = rng.random() < 0.35
    centre = log_uniform(rng, 60, 500) if voice else log_uniform(rng, 26, 4600)
    beyond = not voice and rng.random() < BEYOND_SHARE
    start = int(rng.integers(0, 1500))
    while start < total:
        count = round(RATE * (log_uniform(rng, 0.05, 0.5) if voice else rng.uniform(0.1, 0.9)))
        middle = np.clip(centre * 2 ** rng.normal(0, 0.25), 27.5, 4600)
        if beyond:
            middle = log_uniform(rng, *BEYOND_HZ[rng.integers(2)])
        hz = middle * np.exp2(contour(rng, count, voice))
        note = tone(rng, hz, voice)
        note /= np.sqrt(np.mean(note**2))
        if voice or rng.random() < 0.4:
            note += coloured_noise(rng, count, 4) * log_uniform(rng, 0.005, 0.3)
        if voice or rng.random() < 0.5:
            decay = rng.uniform(0, 3) * np.arange(count) / RATE
            note *= np.exp(wander(rng, count, 12) * rng.uniform(0, 0.5) - decay)
        shape = envelope(rng, count)
        samples[start : start + count] += note * shape * log_uniform(rng, 0.4, 1)
        labels[start : start + count][shape > AUDIBLE] = hz[shape > AUDIBLE]
        start += count
        if rng.random() < 0.35:
            start -= int(rng.integers(0, min(count // 3, 500)))
        elif start < total:
            gap = round(RATE * log_uniform(rng, 0.02, 0.35))
            if rng.random() < 0.5:
                hiss = coloured_noise(rng, gap) * envelope(rng, gap)
                samples[start : start + gap] += hiss * log_uniform(rng, 0.01, 0.7)
            start += gap
    if rng.random() < 0.04:
        limit = abs(samples).max() * rng.uniform(0.2, 0.8)
        samples = np.clip(samples, -limit, limit)
    times = np.arange(0, total, LABEL_STEP) / RATE
    return Clip.labelled(samples[:total], times, labels[:total:LABEL_STEP])


def background(rng: Random) -> np.ndarray:
    """Noise that may swell, throb or crackle."""
    count = round(CLIP_SECONDS * RATE)
    noise = coloured_noise(rng, count, rng.choice([0, 3, 5, 8]))
    if rng.random() < 0.4:
        noise *= np.exp(wander(rng, count, log_uniform(rng, 2, 60)) * rng.uniform(0.2, 1))
    if rng.random() < 0.15:
        clicks = rng.random(count) < log_uniform(rng, 5, 100) / RATE
        noise += clicks * rng.laplace(0, 20, count)
    return noise


def rumble(rng: Random) -> np.ndarray:
    """Wind, traffic or a hand on the microphone: a hump of noise at or below the lowest notes."""
    count = round(CLIP_SECONDS * RATE)
    hz = np.fft.rfftfreq(count, 1 / RATE).clip(1)
    octaves = np.log2(hz / log_uniform(rng, 8, 32)) / rng.uniform(0.15, 0.7)
    white = rng.standard_normal(2 * len(hz)).view(complex)
    noise = np.fft.irfft(white * np.exp(-(octaves**2) / 2), count)
    return noise / noise.std() * np.exp(wander(rng, count, log_uniform(rng, 1, 6)) * rng.uniform(0, 0.7))
