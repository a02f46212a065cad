"""Every block of code that each timed run of a stage executes, in order."""

import itertools
import re
import tempfile
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..build import Build
from ..elf import Program
from ..failures import FirmwareError
from ..links.connect import emulator_command
from ..links.link import ProcessLink
from .core import MODELS, BareMonitor

PATIENCE_SECONDS = 300
# QEMU's intermediate code marks each instruction, whether or not it was built with a disassembler.
LOGGED = "op,exec,nochain"
MARK = re.compile(rb" ---- ([0-9a-f]+)")
EXECUTED = re.compile(rb"Trace \d+: \S+ \[\w+/(\w+)/")
SMALLEST_PAGE = 1024  # a mark may hold only the offset in its page

Blocks = dict[int, list[int]]  # the addresses of each block's instructions, by the first


@dataclass(frozen=True)
class Timing:
    """A request to the monitor."""

    stage: str
    runs: int = 1
    rate: int | None = None

    @property
    def command(self) -> str:
        return f"time {self.stage} {self.runs} {self.rate or ''}".strip()

    @property
    def untimed(self) -> str:
        """The same runs, which need no gate before them, since they give no times."""
        return self.command.replace("time", "run", 1)


@dataclass(frozen=True)
class Trace:
    blocks: Blocks
    counts: Counter[int]
    order: Sequence[int] = ()
    flash_reads: Sequence[int] | None = None  # their addresses, where the emulator shows them
    image: Path | None = None

    @property
    def instructions(self) -> int:
        return sum(count * len(self.blocks[start]) for start, count in self.counts.items())


def read_log(path: Path) -> tuple[Blocks, list[int]]:
    """A block's translation is logged just before it first runs."""
    blocks: Blocks = {}
    order: list[int] = []
    marks: list[int] = []
    with path.open("rb") as log:
        for line in log:
            if executed := EXECUTED.match(line):
                order.append(start := int(executed[1], 16))
                if marks:
                    steps = ((later - mark) % SMALLEST_PAGE for mark, later in itertools.pairwise(marks))
                    blocks[start], marks = list(itertools.accumulate(steps, initial=start)), []
            elif line.startswith(b"OP:"):
                marks = []
            elif mark := MARK.match(line):
                marks.append(int(mark[1], 16))
            elif line.startswith(b"Stopped execution") and order:
                order.pop()
    return blocks, order


def logged_by_qemu(build: Build, timings: Sequence[Timing]) -> tuple[Blocks, list[int]]:
    with tempfile.TemporaryDirectory() as scratch:
        log = Path(scratch, "log")
        with ProcessLink(
            emulator_command(build, extra=("-d", LOGGED, "-D", str(log))), PATIENCE_SECONDS
        ) as link:
            # Typed as by hand: a host's run begins with the checksum of the image, which would fill the log.
            link.wait_for("= ready")
            for timing in timings:
                for command in (timing.untimed, "stack"):  # the second divides the log
                    link.write(f"{command}\n".encode())
                    link.wait_for("= ok")
        return read_log(log)


def timed_runs(events: list[int], program: Program, count: int) -> list[list[int]]:
    """The last `count` runs. The monitor reads its timer before and after each."""
    timer = program.address_of("port_ticks")
    readings = [index for index, event in enumerate(events) if event == timer]
    if len(readings) < 2 * count:
        raise FirmwareError(f"the trace shows {len(readings) // 2} timed runs in place of {count}")
    readings = readings[-2 * count :]
    return [events[start:end] for start, end in zip(readings[::2], readings[1::2], strict=True)]


def all_runs(build: Build, timings: Sequence[Timing]) -> list[list[Trace]]:
    """For each of `timings`, a trace of each run, from QEMU's log."""
    program = Program(build.program(True))
    blocks, order = logged_by_qemu(build, timings)
    # The emulator's own timer interrupt is no part of a frame.
    interrupt = {start for start in blocks if program.name_at(start) == "systick_handler"}
    order = [start for start in order if start not in interrupt]
    divider, parts, first = program.address_of("port_stack_used"), [], 0
    for timing in timings:
        first = order.index(program.address_of("port_ticks"), first)
        end = order.index(divider, first)
        runs = timed_runs(order[first:end], program, timing.runs)
        parts.append([Trace(blocks, Counter(run), run, None, program.path) for run in runs])
        first = end
    return parts


def runs_bare(build: Build) -> bool:
    return build.board.facts.family == "mcu" and build.board.facts.cpu in MODELS


def last_runs(build: Build, timings: Sequence[Timing]) -> list[Trace]:
    """Under Unicorn where it has the core. That takes the board's own image, and never a stand-in."""
    if not runs_bare(build):
        return [runs[-1] for runs in all_runs(build, timings)]
    program = Program(build.program())
    monitor, found = BareMonitor(program, build.board.facts.cpu), []
    blocks: Blocks = {}
    for timing in timings:
        seen, events = monitor.record(timing.untimed, 2 * (timing.runs - 1))
        blocks.update(seen)
        (run,) = timed_runs(events, program, 1)
        order, reads = [event for event in run if event >= 0], [~event for event in run if event < 0]
        found.append(Trace(blocks, Counter(order), order, reads, program.path))
    return found


def trace(build: Build, stage: str) -> Trace:
    return last_runs(build, [Timing(stage)])[0]
