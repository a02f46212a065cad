"""Notes as a standard MIDI file. The bytes are made here, since an hour of bends is 360,000 messages."""

import math
import struct
from array import array
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from ..codegen.base.files import replacing
from .note import A4_KEY, Note, NoteEvent

PLAIN_TEMPO, PLAIN_TICKS = 120, 500  # beats a minute and ticks a beat, at which a tick is a millisecond
METRICAL_TICKS = 960  # which triplets divide
USUAL_BEND_RANGE, WIDEST_BEND_RANGE = 2, 24  # semitones
BEND_CENTRE = 8192
NOTE_OFF, NOTE_ON, CONTROL_CHANGE, PITCH_BEND = 0x80, 0x90, 0xB0, 0xE0
PLAIN_RELEASE = 64
SET_TEMPO, END_OF_TRACK, NOTHING = b"\xff\x51\x03", b"\xff\x2f\0", b"\xff\x01\0"
LONGEST_WAIT = 0x0FFFFFFF  # ticks


class Contour:
    """The pitch within notes, from their events, in 12 bytes a bend."""

    def __init__(self, events: Iterable[NoteEvent] = ()) -> None:
        self._times, self._hz = array("d"), array("f")
        for event in events:
            self.add(event)

    def add(self, event: NoteEvent) -> None:
        if event.kind == "bend":
            self._times.append(event.time)
            self._hz.append(event.frequency)
        elif event.note:  # a note may prove to have ended before its last bends
            kept = bisect_left(self._times, event.time)
            del self._times[kept:], self._hz[kept:]

    def bends(self, note: Note, a4: float) -> tuple[np.ndarray, np.ndarray]:
        """Shares of the note's length, and semitones from its key. The first is moved to its onset."""
        first, end = bisect_left(self._times, note.onset), bisect_left(self._times, note.offset)
        times, hz = (
            np.array(self._times[first:end] or [0.0]),
            np.array(self._hz[first:end] or [note.frequency]),
        )
        shares = np.r_[0, (times[1:] - note.onset) / (note.offset - note.onset)]
        return shares, A4_KEY + 12 * np.log2(hz / a4) - note.midi


def wheel_message(share: float) -> bytes:
    position = min(max(round(BEND_CENTRE * (1 + share)), 0), 2 * BEND_CENTRE - 1)
    return bytes((PITCH_BEND, position & 127, position >> 7))


def bend_range_messages(semitones: int) -> list[bytes]:
    """Choose registered parameter 0, set it, and choose none."""
    settings = ((101, 0), (100, 0), (6, semitones), (38, 0), (101, 127), (100, 127))
    return [bytes((CONTROL_CHANGE, control, value)) for control, value in settings]


def key_messages(note: Note) -> list[tuple[float, bytes]]:
    on, off = bytes((NOTE_ON, note.midi, note.velocity)), bytes((NOTE_OFF, note.midi, PLAIN_RELEASE))
    return [(note.onset, on), (note.offset, off)]


def bent_messages(
    notes: Sequence[Note], heard: Sequence[Note], contour: Contour, a4: float
) -> Iterator[tuple[float, bytes]]:
    widest = max(abs(contour.bends(note, a4)[1]).max() for note in heard)
    reach = min(max(math.ceil(widest), USUAL_BEND_RANGE), WIDEST_BEND_RANGE)
    yield from ((0, message) for message in (*bend_range_messages(reach), wheel_message(0)))
    for note, original in zip(notes, heard, strict=True):
        shares, bends = contour.bends(original, a4)
        times = note.onset + shares * (note.offset - note.onset)
        wheel = zip(map(float, times), map(wheel_message, map(float, bends / reach)), strict=True)
        on, off = key_messages(note)
        yield next(wheel)
        yield on
        yield from wheel
        yield off
    yield notes[-1].offset, wheel_message(0)


def wait_bytes(ticks: int) -> bytes:
    """Seven bits to a byte, of which all but the last have the top bit set."""
    repeats, ticks = divmod(ticks, LONGEST_WAIT)
    leading = [0x80 | ticks >> shift & 127 for shift in (21, 14, 7) if ticks >> shift]
    return (b"\xff\xff\xff\x7f" + NOTHING) * repeats + bytes((*leading, ticks & 127))


def write_midi(
    path: Path,
    notes: Sequence[Note],
    bend_events: Contour | Iterable[NoteEvent] | None,
    a4: float,
    tempo: float | None = None,
    heard: Sequence[Note] | None = None,
) -> None:
    """With `bend_events`, the pitch wheel follows the contour. `heard` has the notes as they were found."""
    beat_us, ticks = round(60e6 / (tempo or PLAIN_TEMPO)), METRICAL_TICKS if tempo else PLAIN_TICKS
    ticks_a_second = ticks * (tempo or PLAIN_TEMPO) / 60
    messages: Iterable[tuple[float, bytes]] = (pair for note in notes for pair in key_messages(note))
    if bend_events is not None and notes:
        contour = bend_events if isinstance(bend_events, Contour) else Contour(bend_events)
        messages = bent_messages(notes, heard or notes, contour, a4)
    track, now = bytearray(b"\0" + SET_TEMPO + beat_us.to_bytes(3, "big")), 0
    for seconds, message in messages:
        wait = max(round(ticks_a_second * seconds) - now, 0)
        track += wait_bytes(wait) + message
        now += wait
    track += b"\0" + END_OF_TRACK
    with replacing(path) as scratch, scratch.open("wb") as file:
        file.write(struct.pack(">4sIHHH4sI", b"MThd", 6, 0, 1, ticks, b"MTrk", len(track)))
        file.write(track)
