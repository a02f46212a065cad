"""Single notes joined into phrases, in which one note cuts off another or follows a pause."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ...codegen.model.transform import RATE
from .clip import Clip, Random, log_uniform, transposed
from .synthesizer import LABEL_STEP

NOTES_IN_A_PHRASE = 5
NEIGHBOURS = 24  # notes that are listed together are mostly of one instrument
ONSET_SHARE = 0.1  # of a note's peak
LATEST_FIRST_LABEL = 0.2  # seconds after the onset
LEAD = 16  # samples before the onset


class Note(NamedTuple):
    clip: Clip
    hz: float


def from_onset(clip: Clip) -> Note | None:
    """An estimator needs some periods to find a note, which has its pitch from its onset all the same."""
    samples = clip.samples - clip.samples.mean()
    peak = abs(samples).max(initial=0)
    start = max(0, int(np.argmax(abs(samples) >= ONSET_SHARE * peak)) - LEAD)
    times = np.arange(0, len(samples) - start, LABEL_STEP) / RATE
    hz, voicing = clip.labels_at(times + start / RATE)
    known = np.flatnonzero(hz)
    if not peak or len(known) < 20 or times[known[0]] > LATEST_FIRST_LABEL:
        return None
    settled = known[6]
    hz[:settled] = np.median(hz[known[6:20]])
    voicing[:settled] = 1
    return Note(Clip(samples[start:] / peak, times, hz, voicing), float(np.median(hz[known])))


def following(before: Note, notes: Iterable[Note], rng: Random) -> Note:
    near = [note for note in notes if 0.04 < abs(np.log2(note.hz / before.hz)) < 1.04]
    if len(near) > 2:
        return near[rng.integers(len(near))]
    octaves = rng.integers(-7, 8) / 12
    return Note(transposed(before.clip, octaves), before.hz * 2**octaves)


def phrase(notes: list[Note], rng: Random) -> Clip:
    samples = np.zeros(len(notes) * RATE, np.float32)
    hz, voicing = np.zeros((2, len(samples) // LABEL_STEP))
    step = int(rng.integers(10, 40))
    for note in notes:
        steps = min(int(rng.integers(40, 200)), len(note.clip.samples) // LABEL_STEP)
        rings_on = round(log_uniform(rng, 100, 1600)) * (rng.random() < 0.25)
        sound = note.clip.samples[: steps * LABEL_STEP + rings_on] * log_uniform(rng, 0.2, 1)
        fade = min(len(sound), rings_on + round(log_uniform(rng, 40, 300)))
        sound[-fade:] *= np.linspace(1, 0, fade) ** (2 if rings_on else 1)
        samples[step * LABEL_STEP :][: len(sound)] += sound
        labels = note.clip.labels_at(np.arange(steps) * LABEL_STEP / RATE)
        hz[step : step + steps], voicing[step : step + steps] = labels
        step += steps
        voicing[step : step + rings_on // LABEL_STEP] = np.nan
        step += int(rng.integers(10, 80)) * (rng.random() < 0.35)
    times = np.arange(step) * LABEL_STEP / RATE
    return Clip(samples[: step * LABEL_STEP], times, hz[:step], voicing[:step])


def phrases(clips: Iterable[Clip], copies: int, rng: Random) -> Iterator[Clip]:
    """`copies` phrases that start with each note, and go on with those listed before it."""
    recent: deque[Note] = deque(maxlen=NEIGHBOURS)
    for first in filter(None, map(from_onset, clips)):
        recent.append(first)
        for _ in range(copies):
            notes = [first]
            while len(notes) < NOTES_IN_A_PHRASE:
                notes.append(following(notes[-1], recent, rng))
            yield phrase(notes, rng)
