"""Melodies whose notes are known, for fitting the note finder: joined, rendered and synthesized."""

import csv
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import mido
import numpy as np
import soundfile
import soxr
from scipy.signal import fftconvolve

from ..codegen.transform import RATE

Random = np.random.Generator
BOWED_AND_BLOWN = {40: (55, 84), 41: (48, 76), 42: (36, 67), 56: (55, 79), 57: (40, 67), 60: (41, 72)}
BOWED_AND_BLOWN |= {65: (50, 76), 66: (45, 72), 68: (59, 84), 70: (36, 64), 71: (52, 80), 73: (60, 88)}
GUITARS = {**dict.fromkeys((24, 25, 26, 27, 28, 29, 30), (40, 76)), 33: (28, 55), 34: (28, 55)}
STEPS = (0, 0, 0, 1, 1, 1, 2, 2, 2, 2, 2, 3, 4, 5, 7, 12)


@dataclass(frozen=True)
class Phrase:
    kind: str
    samples: np.ndarray
    notes: np.ndarray  # rows of onset in seconds and MIDI pitch


def read_mono(path: Path) -> np.ndarray:
    samples, rate = soundfile.read(path, dtype="float32", always_2d=True)
    return soxr.resample(samples.mean(1), rate, RATE)


def trimmed(path: Path) -> np.ndarray:
    """A recorded note from its start, with a peak of 1."""
    samples = read_mono(path)
    samples = samples - samples.mean()
    samples /= abs(samples).max()
    return samples[max(0, np.argmax(abs(samples) > 0.08) - 24) :]


def finished(kind: str, samples: np.ndarray, notes: list[tuple[float, float]], rng: Random) -> Phrase:
    """At a random level, over a faint hiss."""
    gain = 10 ** (rng.uniform(-24, -3) / 20)
    hiss = rng.normal(0, 10 ** (rng.uniform(-72, -50) / 20), len(samples))
    return Phrase(kind, (gain * (samples / abs(samples).max() + hiss)).astype(np.float32), np.array(notes))


