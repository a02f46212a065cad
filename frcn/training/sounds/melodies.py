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

from ...codegen.model.transform import RATE

Random = np.random.Generator
Sound = tuple[np.ndarray, float]  # a recorded note, and its MIDI pitch
Played = tuple[float, float, int, int]  # onset, offset, key and velocity
PLUCKED = ("guitar", "electric", "bass-swag", "bass-vi", "harp", "piano")
SUSTAINED = ("bassoon", "cello", "clarinet", "erhu", "flute", "horn", "sax", "trombone", "trumpet", "violin")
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


def joined(kind: str, sounds: list[Sound], count: int, span: tuple[float, float], rng: Random) -> Phrase:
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


def next_sound(sounds: list[Sound], key: float, least: int, rng: Random) -> Sound:
    """One that lies a melodic step from `key`, and at least `least` semitones."""
    wanted = key + max(least, rng.choice(STEPS)) * rng.choice((-1, 1))
    others = [sound for sound in sounds if abs(sound[1] - key) >= least]
    misses = np.array([abs(sound[1] - wanted) for sound in others])
    return others[rng.choice(np.flatnonzero(misses == misses.min()))]


def mix_in(samples: np.ndarray, seconds: float, sound: np.ndarray) -> None:
    place = samples[round(RATE * seconds) :][: len(sound)]
    place += sound[: len(place)]


