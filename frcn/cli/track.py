"""frcn track"""

import argparse
import contextlib
import os
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TextIO

import numpy as np

from ..codegen.errors import InputError
from ..codegen.files import replacing
from ..codegen.transform import RATE
from ..inputs.audio import AudioFile, to_16k
from ..inputs.pcm import ENCODINGS, Layout, Pipe
from ..native.compiler import usable_cores
from ..outputs import rows
from ..outputs.plot import Picture
from ..tracker import Track, Tracker
from .arguments import add_model, add_precision, positive
from .progress import Progress

LONGEST_STEM = 240  # bytes, which leaves room for a number and a suffix


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="audio files, or - for samples on standard input"
    )
    parser.add_argument(
        "--output-dir", type=Path, metavar="DIR", help="write DIR/<stem>.f0.csv instead of printing"
    )
    add_model(parser)
    add_precision(parser)
    parser.add_argument("--fmin", type=float, metavar="HZ", help="the lowest pitch to search")
    parser.add_argument("--fmax", type=float, metavar="HZ", help="the highest")
    parser.add_argument(
        "--lag",
        type=int,
        metavar="FRAMES",
        help="later frames that smooth each result; 0 for the least delay",
    )
    parser.add_argument("--threshold", type=float, help="the confidence from which a frame is voiced")
    parser.add_argument(
        "--channel", type=int, metavar="N", help="track one channel, counted from 0 (default: their mean)"
    )
    parser.add_argument("--notes", action="store_true", help="add the nearest note and the cents from it")
    parser.add_argument(
        "--a4", type=positive(float), default=440.0, metavar="HZ", help="for --notes (default: 440)"
    )
    parser.add_argument("--plot", action="store_true", help="also draw <stem>.f0.png")
    parser.add_argument(
        "--jobs", type=positive(int), metavar="N", help="files at a time (default: one for each core)"
    )
    raw = parser.add_argument_group("raw samples on standard input (a WAV header overrides these)")
    raw.add_argument("--rate", type=int, default=RATE, metavar="HZ", help="default: %(default)s")
    raw.add_argument("--channels", type=int, default=1, metavar="N", help="default: %(default)s")
    raw.add_argument("--format", choices=ENCODINGS, default="s16le", help="default: %(default)s")


def distinct_stems(files: Sequence[str]) -> list[str]:
    """A stem that is taken, in any letter case, gets a number that no other input has."""
    natural = [
        "stdin" if file == "-" else os.fsdecode(os.fsencode(Path(file).stem)[:LONGEST_STEM]) for file in files
    ]
    reserved, taken, stems = {stem.casefold() for stem in natural}, set[str](), []
    for stem in natural:
        name, number = stem, 1
        while name.casefold() in taken or (number > 1 and name.casefold() in reserved):
            number += 1
            name = f"{stem}-{number}"
        taken.add(name.casefold())
        stems.append(name)
    return stems


class Batch:
    def __init__(self, arguments: argparse.Namespace, tracker: Tracker, progress: Progress) -> None:
        self.arguments, self.tracker, self.progress = arguments, tracker, progress
        self.a4 = arguments.a4 if arguments.notes else None
        self.stopped = threading.Event()

    @contextlib.contextmanager
    def output(self, stem: str) -> Iterator[TextIO]:
        if not self.arguments.output_dir:
            yield sys.stdout
        else:
            with (
                replacing(self.arguments.output_dir / f"{stem}.f0.csv") as scratch,
                scratch.open("w") as file,
            ):
                yield file

    def write(self, blocks: Iterable[np.ndarray], name: str, stem: str) -> None:
        stream = self.tracker.stream()
        picture = Picture(stream.transform) if self.arguments.plot else None
        with self.output(stem) as file:

            def emit(samples: np.ndarray, track: Track) -> None:
                file.write(rows.rows(track, self.a4))
                file.flush()
                if picture:
                    picture.add(samples, track)

            file.write(rows.header(self.a4))
            for block in blocks:
                if self.stopped.is_set():
                    raise KeyboardInterrupt
                emit(block, stream.push(block))
                self.progress.advance(len(block) / RATE)
            emit(np.empty(0, np.float32), stream.flush())
        if picture:
            picture.save((self.arguments.output_dir or Path()) / f"{stem}.f0.png", Path(name).name)

    def track(self, name: str, stem: str) -> bool:
        arguments = self.arguments
        try:
            if name == "-":
                pipe = Pipe(
                    read_input,
                    Layout(arguments.rate, arguments.channels, arguments.format),
                    arguments.channel,
                )
                self.write(to_16k(pipe.mono_blocks(), pipe.layout.rate), "standard input", stem)
                return True
            with AudioFile(Path(name), arguments.channel) as audio:
                self.progress.begin(audio.seconds)
                self.write(audio.blocks(), name, stem)
            renamed = (
                []
                if stem == Path(name).stem
                else [f"its name is taken or too long, so it is written as {stem}.f0.csv"]
            )
            for warning in (*audio.warnings, *renamed):
                self.progress.say(f"frcn: warning: {name}: {warning}")
            return True
        except BrokenPipeError:
            raise
        except (InputError, OSError) as error:
            cause = error if isinstance(error, InputError) else f"cannot write its result: {error.strerror}"
            self.progress.say(f"frcn: {name}: {cause}")
            return False


def read_input(count: int) -> bytes:
    """Ctrl-C is how a live recording ends, so what has come so far is kept."""
    try:
        return os.read(sys.stdin.fileno(), count)
    except KeyboardInterrupt:
        return b""


def run(arguments: argparse.Namespace) -> int:
    files = list(dict.fromkeys(arguments.files))
    if len(files) > 1 and (not arguments.output_dir or "-" in files):
        raise InputError(
            "standard input cannot be one of several files"
            if "-" in files
            else "several files need --output-dir"
        )
    settings = {name: getattr(arguments, name) for name in ("policy", "fmin", "fmax", "lag", "threshold")}
    tracker = Tracker(arguments.model, arguments.width, arguments.arith, **settings)
    if arguments.output_dir:
        arguments.output_dir.mkdir(parents=True, exist_ok=True)
    # A bar would tear rows that go to the same terminal.
    visible = sys.stderr.isatty() and files != ["-"] and bool(arguments.output_dir or not sys.stdout.isatty())
    with contextlib.closing(Progress(len(files), visible)) as progress:
        batch, stems = Batch(arguments, tracker, progress), distinct_stems(files)
        if len(files) == 1:
            return int(not batch.track(files[0], stems[0]))
        with ThreadPoolExecutor(arguments.jobs or usable_cores()) as pool:
            try:
                return int(not all([*pool.map(batch.track, files, stems)]))
            finally:
                batch.stopped.set()
