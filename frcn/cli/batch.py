"""What frcn track and frcn notes share: their options, and the way from each input to its outputs."""

import argparse
import contextlib
import itertools
import os
import re
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO, cast

import numpy as np

from ..codegen.base.errors import InputError
from ..codegen.base.files import replacing
from ..codegen.model.transform import RATE
from ..inputs.audio import Audio, AudioFile, AudioStream
from ..inputs.listing import STANDARD_INPUT, Entry, expanded, is_folder, list_entries
from ..inputs.pcm import ENCODINGS, Layout
from ..native.compiler import CompilerError, usable_cores
from ..tracker import Tracker
from . import is_closed_pipe
from .arguments import add_model, add_precision, positive
from .live_input import LiveInput, Printed
from .progress import Progress

TRACKER_SETTINGS = ("policy", "fmin", "fmax", "lag", "threshold", "silence")
# How our results open. A user's own labels or score may have the same name, and is never replaced.
OUR_OPENINGS = {
    ".f0.csv": rb"time,frequency,confidence,voiced(,note,cents)?\r?\n",
    ".f0.txt": rb"0\.0{3,6}\t-?\d+\.\d{3}\r?\n",
    ".PitchTier": rb".*\nxmin = 0\r?\n",
    ".notes.csv": rb"onset,offset,\w+,.*,velocity",
    # One track, which opens with the tempo and has no name, text or signature.
    ".mid": rb"MThd\0{3}\x06\0{3}\x01(\x01\xf4|\x03\xc0)MTrk.{4}\0\xff\x51\x03.{3}(?!\0\xff[^\x2f])",
}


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


def is_ours_to_replace(path: Path, suffix: str) -> bool:
    """A link or a pipe says where the user wants the result."""
    if suffix not in OUR_OPENINGS or path.is_symlink() or not path.is_file():
        return True
    with path.open("rb") as file:
        opening = file.read(256)
    return not opening or bool(re.match(OUR_OPENINGS[suffix], opening, re.S))


@dataclass(frozen=True)
class Job:
    """One input, and the places for its results."""

    title: str
    rate: int
    blocks: Iterator[np.ndarray]  # mono float32 at `rate`, each as soon as it has arrived
    folder: Path | None
    stem: str
    printed: TextIO
    say: Callable[[str], None]  # a line to the user about this input

    def path(self, suffix: str) -> Path:
        """In the output folder, or else the working one. Ask before reading `blocks`: it may be refused."""
        path = (self.folder or Path()) / f"{self.stem}{suffix}"
        if not is_ours_to_replace(path, suffix):
            raise InputError(f"{path} is not frcn's to overwrite; move it, or choose another --output-dir")
        return path

    @contextlib.contextmanager
    def text(self, suffix: str) -> Iterator[TextIO]:
        """A file that appears once it is whole, or standard output if there is no output folder."""
        if not self.folder:
            yield self.printed
            return
        with replacing(self.path(suffix)) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
            yield file


@dataclass
class Batch:
    arguments: argparse.Namespace
    write: Callable[[Job, Tracker], None]
    tracker: Tracker
    progress: Progress
    live: LiveInput | None
    stopped: bool = False

    def sound(self, audio: Audio) -> Iterator[np.ndarray]:
        """Of live input, what was heard is kept whatever follows: Ctrl-C can cut a container anywhere."""
        try:
            for block in audio.mono:
                if self.stopped:
                    raise KeyboardInterrupt
                if self.live and self.live.interrupts > 1:
                    raise InputError("interrupted again")
                yield block
        except InputError as error:
            if not (self.live and self.live.interrupts):
                raise
            audio.notice(f"the result ends after {audio.done / audio.rate:.2f} s: {error}")

    def watched(self, audio: Audio, name: str) -> Iterator[np.ndarray]:
        """Each warning is given as soon as it is known, since live input has no end to wait for."""
        said = 0
        for block in itertools.chain(self.sound(audio), [None]):
            for warning in audio.warnings[said:]:
                self.progress.say(f"frcn: warning: {name}: {warning}")
            said = len(audio.warnings)
            if block is not None:
                yield block
                self.progress.advance(len(block) / audio.rate)

    def opened(self, entry: Entry) -> Audio:
        arguments = self.arguments
        if entry.error:
            raise InputError(entry.error)
        if self.live:
            raw = Layout(arguments.rate, arguments.channels, arguments.format)
            return AudioStream(
                self.live.read, raw if entry.name == STANDARD_INPUT else None, arguments.channel
            )
        if entry.name == STANDARD_INPUT:
            raise InputError("standard input is closed")
        return AudioFile(Path(entry.name), arguments.channel)

    def process(self, entry: Entry) -> None:
        folder = self.arguments.output_dir
        with self.opened(entry) as audio:
            if entry.renamed and folder:
                audio.notice(f"its name is taken or too long, so its results are named {entry.stem}")
            self.progress.begin(audio.seconds)
            job = Job(
                title="standard input" if entry.name == STANDARD_INPUT else Path(entry.name).name,
                rate=audio.rate,
                blocks=self.watched(audio, entry.name),
                folder=folder,
                stem=entry.stem,
                printed=cast(TextIO, Printed(self.live)) if self.live else sys.stdout,
                say=lambda text: self.progress.say(f"frcn: {entry.name}: {text}"),
            )
            self.write(job, self.tracker.stream(job.rate))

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


def live_input(names: list[str], stack: contextlib.ExitStack) -> LiveInput | None:
    """Standard input, or one named pipe or device. Until `stack` closes, Ctrl-C only ends it."""
    if names == [STANDARD_INPUT]:
        descriptor = sys.stdin.fileno() if sys.stdin else None
    elif len(names) == 1 and os.path.exists(names[0]) and not os.path.isfile(names[0]):
        descriptor = os.open(names[0], os.O_RDONLY | getattr(os, "O_BINARY", 0))
        stack.callback(os.close, descriptor)
    else:
        descriptor = None
    if descriptor is None:
        return None
    live = LiveInput(descriptor)
    stack.enter_context(live.catching_signals())
    return live


def run(arguments: argparse.Namespace, write: Callable[[Job, Tracker], None]) -> int:
    """Call `write` for each input, on several threads, with a stream at its rate. Gives the exit status."""
    names = list(dict.fromkeys(expanded(arguments.files)))
    if STANDARD_INPUT in names and len(names) > 1:
        raise InputError("standard input cannot be one of several files")
    if not arguments.output_dir and len(names) > 1:
        raise InputError("several files need --output-dir")
    if not arguments.output_dir and is_folder(names[0]):
        raise InputError("a folder needs --output-dir")
    entries = list_entries(names)
    with contextlib.ExitStack() as stack:
        live = None if is_folder(names[0]) else live_input(names, stack)
        try:
            tracker = tracker_for(arguments)
        except CompilerError:
            if not (live and live.interrupts):
                raise
            tracker = tracker_for(arguments)  # Ctrl-C ended the compiler
        if arguments.output_dir:
            arguments.output_dir.mkdir(parents=True, exist_ok=True)
        # A bar would tear rows that go to the same terminal.
        apart = bool(arguments.output_dir or not sys.stdout.isatty())
        progress = Progress(len(entries), visible=sys.stderr.isatty() and apart and not live)
        stack.callback(progress.close)
        batch = Batch(arguments, write, tracker, progress, live)
        if len(entries) == 1:
            return int(not batch.succeeds(entries[0]))
        pool = stack.enter_context(ThreadPoolExecutor(arguments.jobs or usable_cores()))
        try:
            return int(not all([*pool.map(batch.succeeds, entries)]))
        finally:
            batch.stopped = True
