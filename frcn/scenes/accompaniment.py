"""A backing band of bass, chords, drums and a counter-melody, played from a General MIDI sound font."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import mido
import numpy as np

from ..codegen.model.transform import RATE
from .chance import Random
from .fluidsynth import rendered
from .mixing import in_room
from .rooms import simulated_room

SONG_SECONDS = 8
SCALE = (0, 2, 4, 5, 7, 9, 11)
BASSES = (32, 33, 34, 35, 38, 39, 43)
CHORDS = (0, 0, 1, 2, 4, 5, 16, 18, 24, 25, 25, 26, 27, 29, 46, 48, 49, 50, 52, 61, 88, 89)
LEADS = (0, 8, 11, 22, 24, 27, 40, 48, 65, 68, 73, 80)
DRUM_CHANNEL, KICK, SNARE, HI_HAT, CRASH = 9, 36, 38, 42, 49
VOLUME, ALL_SOUND_OFF = 7, 120


class Note(NamedTuple):
    start: float  # in eighths
    length: float
    key: int


class Player(NamedTuple):
    channel: int
    program: int
    notes: list[Note]


def key_of(degree: int, tonic: int) -> int:
    octave, step = divmod(int(degree), len(SCALE))
    return tonic + 12 * octave + SCALE[step]


def rhythm(rng: Random, bars: int) -> Iterator[tuple[int, int]]:
    """The start and the length of each stroke, in a pattern that every bar repeats."""
    starts = np.flatnonzero(np.append(True, rng.random(7) < rng.choice([0, 0.2, 0.5, 1])))
    for bar in range(bars):
        yield from zip(8 * bar + starts, np.diff(starts, append=8), strict=True)


def chords(rng: Random, roots: np.ndarray, tonic: int) -> list[Note]:
    degrees = (0, 2, 4, 7, 9, 11)[: rng.integers(3, 7)]
    broken, strum = rng.random() < 0.4, rng.choice([0, 0.05])
    notes = []
    for count, (start, length) in enumerate(rhythm(rng, len(roots))):
        keys = [key_of(roots[start // 8] + degree, tonic) for degree in degrees]
        if broken:
            notes.append(Note(start, 8 - start % 8, keys[count % len(keys)]))
        else:
            notes += [Note(start + strum * at, length - strum * at, key) for at, key in enumerate(keys)]
    return notes


def band(rng: Random, bars: int) -> Iterator[Player]:
    tonic, roots = int(rng.integers(24, 34)), rng.choice([0, 1, 2, 3, 4, 5], bars)
    for channel in range(rng.integers(1, 4)):
        yield Player(channel, rng.choice(CHORDS), chords(rng, roots, tonic + 12 * int(rng.integers(1, 4))))
    if rng.random() < 0.8:
        line = [Note(at, length, key_of(roots[at // 8], tonic)) for at, length in rhythm(rng, bars)]
        yield Player(3, rng.choice(BASSES), line)
    if rng.random() < 0.35:
        walk = np.cumsum(rng.integers(-2, 3, 8 * bars)).clip(-5, 9)
        line = [Note(at, length, key_of(walk[at], tonic + 43)) for at, length in rhythm(rng, bars)]
        yield Player(4, rng.choice(LEADS), line)
    if rng.random() < 0.7:
        hits = [Note(at, 1, key) for key in (KICK, HI_HAT) for at, _ in rhythm(rng, bars)]
        hits += [Note(at, 1, SNARE) for at in range(2, 8 * bars, 4)]
        yield Player(DRUM_CHANNEL, rng.choice([0, 8, 16, 24]), [*hits, Note(0, 8, CRASH)])


def song(rng: Random) -> Iterator[tuple[float, mido.Message]]:
    """Messages with their seconds. The band is tuned a little off, as recordings are."""
    eighth, bend = 30 / rng.uniform(60, 140), int(rng.normal(0, 600))
    for player in band(rng, int(SONG_SECONDS / eighth / 8) + 1):
        on = {"channel": player.channel}
        yield 0, mido.Message("program_change", program=int(player.program), **on)
        yield 0, mido.Message("control_change", control=VOLUME, value=int(rng.integers(70, 115)), **on)
        yield 0, mido.Message("pitchwheel", pitch=bend, **on)
        for start, length, key in player.notes:
            if eighth * start < SONG_SECONDS - 0.05:
                end = min(eighth * (start + 0.95 * length), SONG_SECONDS - 0.01)
                yield (
                    eighth * start,
                    mido.Message("note_on", note=key, velocity=int(rng.integers(65, 110)), **on),
                )
                yield end, mido.Message("note_off", note=key, **on)
        yield SONG_SECONDS, mido.Message("control_change", control=ALL_SOUND_OFF, **on)


def accompaniment(font: Path, count: int, rng: Random) -> Iterator[np.ndarray]:
    """`count` songs, most of them in a room."""
    track, now = mido.MidiTrack(), 0
    for index in range(count):
        for seconds, message in sorted(song(rng), key=lambda timed: timed[0]):
            tick = round(1000 * (SONG_SECONDS * index + seconds))
            track.append(message.copy(time=tick - now))
            now = tick
    score = io.BytesIO()
    # 500 ticks a beat at the default tempo make a tick one millisecond.
    mido.MidiFile(ticks_per_beat=500, tracks=[track]).save(file=score)
    samples, length = rendered(font, score.getvalue()), SONG_SECONDS * RATE
    for index in range(count):
        sound = samples[index * length :][:length]
        yield in_room(sound, simulated_room(rng)) if rng.random() < 0.6 else sound
