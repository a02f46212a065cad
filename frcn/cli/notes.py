"""frcn notes"""

import argparse
import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from ..outputs.midi import PLAIN_TEMPO, Contour, write_midi
from ..outputs.note import HEADER, Note, NoteEvent, row
from ..outputs.note_plot import draw_notes
from ..outputs.plot import Picture
from ..outputs.rhythm import checked_shortest, on_grid, without_brief
from ..outputs.tuning import AUTO, CONCERT_A4, checked_a4, find_a4, renamed
from ..tracker import Tracker
from ..transcription import NoteFinder
from . import batch

TEMPOS = (10, 1000)
DIVISIONS = (1, 96)


def between(kind: Callable[[str], float], low: float, high: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not low <= (value := kind(text)) <= high:
            raise argparse.ArgumentTypeError(f"must be from {low} to {high}, not {text}")
        return value

    number.__name__ = "whole number" if kind is int else "number"  # for argparse's message
    return number


def reference(text: str) -> float | str:
    try:
        return AUTO if text.strip().lower() == AUTO else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be a number of Hz or {AUTO}, not {text!r}") from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    batch.add_arguments(parser, "notes")
    parser.add_argument(
        "--a4",
        type=reference,
        default=CONCERT_A4,
        metavar=f"HZ|{AUTO}",
        help=f"the reference pitch; {AUTO} finds each recording's own (default: %(default)g)",
    )
    parser.add_argument("--midi", action="store_true", help="also write <stem>.mid")
    parser.add_argument("--bend", action="store_true", help="the same, with the contour as pitch bend")
    parser.add_argument(
        "--shortest",
        type=float,
        default=0,
        metavar="MS",
        help="join briefer notes to a neighbour, or drop them",
    )
    parser.add_argument(
        "--tempo",
        type=between(float, *TEMPOS),
        metavar="BPM",
        help=f"of the MIDI file and the grid (default: {PLAIN_TEMPO})",
    )
    parser.add_argument(
        "--grid",
        type=between(int, *DIVISIONS),
        metavar="DIVISIONS",
        help="move notes to that many divisions of the beat: 4 for sixteenths, 3 for triplets",
    )


def events_of(job: batch.Job, stream: Tracker, picture: Picture | None) -> Iterator[NoteEvent]:
    finder = NoteFinder(stream)  # the reference changes only the notes' names, which are given later
    for block in job.blocks:
        track = stream.push(block)
        if picture:
            picture.add(block, track)
        yield from finder.push(track)
    track = stream.flush()
    if picture:
        picture.add(np.empty(0, np.float32), track)
    yield from finder.push(track)
    yield from finder.flush()


def notes_among(events: Iterable[NoteEvent], contour: Contour | None) -> Iterator[Note]:
    for event in events:
        if contour:
            contour.add(event)
        if event.note:
            yield event.note


def own_a4(job: batch.Job, notes: list[Note]) -> float:
    if a4 := find_a4(notes):
        job.say(f"A4 is {a4:.1f} Hz, {1200 * math.log2(a4 / CONCERT_A4):+.0f} cents from {CONCERT_A4:g}")
    else:
        job.say(f"found no tuning, so A4 stays at {CONCERT_A4:g} Hz")
    return a4 or CONCERT_A4


def write(arguments: argparse.Namespace, shortest: float, job: batch.Job, stream: Tracker) -> None:
    midi_path = job.path(".mid") if arguments.midi or arguments.bend else None
    picture = Picture(stream.transform, job.rate) if arguments.plot else None
    contour = Contour() if arguments.bend else None
    tempo = arguments.tempo or (PLAIN_TEMPO if arguments.grid else None)
    a4 = CONCERT_A4 if arguments.a4 == AUTO else arguments.a4
    written: list[Note] = []
    heard: list[Note] = []
    with job.text(".notes.csv") as file:
        file.write(HEADER)
        file.flush()
        notes: Iterable[Note] = notes_among(events_of(job, stream, picture), contour)
        if arguments.a4 == AUTO:
            notes = list(notes)
            a4 = own_a4(job, notes)
        notes = without_brief(renamed(notes, a4), shortest)
        pairs = (
            on_grid(notes, 60 / tempo / arguments.grid)
            if tempo and arguments.grid
            else ((n, n) for n in notes)
        )
        for note, original in pairs:
            file.write(row(note))
            file.flush()
            if midi_path or picture:
                written.append(note)
                heard.append(original)
    if midi_path:
        write_midi(midi_path, written, contour, a4, tempo, heard)
    if picture:
        picture.save(job.path(".notes.png"), job.title, partial(draw_notes, written, stream.transform))


def run(arguments: argparse.Namespace) -> int:
    if arguments.a4 != AUTO:
        checked_a4(arguments.a4)
    return batch.run(arguments, partial(write, arguments, checked_shortest(arguments.shortest)))