def joined(
    kind: str, sounds: list[tuple[np.ndarray, float]], count: int, span: tuple[float, float], rng: Random
) -> Phrase:
    """Recorded notes that cut each other off, with some pauses and repeats."""
    parts, notes = [np.zeros(RATE // 4)], []
    sound, key = sounds[rng.integers(len(sounds))]
    for _ in range(count):
        reach = 0 if rng.random() < 0.2 else 12
        near = [item for item in sounds if abs(item[1] - key) <= reach]
        sound, key = near[rng.integers(len(near))]
        played = sound[: int(RATE * rng.uniform(*span))] * 10 ** (rng.uniform(-12, 0) / 20)
        fade = min(len(played), int(RATE * rng.uniform(0.004, 0.025)))
        played[-fade:] *= np.linspace(1, 0, fade)
        notes.append((sum(map(len, parts)) / RATE, key))
        parts += [played, np.zeros(int(RATE * rng.uniform(0.03, 0.3)) if rng.random() < 0.3 else 0)]
    return finished(kind, np.concatenate(parts), notes, rng)


def recorded_phrases(folder: Path, rng: Random) -> Iterator[Phrase]:
    instruments: dict[str, list[tuple[np.ndarray, float]]] = {}
    with (folder / "notes.csv").open() as file:
        for row in csv.DictReader(file):
            sound = trimmed(folder / row["file"])
            instruments.setdefault(row["file"].split("/")[0], []).append((sound, float(row["midi"])))
    for name, sounds in instruments.items():
        plucked = any(
            word in name for word in ("guitar", "electric", "bass-swag", "bass-vi", "harp", "piano")
        )
        yield joined("plucked" if plucked else "joined", sounds, 100 if plucked else 50, (0.09, 0.55), rng)
        yield joined("held", sounds, 8, (1.0, 3.0), rng)


def melody(low: int, high: int, count: int, rng: Random) -> list[int]:
    keys = [int(rng.integers(low, high))]
    while len(keys) < count:
        key = keys[-1] + int(rng.choice(STEPS) * rng.choice((-1, 1)))
        keys += [key] * (low <= key <= high)
    return keys


def render(font: Path, program: int, notes: list[tuple[float, float, int, int]]) -> np.ndarray:
    """`notes` are onset, offset, key and velocity. They may overlap, so they take turns with channels."""
    timed = [(0.0, mido.Message("program_change", channel=n, program=program)) for n in range(4)]
    for number, (onset, offset, key, velocity) in enumerate(notes):
        timed.append((onset, mido.Message("note_on", channel=number % 4, note=key, velocity=velocity)))
        timed.append((offset, mido.Message("note_off", channel=number % 4, note=key)))
    track, now = mido.MidiTrack(), 0
    for seconds, message in sorted(timed, key=lambda item: item[0]):
        track.append(message.copy(time=round(1000 * seconds) - now))
        now = round(1000 * seconds)
    with tempfile.TemporaryDirectory() as folder:
        score, sound = Path(folder, "melody.mid"), Path(folder, "melody.wav")
        mido.MidiFile(ticks_per_beat=500, tracks=[track]).save(score)
        options = f"-niq -R 0 -C 0 -g 0.5 -r {2 * RATE} -O float -o synth.dynamic-sample-loading=1".split()
        subprocess.run(["fluidsynth", *options, "-F", sound, font, score], check=True, capture_output=True)
        return read_mono(sound)[: int(RATE * (notes[-1][1] + 0.5))]


def in_room(samples: np.ndarray, room: np.ndarray, rng: Random) -> np.ndarray:
    echo = room[np.argmax(abs(room)) + 40 :][:RATE]
    wet = fftconvolve(samples, echo)[: len(samples)]
    return samples + wet * samples.std() / wet.std() * 10 ** (rng.uniform(-24, -6) / 20)


def rendered_phrases(font: Path, rooms: list[np.ndarray], rng: Random) -> Iterator[Phrase]:
    for kind, programs, beats in (
        ("legato", 2 * list(BOWED_AND_BLOWN.items()), (0.3, 0.5)),
        ("riff", 2 * list(GUITARS.items()), (0.11, 0.22)),
        ("run", list((BOWED_AND_BLOWN | GUITARS).items()), (0.075, 0.11)),
    ):
        for program, (low, high) in programs:
            beat, now, notes = rng.uniform(*beats), 0.3, []
            keys = melody(low, high, 30 if kind == "legato" else 50, rng)
            for key, following in zip(keys, [*keys[1:], 0], strict=True):
                length = beat * rng.choice((1, 1, 2, 2, 4) if kind == "legato" else (1, 1, 1, 2, 2, 4))
                early = rng.uniform(0.02, 0.09) if key == following else rng.uniform(-0.02, 0.05)
                notes.append((now, now + length - early * min(1, 3 * beat), key, int(rng.integers(65, 115))))
                now += length + beat * (rng.random() < 0.1)
            samples = in_room(render(font, program, notes), rooms[rng.integers(len(rooms))], rng)
            yield finished(kind, samples, [(onset, key) for onset, _, key, _ in notes], rng)


def sung_phrase(rng: Random) -> Phrase:
    """A voice-like tone that slides between its notes, with vibrato, tremolo and dips for repeats."""
    keys = melody(45, 76, 20, rng)
    lengths = (RATE * rng.uniform(0.25, 1.2, len(keys))).astype(int)
    starts = np.cumsum(lengths) - lengths
    time = np.arange(lengths.sum()) / RATE
    slide = np.hanning(int(RATE * rng.uniform(0.02, 0.16)) | 1)
    steps = np.pad(np.repeat(np.array(keys, float), lengths), len(slide) // 2, "edge")
    wobble = np.sin(2 * np.pi * rng.uniform(4.5, 7) * time + np.sin(2 * time))
    pitch = fftconvolve(steps, slide / slide.sum(), "valid") + rng.uniform(0.1, 1.1) * wobble
    decibels = rng.uniform(0, 3) * wobble
    for start in starts[1:][np.diff(keys) == 0]:
        decibels -= rng.uniform(10, 25) * np.exp(-(((time - start / RATE + 0.015) / 0.025) ** 2))
    hz = 440 * 2 ** ((pitch - 69) / 12)
    phase, formant = 2 * np.pi * np.cumsum(hz) / RATE, rng.uniform(500, 1200)
    gains = ((k * hz < 7000) * (1 + 3 / (1 + ((k * hz - formant) / 150) ** 2)) / k**1.3 for k in range(1, 13))
    samples = sum(gain * np.sin(k * phase) for k, gain in enumerate(gains, 1)) * 10 ** (decibels / 20)
    return finished("sung", np.pad(samples, RATE // 4), [*zip(starts / RATE + 0.25, keys, strict=True)], rng)


def phrases(data: Path, font: Path, rng: Random) -> Iterator[Phrase]:
    """`data` holds notes/ with its notes.csv, and rooms/."""
    yield from recorded_phrases(data / "notes", rng)
    yield from rendered_phrases(font, [read_mono(path) for path in sorted(data.glob("rooms/*.flac"))], rng)
    yield from (sung_phrase(rng) for _ in range(20))
