"""Plain sounds, whose pitch no listener would doubt: for training, and for tests that draw them at random."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...codegen.model.transform import RATE
from .channels import random_band
from .clip import Clip, Random, log_uniform
from .synthesizer import LABEL_STEP, coloured_noise, from_table, resonances, wander

MEAN_SECONDS = 1.9
LOWEST_HZ, HIGHEST_HZ = 29.0, 4250.0
TOP_HZ = 7700  # of any partial
HEARD_HZ = 4300  # the partials below it must settle the pitch, since no model hears far above
LEAST_SHARE = 0.03  # of the power, off the harmonics of any multiple of the pitch
STIFF_PARTIALS = 16
OUTSIDE_SHARE, OUTSIDE_HZ = 0.05, ((5, 25), (4600, 7950), (4600, 7950))
Timbre = Callable[[np.ndarray, float, Random], np.ndarray]  # the amplitudes of partials k of a pitch


def decibels(level: np.ndarray | float) -> np.ndarray:
    return np.power(10, np.divide(level, 20))


def vowel(k: np.ndarray, hz: float, rng: Random) -> np.ndarray:
    return decibels(resonances(rng, k * hz)) * k ** -rng.uniform(0.7, 2.2)


def plucked(k: np.ndarray, hz: float, rng: Random) -> np.ndarray:
    return abs(np.sin(np.pi * k * rng.uniform(0.04, 0.5))) / k ** rng.uniform(0.8, 2.1)


def thin(k: np.ndarray, hz: float, rng: Random) -> np.ndarray:
    """The first partial, and perhaps the second, is weak or missing."""
    gains = np.where(k <= rng.choice([1, 1, 1, 2]), rng.choice([0, log_uniform(rng, 0.01, 0.3)]), 1)
    odd = np.where(k % 2, log_uniform(rng, 0.2, 1), 1) if rng.random() < 0.35 else 1
    return gains * odd * k ** -rng.uniform(0.5, 1.8) * (k <= log_uniform(rng, 5, 200))


TIMBRES: dict[str, Timbre] = {
    "sine": lambda k, hz, rng: np.where(k == 1, 1, rng.choice([0, 0, 0.02]) * rng.random(len(k)) / k),
    "odd": lambda k, hz, rng: k % 2 * k ** -rng.choice([1, 2, rng.uniform(0.5, 3)]),
    "saw": lambda k, hz, rng: k ** -rng.choice([1, 1, rng.uniform(0, 3.5)]),
    "pulse": lambda k, hz, rng: abs(np.sin(np.pi * k * rng.uniform(0.02, 0.5))) / k,
    "few": lambda k, hz, rng: (k <= rng.integers(2, 8)) * rng.uniform(0.15, 1, len(k)),
    "ragged": lambda k, hz, rng: decibels(rng.uniform(-11, 11, len(k))) * k ** -rng.uniform(0.6, 1.5),
    "vowel": vowel,
    "plucked": plucked,
    "overdriven": plucked,
    "thin": thin,
}


class Note(NamedTuple):
    samples: np.ndarray  # of unit power
    hz: np.ndarray  # for each sample
    facts: str


def overdriven(amplitudes: np.ndarray, rng: Random) -> np.ndarray:
    spectrum = np.append(0, amplitudes * np.exp(2j * np.pi * rng.random(len(amplitudes))))
    period = np.fft.irfft(spectrum, 4096)
    return abs(np.fft.rfft(np.tanh(log_uniform(rng, 2, 40) * period / abs(period).max())))[1 : len(spectrum)]


def settles_pitch(amplitudes: np.ndarray, hz: float) -> bool:
    power = amplitudes[: max(1, int(HEARD_HZ / hz))] ** 2
    if power.sum() <= 0.3 * (amplitudes**2).sum():
        return False
    return all(power[step - 1 :: step].sum() < (1 - LEAST_SHARE) * power.sum() for step in range(2, 12))


def timbre(rng: Random, hz: float) -> tuple[str, np.ndarray]:
    while True:
        name = str(rng.choice([*TIMBRES, "sine", "thin"]))
        k = np.arange(1.0, max(1, min(int(TOP_HZ / hz), rng.choice([12, 40, 300]))) + 1)
        amplitudes = TIMBRES[name](k, hz, rng)
        if name == "overdriven":
            amplitudes = overdriven(amplitudes, rng)
        if name != "sine" and rng.random() < 0.2:
            # Partials beyond the fourth of a low note lie too close for a short window to part them.
            amplitudes = amplitudes * random_band(rng, k * hz, min(400, 4 * hz))
            name += ", band-limited"
        if settles_pitch(amplitudes, hz):
            return name, amplitudes / amplitudes.max()


def motion(rng: Random, time: np.ndarray) -> tuple[str, np.ndarray]:
    """Its name, and the cents from the note's centre."""
    name = str(rng.choice(["steady", "steady", "steady", "vibrato", "glide", "flutter"]))
    if name == "vibrato":
        return name, rng.uniform(10, 90) * np.sin(2 * np.pi * (rng.uniform(3.5, 7.5) * time + rng.random()))
    if name == "flutter":
        return name, rng.uniform(5, 35) * np.sin(2 * np.pi * (rng.uniform(7, 18) * time + rng.random()))
    return name, (name == "glide") * rng.uniform(-550, 550) * (time - time.mean())


