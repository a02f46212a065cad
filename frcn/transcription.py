"""Notes from Python, by the same C as in firmware."""

import ctypes
import threading
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .codegen.base.errors import InputError
from .codegen.model.transform import RATE
from .codegen.stages.note_finder import BEND, OFF, ON
from .outputs.note import Note, NoteEvent, NoteKind, named_note
from .outputs.rhythm import checked_shortest, without_brief
from .outputs.track import PITCH_BYTES, Track
from .outputs.tuning import AUTO, CONCERT_A4, checked_a4, find_a4, renamed
from .tracker import Tracker, default_tracker

KINDS: dict[int, NoteKind] = {ON: "on", BEND: "bend", OFF: "off"}
BLOCK = 256  # frames in one call to C


class NoteFinder:
    """Finds notes in one stream of a tracker's results: `finder.push(tracker.push(samples))`."""

    reset_messages: tuple[bytes, ...]  # for a MIDI port: they announce the bend range and centre the wheel

    def __init__(self, tracker: Tracker | None = None, *, a4: float = CONCERT_A4) -> None:
        """The tracker's model decides how soon notes are announced. `a4` is the Hz of key 69."""
        if isinstance(a4, str) and a4 == AUTO:
            raise InputError(f'a4="{AUTO}" needs the whole recording: use frcn.notes, or give a frequency')
        self._a4 = checked_a4(a4)
        tracker = tracker or default_tracker()
        self._c, self._hop = tracker._library.c, tracker.hop
        sizes = (ctypes.c_uint32 * 5).in_dll(self._c, "frcn_notes_sizes")
        state_bytes, most_events, columns, midi_bytes, resets = sizes
        self._state, self._lock = (ctypes.c_uint32 * (state_bytes // 4))(), threading.Lock()
        self._rows = np.empty((BLOCK * most_events, columns))
        self._rows_address = ctypes.c_void_p(self._rows.ctypes.data)
        self._onset = 0.0
        self._c.frcn_notes_init(self._state)
        self._c.frcn_notes_set_a4(self._state, ctypes.c_float(self._a4))
        messages = np.empty((resets, midi_bytes), np.uint8)
        self._c.frcn_midi_reset(0, messages.ctypes)
        self.reset_messages = tuple(map(bytes, messages))

    def _read(self, count: int) -> list[NoteEvent]:
        events = []
        for kind, index, hz, key, bend, velocity, continues, *midi in self._rows[:count].tolist():
            time, name, note = index * self._hop / RATE, KINDS[kind], None
            if name == "on" and not continues:
                self._onset = time
            elif name == "off" and not continues:
                note = named_note(self._onset, time, hz, int(velocity), self._a4)
            message = bytes(map(int, midi))
            events.append(NoteEvent(name, time, hz, int(key), bend, int(velocity), message, note))
        return events

    def push(self, track: Track) -> list[NoteEvent]:
        """Take the stream's next frames, and return the events now known."""
        if not isinstance(track, Track):
            raise InputError(f"a NoteFinder takes what Tracker.push returns, not {type(track).__name__}")
        if track.regridded:
            raise InputError(
                "notes need the model's own frames: give the track from before `at`, or with no `hop_length`"
            )
        if len(track) and track.hop != self._hop:
            raise InputError("this track is of a model with another hop: give NoteFinder its tracker")
        events, records = [], track.records
        with self._lock:
            for at in range(0, len(records), BLOCK * PITCH_BYTES):
                block = records[at : at + BLOCK * PITCH_BYTES]
                count = len(block) // PITCH_BYTES
                events += self._read(
                    self._c.frcn_notes_push_block(self._state, block, count, self._rows_address)
                )
        return events

    def flush(self) -> list[NoteEvent]:
        """Decide on the last frames, end the sounding note, and start afresh."""
        with self._lock:
            return self._read(self._c.frcn_notes_drain_block(self._state, self._rows_address))


def notes(
    samples: ArrayLike,
    rate: float = RATE,
    *,
    tracker: Tracker | None = None,
    a4: float | Literal["auto"] = CONCERT_A4,
    shortest: float = 0,
) -> list[Note]:
    """The notes of a whole recording, by the default model unless `tracker` has another.

    `a4="auto"` names them by the tuning that `find_a4` finds. Notes briefer than `shortest` milliseconds
    are joined to a neighbour or dropped.
    """
    tracker, seconds = tracker or default_tracker(), checked_shortest(shortest)
    automatic = isinstance(a4, str) and a4 == AUTO
    finder = NoteFinder(tracker, a4=CONCERT_A4 if automatic else a4)  # type: ignore[arg-type]
    events = finder.push(tracker.track(samples, rate)) + finder.flush()
    found = [event.note for event in events if event.note]
    if automatic:
        found = list(renamed(found, find_a4(found) or CONCERT_A4))
    return list(without_brief(found, seconds))
