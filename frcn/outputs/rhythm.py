"""Changes to the times of notes: leaving out the briefest, and moving the rest to a grid."""

from collections.abc import Iterable, Iterator
from numbers import Real

from ..codegen.base.errors import InputError
from ..inputs.notices import warn
from .note import Note

LONGEST_SHORTEST = 60_000  # ms
TOUCHING = 0.03  # seconds between two notes
NEAR = 2  # semitones: a brief note that is this near a longer one is its scoop or its fall
ROUNDING = 1e-6  # seconds


def checked_shortest(milliseconds: object) -> float:
    """The same in seconds."""
    if not isinstance(milliseconds, Real) or not 0 <= float(milliseconds) <= LONGEST_SHORTEST:
        raise InputError(f"shortest must be from 0 to {LONGEST_SHORTEST} milliseconds, not {milliseconds!r}")
    if 0 < float(milliseconds) < 1:
        warn(f"shortest is in milliseconds, so {milliseconds} leaves every note as it is")
    return float(milliseconds) / 1000


def length(note: Note) -> float:
    return note.offset - note.onset


def joined(first: Note, second: Note) -> Note:
    return max(first, second, key=length)._replace(onset=first.onset, offset=second.offset)


def without_brief(notes: Iterable[Note], shortest: float) -> Iterator[Note]:
    """A note of less than `shortest` seconds joins a neighbour that it touches and is near, or is dropped.

    One that interrupts a key leaves that key whole.
    """
    if not shortest:
        yield from notes
        return

    def brief(note: Note) -> bool:
        return length(note) < shortest - ROUNDING

    last: Note | None = None
    interrupted_until = -1.0  # the end of a brief note at another key, straight after `last`
    for note in notes:
        if last:
            apart, touches = abs(note.midi - last.midi), note.onset - last.offset <= TOUCHING
            resumes = not apart and note.onset - interrupted_until <= TOUCHING
            belongs = (brief(last) or brief(note)) and apart <= (NEAR if brief(last) != brief(note) else 0)
            interrupts = touches and apart and brief(note) and not brief(last)
            interrupted_until = note.offset if interrupts else -1.0
            if resumes or (touches and belongs):
                last = joined(last, note)
                continue
            if interrupts:
                continue
            if not brief(last):
                yield last
        last = note
    if last and not brief(last):
        yield last


def on_grid(notes: Iterable[Note], step: float) -> Iterator[tuple[Note, Note]]:
    """Each note at the nearest multiples of `step` seconds, and as it was. A tie keeps the longer."""

    def moved(note: Note, limit: float = float("inf")) -> tuple[Note, Note]:
        start = round(note.onset / step)
        end = min(max(round(note.offset / step), start + 1), limit)
        return note._replace(onset=start * step, offset=end * step), note

    last: Note | None = None
    for note in notes:
        start = round(note.onset / step)
        if last and start == round(last.onset / step):
            last = max(last, note, key=length)
            continue
        if last:
            yield moved(last, start)
        last = note
    if last:
        yield moved(last)