def coloured(
    rng: Random, amplitudes: np.ndarray, turns: np.ndarray, time: np.ndarray
) -> tuple[str, np.ndarray]:
    """The partials as sound, with one of the ways in which a real source departs from a generator."""
    name = str(
        rng.choice([*["pure"] * 6, "tremolo", "dying", "dying", "stiff", "beating", "breathy", "creaky"])
    )
    if name in ("stiff", "dying") and settles_pitch(amplitudes[:STIFF_PARTIALS], turns[-1] / time[-1]):
        k = np.arange(1, min(len(amplitudes), STIFF_PARTIALS) + 1)
        ratios = k * np.sqrt(1 + (name == "stiff") * log_uniform(rng, 2e-5, 3e-4) * (k**2 - 1))
        angles = (2 * np.pi * ((np.outer(turns, ratios) + rng.random(len(k))) % 1)).astype(np.float32)
        decays = np.outer(time, rng.uniform(0.1, 1) * (1 + rng.uniform(0.1, 0.5) * k)).astype(np.float32)
        return name, (np.sin(angles) * np.exp(-decays)) @ amplitudes[: len(k)]
    samples = from_table(rng, amplitudes, turns)
    if name == "tremolo":
        samples *= 1 + rng.uniform(0.1, 0.5) * np.sin(2 * np.pi * rng.uniform(3, 9) * time)
    elif name == "beating":
        samples += rng.uniform(0.1, 0.5) * from_table(rng, amplitudes, turns * (1 + rng.uniform(5e-4, 5e-3)))
    elif name == "breathy":
        samples += coloured_noise(rng, len(time), 2) * samples.std() * decibels(-rng.uniform(14, 30))
    elif name == "creaky":  # alternate periods differ
        samples *= 1 + rng.uniform(0.03, 0.15) * np.sin(np.pi * turns) + 0.05 * wander(rng, len(time), 40)
    return name, samples


def faded(samples: np.ndarray, rng: Random) -> np.ndarray:
    edge = np.minimum(np.arange(len(samples)), np.arange(len(samples))[::-1]) + 1
    return samples / samples.std() * np.minimum(1, edge / log_uniform(rng, 1, 250))