def slurred(sounds: list[Sound], room: np.ndarray, rng: Random) -> Phrase:
    """Sustained notes that fade into each other, most of them without their attacks."""
    samples, notes, now, key = np.zeros(40 * RATE), [], 0.3, sounds[len(sounds) // 2][1]
    while now < 25:
        sound, key = next_sound(sounds, key, 1, rng)
        fade = np.linspace(0, 1, int(RATE * rng.uniform(0.02, 0.08)))
        played = sound[int(RATE * rng.choice((0, 0.15, 0.25))) :][: int(RATE * rng.uniform(0.3, 1.4))].copy()
        played *= 10 ** (rng.uniform(-5, 0) / 20) / played.std()
        played[: len(fade)] *= fade
        played[-len(fade) :] *= fade[::-1]
        mix_in(samples, now - len(fade) / RATE / 2, played)
        notes.append((now, key))
        now += (len(played) - len(fade)) / RATE
    return finished("slurred", in_room(samples[: int(RATE * now)], room, rng), notes, rng)


def ringing(sounds: list[Sound], room: np.ndarray, rng: Random) -> Phrase:
    """Plucks as a player leaves them: strings ring on, fingers lift and tap, and an open string joins in."""
    samples, notes, now, key = np.zeros(30 * RATE), [], 0.3, sounds[len(sounds) // 2][1]
    beat = rng.uniform(0.14, 0.3)
    while now < 25:
        sound, key = next_sound(sounds, key, 0, rng)
        gap, gain = beat * rng.choice((1, 1, 1, 2, 2, 4)), 10 ** (rng.uniform(-6, 0) / 20)
        damped = gap * rng.choice((0.6, 0.85, 1, 1))
        past = np.maximum(np.arange(len(sound)) / RATE - damped, 0)
        mix_in(samples, now, gain * sound * np.exp(-past / rng.choice((0.01, 0.01, 0.03, 0.2))))
        if rng.random() < 0.3:
            lifted = soxr.resample(sound[int(RATE * damped) :][: RATE // 4], RATE, RATE * 2 ** (1 / 12))
            mix_in(
                samples, now + damped, 0.3 * gain * lifted * np.exp(-np.arange(len(lifted)) / (0.03 * RATE))
            )
        if rng.random() < 0.3:
            tap = sounds[rng.integers(len(sounds))][0]
            tap = tap * np.exp(-np.arange(len(tap)) / (RATE * rng.choice((0.005, 0.02, 0.4))))
            mix_in(samples, now + min(damped, gap - 0.05), tap * 10 ** (rng.uniform(-36, -20) / 20))
        notes.append((now, key))
        now += gap
    return finished("ringing", in_room(samples[: int(RATE * now)], room, rng), notes, rng)


def recorded_phrases(folder: Path, rooms: list[np.ndarray], rng: Random) -> Iterator[Phrase]:
    instruments: dict[str, list[Sound]] = {}
    with (folder / "notes.csv").open() as file:
        for row in csv.DictReader(file):
            sound = trimmed(folder / row["file"])
            instruments.setdefault(row["file"].split("/")[0], []).append((sound, float(row["midi"])))
    for name, sounds in instruments.items():
        plucked, room = any(word in name for word in PLUCKED), rooms[rng.integers(len(rooms))]
        yield joined("plucked" if plucked else "joined", sounds, 50 if plucked else 35, (0.09, 0.55), rng)
        yield joined("held", sounds, 6, (1.0, 3.0), rng)
        if plucked:
            yield ringing(sounds, room, rng)
        elif any(word in name for word in SUSTAINED):
            yield slurred([sound for sound in sounds if len(sound[0]) > 0.6 * RATE], room, rng)


def melody(low: int, high: int, count: int, rng: Random) -> list[int]:
    keys = [int(rng.integers(low, high))]
    while len(keys) < count:
        key = keys[-1] + int(rng.choice(STEPS) * rng.choice((-1, 1)))
        keys += [key] * (low <= key <= high)
    return keys


def render(font: Path, program: int, notes: list[Played]) -> np.ndarray:
    """The even notes in one column and the odd ones in another, so that each can be measured alone."""
    timed = [(0.0, mido.Message("program_change", channel=n, program=program)) for n in (0, 1)]
    timed += [(0.0, mido.Message("control_change", channel=n, control=10, value=127 * n)) for n in (0, 1)]
    for number, (onset, offset, key, velocity) in enumerate(notes):
        timed.append((onset, mido.Message("note_on", channel=number % 2, note=key, velocity=velocity)))
        timed.append((offset, mido.Message("note_off", channel=number % 2, note=key)))
    track, now = mido.MidiTrack(), 0
    for seconds, message in sorted(timed, key=lambda item: item[0]):
        track.append(message.copy(time=round(1000 * seconds) - now))
        now = round(1000 * seconds)
    with tempfile.TemporaryDirectory() as folder:
        score, sound = Path(folder, "melody.mid"), Path(folder, "melody.wav")
        mido.MidiFile(ticks_per_beat=500, tracks=[track]).save(score)
        options = f"-niq -R 0 -C 0 -g 0.5 -r {2 * RATE} -O float -o synth.dynamic-sample-loading=1".split()
        subprocess.run(["fluidsynth", *options, "-F", sound, font, score], check=True, capture_output=True)
        return soxr.resample(soundfile.read(sound)[0], 2 * RATE, RATE)[: int(RATE * (notes[-1][1] + 0.5))]


def audible_onset(samples: np.ndarray, note: Played) -> float:
    """A sampled bow or reed speaks well after its key: this is when it reaches a third of its peak."""
    start = abs(samples[int(RATE * note[0]) : int(RATE * min(note[1], note[0] + 0.3))])
    return note[0] + float(np.argmax(start > start.max() / 3)) / RATE


def in_room(samples: np.ndarray, room: np.ndarray, rng: Random) -> np.ndarray:
    echo = room[np.argmax(abs(room)) + 40 :][:RATE]
    wet = fftconvolve(samples, echo)[: len(samples)]
    return samples + wet * samples.std() / wet.std() * 10 ** (rng.uniform(-24, -6) / 20)


def rendered_phrases(font: Path, rooms: list[np.ndarray], rng: Random) -> Iterator[Phrase]:
    for kind, programs, beats in (
        ("legato", 2 * list(BOWED_AND_BLOWN.items()), (0.3, 0.5)),
        ("riff", list(GUITARS.items()), (0.11, 0.22)),
        ("run", list((BOWED_AND_BLOWN | GUITARS).items()), (0.075, 0.11)),
    ):
        for program, (low, high) in programs:
            beat, now, notes = rng.uniform(*beats), 0.3, []
            keys = melody(low, high, 22 if kind == "legato" else 50, rng)
            for key, following in zip(keys, [*keys[1:], 0], strict=True):
                length = beat * rng.choice((1, 1, 2, 2, 4) if kind == "legato" else (1, 1, 1, 2, 2, 4))
                early = rng.uniform(0.02, 0.09) if key == following else rng.uniform(-0.02, 0.05)
                notes.append((now, now + length - early * min(1, 3 * beat), key, int(rng.integers(65, 115))))
                now += length + beat * (rng.random() < 0.1)
            apart = render(font, program, notes)
            heard = [(audible_onset(apart[:, i % 2], note), float(note[2])) for i, note in enumerate(notes)]
            yield finished(kind, in_room(apart.sum(1), rooms[rng.integers(len(rooms))], rng), heard, rng)


def sung_phrase(rng: Random) -> Phrase:
    """A voice-like tone that slides between its notes, with vibrato, tremolo and dips for repeats."""
    keys = melody(45, 76, 20, rng)
    sung = keys + rng.normal(0, 0.1, len(keys))
    lengths = (RATE * rng.uniform(0.25, 1.2, len(keys))).astype(int)
    starts = np.cumsum(lengths) - lengths
    time = np.arange(lengths.sum()) / RATE
    slide = np.hanning(int(RATE * rng.uniform(0.02, 0.16)) | 1)
    steps = np.pad(np.repeat(sung, lengths), len(slide) // 2, "edge")
    wobble = np.sin(2 * np.pi * rng.uniform(4.5, 7) * time + np.sin(2 * time))
    pitch = fftconvolve(steps, slide / slide.sum(), "valid") + rng.uniform(0.1, 1.1) * wobble
    decibels = rng.uniform(0, 3) * wobble
    for start in starts[1:][np.diff(keys) == 0]:
        decibels -= rng.uniform(10, 25) * np.exp(-(((time - start / RATE + 0.015) / 0.025) ** 2))
    hz = 440 * 2 ** ((pitch - 69) / 12)
    phase, formant = 2 * np.pi * np.cumsum(hz) / RATE, rng.uniform(500, 1200)
    gains = ((k * hz < 7000) * (1 + 3 / (1 + ((k * hz - formant) / 150) ** 2)) / k**1.3 for k in range(1, 13))
    samples = sum(gain * np.sin(k * phase) for k, gain in enumerate(gains, 1)) * 10 ** (decibels / 20)
    return finished("sung", np.pad(samples, RATE // 4), [*zip(starts / RATE + 0.25, sung, strict=True)], rng)


def phrases(data: Path, font: Path, rng: Random) -> Iterator[Phrase]:
    """`data` holds notes/ with its notes.csv, and rooms/."""
    rooms = [read_mono(path) for path in sorted(data.glob("rooms/*.flac"))]
    yield from recorded_phrases(data / "notes", rooms, rng)
    yield from rendered_phrases(font, rooms, rng)
    yield from (sung_phrase(rng) for _ in range(16))
