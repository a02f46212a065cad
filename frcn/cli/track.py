"""frcn track"""

import argparse
from functools import partial

import numpy as np

from ..inputs.listing import distinct_stems as distinct_stems
from ..outputs import rows
from ..outputs.plot import Picture
from ..tracker import Track, Tracker
from . import batch


def add_arguments(parser: argparse.ArgumentParser) -> None:
    batch.add_arguments(parser, "f0")
    parser.add_argument("--notes", action="store_true", help="add the nearest note and the cents from it")


def write(arguments: argparse.Namespace, job: batch.Job, stream: Tracker) -> None:
    a4 = arguments.a4 if arguments.notes else None
    picture = Picture(stream.transform, job.rate) if arguments.plot else None
    with job.text(".f0.csv") as file:

        def emit(samples: np.ndarray, track: Track) -> None:
            file.write(rows.rows(track, a4))
            file.flush()
            if picture:
                picture.add(samples, track)

        file.write(rows.header(a4))
        for block in job.blocks:
            emit(block, stream.push(block))
        emit(np.empty(0, np.float32), stream.flush())
    if picture:
        picture.save(job.path(".f0.png"), job.title)


def run(arguments: argparse.Namespace) -> int:
    return batch.run(arguments, partial(write, arguments))
