"""frcn notes"""

import argparse
from collections.abc import Iterator
from functools import partial

import numpy as np

from ..outputs.note import HEADER, Note, NoteEvent, row
from ..outputs.note_plot import draw_notes
from ..outputs.plot import Picture
from ..tracker import Tracker
from ..transcription import NoteFinder
from . import batch


def add_arguments(parser: argparse.ArgumentParser) -> None:
    batch.add_arguments(parser, "notes")
    parser.add_argument("--midi", action="store_true", help="also write <stem>.mid")
    parser.add_argument("--bend", action="store_true", help="the same, with the contour as pitch bend")


def events_of(job: batch.Job, stream: Tracker, a4: float, picture: Picture | None) -> Iterator[NoteEvent]:
    finder = NoteFinder(stream, a4=a4)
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


def write(arguments: argparse.Namespace, job: batch.Job, stream: Tracker) -> None:
    picture = Picture(stream.transform, job.rate) if arguments.plot else None
    notes: list[Note] = []
    bends: list[NoteEvent] = []
    with job.text(".notes.csv") as file:
        file.write(HEADER)
        file.flush()
        for event in events_of(job, stream, arguments.a4, picture):
            if event.note:
                file.write(row(event.note))
                file.flush()
                notes.append(event.note)
            elif event.kind == "bend" and arguments.bend:
                bends.append(event)
    if arguments.midi or arguments.bend:
        from ..outputs.midi import write_midi  # mido is slow to import

        write_midi(job.path(".mid"), notes, bends if arguments.bend else None, arguments.a4)
    if picture:
        picture.save(job.path(".notes.png"), job.title, partial(draw_notes, notes, stream.transform))


def run(arguments: argparse.Namespace) -> int:
    return batch.run(arguments, partial(write, arguments))
