"""The reference pitch: checking one that is given, and finding a recording's own."""

from collections.abc import Iterable, Iterator, Sequence
from numbers import Real

import numpy as np

from ..codegen.base.errors import InputError
from ..codegen.stages.note_finder import HIGHEST_A4, LOWEST_A4
from ..inputs.notices import warn
from .note import Note, named_note

CONCERT_A4 = 440.0
USUAL_A4 = (300, 600)
AUTO = "auto"
LONGEST_VOTE = 1.0  # seconds of a note that count
LEAST_AGREEMENT = 0.2  # of the notes on a tuning, from 0 to 1; 0.2 is a scatter of about 30 cents


def checked_a4(a4: object) -> float:
    """Refuses an absurd reference, and warns of an unusual one."""
    if not isinstance(a4, Real) or not LOWEST_A4 <= float(a4) <= HIGHEST_A4:
        raise InputError(f"a4 must be a frequency from {LOWEST_A4} to {HIGHEST_A4} Hz, not {a4!r}")
    hz = float(a4)
    if not USUAL_A4[0] <= hz <= USUAL_A4[1]:
        warn(f"A4 at {hz:g} Hz is unusual: instruments are tuned between {USUAL_A4[0]} and {USUAL_A4[1]} Hz")
    return hz


def find_a4(notes: Sequence[Note]) -> float | None:
    """The reference, within a quarter tone of 440 Hz, that `notes` fit best. None if they fit none.

    It is the circular mean of their distances from the keys, so 45 cents flat and 45 sharp lie close.
    """
    if not notes:
        return None
    onsets, offsets, hz = np.array([note[:3] for note in notes]).T
    turns = 12 * np.log2(hz / CONCERT_A4)
    mean = np.average(np.exp(2j * np.pi * turns), weights=(offsets - onsets).clip(1e-3, LONGEST_VOTE))
    return (
        float(CONCERT_A4 * 2 ** (np.angle(mean) / (2 * np.pi) / 12)) if abs(mean) >= LEAST_AGREEMENT else None
    )


def renamed(notes: Iterable[Note], a4: float) -> Iterator[Note]:
    return (named_note(note.onset, note.offset, note.frequency, note.velocity, a4) for note in notes)
