"""frcn track"""

import argparse
from functools import partial

import numpy as np

from ..codegen.base.errors import InputError
from ..outputs.forms import FORMS
from ..outputs.grid import Grid
from ..outputs.plot import Picture
from ..outputs.tuning import CONCERT_A4, checked_a4
from ..tracker import Track, Tracker
from . import batch
from .arguments import positive

SHORTEST_HOP = 0.1  # ms


def add_arguments(parser: argparse.ArgumentParser) -> None:
    batch.add_arguments(parser, "f0")
    parser.add_argument("--notes", action="store_true", help="add the nearest note and the cents from it")
    parser.add_argument(
        "--a4", type=positive(float), default=CONCERT_A4, metavar="HZ", help="for note names (default: 440)"
    )
    parser.add_argument(
        "--hop", type=positive(float), metavar="MS", help="the time from row to row (default: the model's)"
    )
    parser.add_argument(
        "--as",
        dest="form",
        type=str.lower,
        choices=FORMS,
        default="csv",
        help="the output: two-column for mir_eval and Sonic Visualiser, mirex for the same with unvoiced "
        "frequencies negated, pitchtier for Praat (default: csv)",
    )


def write(arguments: argparse.Namespace, job: batch.Job, stream: Tracker) -> None:
    form, heard = FORMS[arguments.form], 0
    grid = Grid(arguments.hop / 1000) if arguments.hop else None
    picture = Picture(stream.transform, job.rate) if arguments.plot else None
    with job.text(form.suffix) as file:
        time_decimals = 6 if arguments.hop and arguments.hop % 1 else 3
        output = form(file, arguments.a4 if arguments.notes else None, time_decimals)

        def emit(samples: np.ndarray, track: Track) -> None:
            output.add(grid.push(track) if grid else track)
            if picture:
                picture.add(samples, track)

        for block in job.blocks:
            heard += len(block)
            emit(block, stream.push(block))
        emit(np.empty(0, np.float32), stream.flush())
        if grid:
            output.add(grid.flush(heard / job.rate))
        output.end(heard / job.rate)
    if picture:
        picture.save(job.path(".f0.png"), job.title)


def run(arguments: argparse.Namespace) -> int:
    if arguments.notes and arguments.form != "csv":
        raise InputError(f"--as {arguments.form} has no place for --notes")
    if arguments.hop and arguments.hop < SHORTEST_HOP:
        raise InputError(
            f"--hop is in milliseconds, from {SHORTEST_HOP} up; {arguments.hop:g} looks like seconds"
        )
    if arguments.notes:
        checked_a4(arguments.a4)
    return batch.run(arguments, partial(write, arguments))
