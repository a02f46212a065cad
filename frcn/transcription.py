"""Notes from Python, by the same C as in firmware."""

import ctypes
import math
import struct
import threading

from numpy.typing import ArrayLike

from .codegen.base.errors import InputError
from .codegen.model.transform import RATE
from .outputs.note import Note, NoteEvent, NoteKind, named_note
from .outputs.track import PITCH_BYTES, Track
from .tracker import Tracker, default_tracker

EVENT = struct.Struct("IIffII")  # frcn_note_event
KINDS: dict[int, NoteKind] = {1: "on", 2: "bend", 3: "off"}
MIDI_BYTES = 3
BLOCK = 256  # frames in one call to C


class NoteFinder:
    """Finds notes in one stream of a tracker's results: `finder.push(tracker.push(samples))`."""

    def __init__(self, tracker: Tracker | None = None, *, a4: float = 440.0) -> None:
        """The tracker's model decides how long to deliberate. `a4` is the Hz by which notes are named."""
        if not 0 < a4 < math.inf:
            raise InputError(f"a4 must be a frequency above 0 Hz, not {a4!r}")
        tracker = tracker or default_tracker()
        self._c, self._hop, self._a4 = tracker._library.c, tracker.hop, a4
        state_bytes, most_events = (ctypes.c_uint32 * 2).in_dll(self._c, "frcn_notes_sizes")
        self._state, self._lock = (ctypes.c_uint32 * (state_bytes // 4))(), threading.Lock()
        self._events = ctypes.create_string_buffer(BLOCK * most_events * EVENT.size)
        self._onset = 0.0
        self._c.frcn_notes_init(self._state)

    def _read(self, count: int) -> list[NoteEvent]:
        events, message = [], ctypes.create_string_buffer(MIDI_BYTES)
        for at in range(0, count * EVENT.size, EVENT.size):
            kind, index, hz, bend, key, velocity = EVENT.unpack_from(self._events, at)
            time, name = index * self._hop / RATE, KINDS[kind]
            if name == "on":
                self._onset = time
            note = named_note(self._onset, time, hz, velocity, self._a4) if name == "off" else None
            self._c.frcn_note_midi(ctypes.byref(self._events, at), 0, message)
            events.append(NoteEvent(name, time, hz, key, bend, velocity, message.raw, note))
        return events

    def push(self, track: Track) -> list[NoteEvent]:
        """Take the stream's next frames, and return the events now known."""
        if not isinstance(track, Track):
            raise InputError(f"a NoteFinder takes what Tracker.push returns, not {type(track).__name__}")
        if len(track) and track.hop != self._hop:
            raise InputError("this track is of a model with another hop: give NoteFinder its tracker")
        events, records = [], track.records
        with self._lock:
            for at in range(0, len(records), BLOCK * PITCH_BYTES):
                block = records[at : at + BLOCK * PITCH_BYTES]
                count = len(block) // PITCH_BYTES
                events += self._read(self._c.frcn_notes_push_block(self._state, block, count, self._events))
        return events

    def flush(self) -> list[NoteEvent]:
        """End the sounding note, if there is one, and start afresh."""
        with self._lock:
            return self._read(self._c.frcn_notes_flush(self._state, self._events))


def notes(
    samples: ArrayLike, rate: float = RATE, *, tracker: Tracker | None = None, a4: float = 440.0
) -> list[Note]:
    """The notes of a whole recording, by the default model unless `tracker` has another."""
    tracker = tracker or default_tracker()
    finder = NoteFinder(tracker, a4=a4)
    events = finder.push(tracker.track(samples, rate)) + finder.flush()
    return [event.note for event in events if event.note]
