"""Notes as a standard MIDI file."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from pathlib import Path

import mido

from ..codegen.base.files import replacing
from .note import Note, NoteEvent, fractional_key

TICKS_A_BEAT = 500  # at 120 beats a minute, a tick is a millisecond
USUAL_BEND_RANGE, WIDEST_BEND_RANGE = 2, 24  # semitones
FULL_BEND = 8192
Bends = list[tuple[float, float]]  # seconds, and semitones from the note's key


def bends_within(note: Note, events: Sequence[NoteEvent], a4: float) -> Bends:
    """The first is moved to the note's onset, which came before the note was known."""
    first, end = (
        bisect_left(events, time, key=lambda event: event.time) for time in (note.onset, note.offset)
    )
    contour = [(event.time, event.frequency) for event in events[first:end]] or [(note.onset, note.frequency)]
    contour[0] = (note.onset, contour[0][1])
    return [(time, fractional_key(hz, a4) - note.midi) for time, hz in contour]


def bend_range_messages(semitones: int) -> list[mido.Message]:
    """Choose registered parameter 0, set it, and choose none."""
    settings = ((101, 0), (100, 0), (6, semitones), (38, 0), (101, 127), (100, 127))
    return [mido.Message("control_change", control=control, value=value) for control, value in settings]


def timed_messages(notes: Sequence[Note], bends: Sequence[Bends]) -> Iterator[tuple[float, mido.Message]]:
    widest = max((abs(bend) for some in bends for _, bend in some), default=0)
    reach = min(max(math.ceil(widest), USUAL_BEND_RANGE), WIDEST_BEND_RANGE)
    if any(bends):
        yield from ((0, message) for message in bend_range_messages(reach))
    for note, some in zip(notes, bends, strict=True):
        positions = ((time, round(FULL_BEND * bend / reach)) for time, bend in some)
        wheel = [
            (time, mido.Message("pitchwheel", pitch=min(max(position, -FULL_BEND), FULL_BEND - 1)))
            for time, position in positions
        ]
        yield from wheel[:1]
        yield note.onset, mido.Message("note_on", note=note.midi, velocity=note.velocity)
        yield from wheel[1:]
        yield note.offset, mido.Message("note_off", note=note.midi)


def write_midi(path: Path, notes: Sequence[Note], bend_events: Sequence[NoteEvent] | None, a4: float) -> None:
    """With `bend_events`, the pitch wheel follows the contour."""
    bends = [[] if bend_events is None else bends_within(note, bend_events, a4) for note in notes]
    track, now = mido.MidiTrack([mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(120))]), 0
    for seconds, message in timed_messages(notes, bends):
        message.time = round(1000 * seconds) - now
        now += message.time
        track.append(message)
    with replacing(path) as scratch:
        mido.MidiFile(type=0, ticks_per_beat=TICKS_A_BEAT, tracks=[track]).save(scratch)