def note(rng: Random, seconds: float, lowest: float = LOWEST_HZ, highest: float = HIGHEST_HZ) -> Note:
    time = np.arange(round(seconds * RATE)) / RATE
    centre = log_uniform(rng, lowest, highest)
    if rng.random() < 0.25:  # a period that divides the hop gives frames that are all the same
        step = rng.choice([10, 50, 100])
        centre = max(step * round(centre / step), centre * (centre < step))
    moving, cents = motion(rng, time)
    hz = np.clip(centre * np.exp2(cents / 1200), lowest, highest)
    name, amplitudes = timbre(rng, float(hz.max()))
    colour, samples = coloured(rng, amplitudes, np.cumsum(hz) / RATE + rng.random() * 1e-3, time)
    return Note(faded(samples, rng), hz, f"{centre:.1f} Hz, {name}, {moving}, {colour}")


def outside(rng: Random, seconds: float) -> Note:
    """A sine beyond either end of the range."""
    hz = np.full(round(seconds * RATE), log_uniform(rng, *OUTSIDE_HZ[rng.integers(len(OUTSIDE_HZ))]))
    return Note(faded(np.sin(2 * np.pi * (np.cumsum(hz) / RATE + rng.random())), rng), hz, f"{hz[0]:.1f} Hz")


def preceding(rng: Random) -> Note:
    """Nothing, silence, noise or another note, at its level beside a note of unit power."""
    name = str(rng.choice(["nothing", "silence", "noise", "a note", "a note"]))
    if name == "a note":
        other, level = (
            note(rng, rng.uniform(0.3, 1.5)),
            rng.choice([rng.uniform(-15, 20), rng.uniform(-30, 45)]),
        )
        return Note(other.samples * decibels(level), other.hz, f"after {other.facts} at {level:+.0f} dB")
    count = round(RATE * rng.uniform(0.1, 1)) * (name != "nothing")
    samples = np.zeros(count)
    if name == "noise":
        samples = coloured_noise(rng, count, rng.choice([0, 4])) * decibels(rng.uniform(-20, 22))
    return Note(samples, np.zeros(count), f"after {name}")


def staged(rng: Random, main: Note) -> Note:
    """`main` after another sound, and over a faint tone, noise, rounding or nothing. NaN marks a doubt."""
    before = preceding(rng)
    samples, hz = np.append(before.samples, main.samples), np.append(before.hz, main.hz)
    under = str(rng.choice(["nothing", "nothing", "rounding", "noise", "noise", "a tone"]))
    end = main.samples[-RATE // 4 :].std()
    if under == "rounding":
        step = end * decibels(-rng.uniform(25, 90))
        samples = np.rint(samples / step) * step
    elif under == "noise":
        samples += (
            coloured_noise(rng, len(samples), rng.choice([0, 3])) * end * decibels(-rng.uniform(25, 80))
        )
    elif under == "a tone":
        pitch = max(
            main.hz[0] * rng.choice([1 / 2, 1 / 2, 1 / 3, 2 / 3, log_uniform(rng, 0.2, 3)]), LOWEST_HZ
        )
        faint = from_table(rng, timbre(rng, min(pitch, HIGHEST_HZ))[1], pitch * np.arange(len(hz)) / RATE)
        samples += faint / faint.std() * end * decibels(-rng.uniform(23, 45))
        hz[: len(before.hz)] = np.nan
    return Note(samples, hz, f"{main.facts}, {before.facts}, over {under}")


def scene(rng: Random) -> Clip:
    seconds = rng.uniform(0.4, 2.2)
    if rng.random() < OUTSIDE_SHARE:
        main = outside(rng, seconds)
        return Clip.labelled(
            main.samples, np.arange(len(main.hz))[::LABEL_STEP] / RATE, main.hz[::LABEL_STEP]
        )
    samples, hz, _ = staged(rng, note(rng, seconds))
    hz = hz[::LABEL_STEP]
    voicing = np.where(np.isnan(hz), np.nan, hz > 0)
    return Clip(samples, np.arange(len(hz)) * LABEL_STEP / RATE, np.nan_to_num(hz), voicing)
