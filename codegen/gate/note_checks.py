"""What the note finder must give: the reference of frcn_self_test_notes.c."""

from itertools import count

import numpy as np

from ..model.transform import Transform
from ..stages.notes import BEND, ON, Event, Finder, Pitch
from ..stages.part import Part
from .digests import Expectations, disturbed
from .stage_checks import LEVEL, PITCH, RIVAL_SHARE, VOICING, course

PHRASE_FRAMES = 160
NOTES_ERROR = 1e-4  # in semitones
NOTES_DISTURBANCE = 5e-6


def phrase(first: int) -> np.ndarray:
    """A row for each frame: frequency, confidence, level and attack."""
    pitch, voicing, level, attack = (
        course(quantity, wavering, first, PHRASE_FRAMES)
        for quantity, wavering in ((PITCH, 1 / 32), (VOICING, 0.25), (LEVEL, 0.25), (RIVAL_SHARE, 1))
    )
    return np.c_[
        300 + 50 * pitch, 0.75 + 0.25 * voicing, 16 * level - 32, np.where(attack > 0.875, 16, 1 + attack)
    ]


def midi_words(event: Event) -> tuple[int, float]:
    """The kind of message, and its data as one number."""
    if event.kind == BEND:
        return 0xE, min(max(8192 + 4096 * event.bend, 0), 16383)
    return (0x9, event.key + 128 * event.velocity) if event.kind == ON else (0x8, event.key + 128 * 64)


def heard(transform: Transform, first: int, rows: np.ndarray) -> np.ndarray:
    voiced = course(VOICING, 0.25, first, len(rows)) > -0.5
    pitches = ((first + i, *row[:2], voiced[i], *row[2:]) for i, row in enumerate(rows.tolist()))
    finder, found = Finder(transform, first), []
    for event in (event for pitch in pitches for event in finder.push(Pitch._make(pitch))):
        status, data = midi_words(event)
        found += [event.frame % 16 + event.key % 16 + status, event.bend + data / 8192]
    return np.array([*found, len([*finder.flush()])])


def expect_notes(transform: Transform, expected: Expectations) -> Part:
    """Takes the first phrase in which no decision is a near tie."""
    for first in count(PHRASE_FRAMES, PHRASE_FRAMES):
        rows = phrase(first)
        exact = heard(transform, first, rows)
        trials = (heard(transform, first, trial) for trial in disturbed(rows, NOTES_DISTURBANCE * rows, 4))
        if all(trial.shape == exact.shape and abs(trial - exact).max() < 1e-3 for trial in trials):
            break
    expected.floats(exact, NOTES_ERROR)
    return Part({"TEST_PHRASE": first, "TEST_PHRASE_FRAMES": PHRASE_FRAMES})
