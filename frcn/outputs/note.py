"""A finished note, the events that lead up to one, and notes as CSV."""

import math
from typing import Literal, NamedTuple

from .rows import NOTE_NAMES

A4_KEY = 69
NoteKind = Literal["on", "bend", "off"]


class Note(NamedTuple):
    onset: float  # seconds
    offset: float
    frequency: float  # Hz, typical of the whole note
    midi: int  # the nearest key
    note: str  # its name, such as "C#4"
    velocity: int  # 1 to 127


class NoteEvent(NamedTuple):
    """An frcn_note_event. An "off" with no `note`, and the "on" after it, move a note to another key."""

    kind: NoteKind
    time: float  # seconds; a note's start and end are known a little later
    frequency: float  # Hz: as first heard (on), of this frame (bend), or of the whole note (off)
    key: int  # the same in all events from an "on" to its "off"
    bend: float  # semitones from `key` to `frequency`
    velocity: int
    message: bytes  # for a MIDI port, on the first channel
    note: Note | None  # the note that an "off" ends


def fractional_key(hz: float, a4: float) -> float:
    return A4_KEY + 12 * math.log2(hz / a4)


def named_note(onset: float, offset: float, hz: float, velocity: int, a4: float) -> Note:
    key = min(max(round(fractional_key(hz, a4)), 0), 127)
    return Note(onset, offset, hz, key, f"{NOTE_NAMES[key % 12]}{key // 12 - 1}", velocity)


HEADER = ",".join(Note._fields) + "\n"


def row(note: Note) -> str:
    return "{:.3f},{:.3f},{:.3f},{},{},{}\n".format(*note)
