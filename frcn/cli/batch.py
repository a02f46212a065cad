"""What frcn track and frcn notes share: their options, and the way from each input to its outputs."""

import argparse
import contextlib
import itertools
import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

import numpy as np

from ..codegen.base.errors import InputError
from ..codegen.base.files import replacing
from ..codegen.model.transform import RATE
from ..inputs.audio import Audio, AudioFile, AudioStream
from ..inputs.listing import STANDARD_INPUT, Entry, expanded, folders_among, list_entries
from ..inputs.pcm import ENCODINGS, Layout
from ..native.compiler import usable_cores
from ..tracker import Tracker
from . import is_closed_pipe
from .arguments import add_model, add_precision, positive
from .progress import Progress

TRACKER_SETTINGS = ("policy", "fmin", "fmax", "lag", "threshold", "silence")


def add_arguments(parser: argparse.ArgumentParser, kind: str) -> None:
    """`kind` names the outputs, as in <stem>.<kind>.csv."""
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="audio files, folders, or - for standard input"
    )
    parser.add_argument(
        "--output-dir", type=Path, metavar="DIR", help=f"write DIR/<stem>.{kind}.csv instead of printing"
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
        "--silence", type=float, metavar="DBFS", help="the level below which a frame is unvoiced, such as -50"
    )
    parser.add_argument(
        "--channel", type=int, metavar="N", help="track one channel, counted from 0 (default: their mean)"
    )
    parser.add_argument(
        "--a4", type=positive(float), default=440.0, metavar="HZ", help="for note names (default: 440)"
    )
    parser.add_argument("--plot", action="store_true", help=f"also draw <stem>.{kind}.png")
    parser.add_argument(
        "--jobs", type=positive(int), metavar="N", help="files at a time (default: one for each core)"
    )
    raw = parser.add_argument_group("raw samples on standard input (a header overrides these)")
    raw.add_argument("--rate", type=int, default=RATE, metavar="HZ", help="default: %(default)s")
    raw.add_argument("--channels", type=int, default=1, metavar="N", help="default: %(default)s")
    raw.add_argument("--format", choices=ENCODINGS, default="s16le", help="default: %(default)s")


def tracker_for(arguments: argparse.Namespace) -> Tracker:
    given = {name: value for name in TRACKER_SETTINGS if (value := getattr(arguments, name)) is not None}
    return Tracker(arguments.model, arguments.width, arguments.arith, **given)


@dataclass(frozen=True)
class Job:
    """One input, and the places for its results."""

    title: str
    rate: int
    blocks: Iterator[np.ndarray]  # mono float32 at `rate`, each as soon as it has arrived
    folder: Path | None
    stem: str

    def path(self, suffix: str) -> Path:
        """In the output folder, or else the working one."""
        return (self.folder or Path()) / f"{self.stem}{suffix}"

    @contextlib.contextmanager
    def text(self, suffix: str) -> Iterator[TextIO]:
        """A file that appears once it is whole, or standard output if there is no output folder."""
        if not self.folder:
            yield sys.stdout
            return
        with replacing(self.path(suffix)) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
            yield file


class Batch:
    def __init__(
        self, arguments: argparse.Namespace, write: Callable[[Job], None], progress: Progress
    ) -> None:
        self.arguments, self.write, self.progress = arguments, write, progress
        self.stopped = threading.Event()

    def watched(self, audio: Audio, name: str) -> Iterator[np.ndarray]:
        """Each warning is given as soon as it is known, since live input has no end to wait for."""
        said = 0
        for block in itertools.chain(audio.mono, [None]):
            if self.stopped.is_set():
                raise KeyboardInterrupt
            for warning in audio.warnings[said:]:
                self.progress.say(f"frcn: warning: {name}: {warning}")
            said = len(audio.warnings)
            if block is not None:
                yield block
                self.progress.advance(len(block) / audio.rate)

    def process(self, entry: Entry) -> None:
        arguments = self.arguments
        if entry.error:
            raise InputError(entry.error)
        if entry.name == STANDARD_INPUT:
            layout = Layout(arguments.rate, arguments.channels, arguments.format)
            audio: Audio = AudioStream(read_input, layout, arguments.channel)
        else:
            audio = AudioFile(Path(entry.name), arguments.channel)
        with audio:
            if entry.renamed and arguments.output_dir:
                audio.notice(f"its name is taken or too long, so its results are named {entry.stem}")
            self.progress.begin(audio.seconds)
            title = "standard input" if entry.name == STANDARD_INPUT else Path(entry.name).name
            self.write(
                Job(title, audio.rate, self.watched(audio, entry.name), arguments.output_dir, entry.stem)
            )

    def succeeds(self, entry: Entry) -> bool:
        try:
            self.process(entry)
        except (InputError, OSError) as error:
            if isinstance(error, OSError) and is_closed_pipe(error):
                raise
            cause = error if isinstance(error, InputError) else f"cannot write its result: {error.strerror}"
            self.progress.say(f"frcn: {entry.name}: {cause}")
            return False
        return True


def read_input(count: int) -> bytes:
    """Ctrl-C is how a live recording ends, so what has come so far is kept."""
    if not sys.stdin:
        raise InputError("standard input is closed")
    try:
        return os.read(sys.stdin.fileno(), count)
    except KeyboardInterrupt:
        return b""


def run(arguments: argparse.Namespace, write: Callable[[Job, Tracker], None]) -> int:
    """Call `write` for each input, on several threads, with a stream at its rate. Gives the exit status."""
    names = list(dict.fromkeys(expanded(arguments.files)))
    entries = list_entries(names)
    if not arguments.output_dir and (len(names) > 1 or folders_among(names)):
        raise InputError(
            "several files need --output-dir" if len(names) > 1 else "a folder needs --output-dir"
        )
    tracker = tracker_for(arguments)
    if arguments.output_dir:
        arguments.output_dir.mkdir(parents=True, exist_ok=True)
    # A bar would tear rows that go to the same terminal.
    apart = bool(arguments.output_dir or not sys.stdout.isatty())
    visible = sys.stderr.isatty() and names != [STANDARD_INPUT] and apart
    with contextlib.closing(Progress(len(entries), visible)) as progress:
        batch = Batch(arguments, lambda job: write(job, tracker.stream(job.rate)), progress)
        if len(entries) == 1:
            return int(not batch.succeeds(entries[0]))
        with ThreadPoolExecutor(arguments.jobs or usable_cores()) as pool:
            try:
                return int(not all([*pool.map(batch.succeeds, entries)]))
            finally:
                batch.stopped.set()
