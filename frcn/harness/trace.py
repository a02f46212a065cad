"""Every block of code that one run of a stage executes, and how often, from QEMU's log."""

import re
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from .build import Build
from .connect import emulator_command
from .failures import FirmwareError
from .link import ProcessLink

PATIENCE_SECONDS = 300
TRANSLATED = re.compile(rb"^IN:.*\n((?:0x[0-9a-f]+:.*\n)+)", re.M)
EXECUTED = re.compile(rb"^(?:Trace \d+: \S+ \[\w+/(\w+)/.*?|Stopped execution.*\[(\w+))\] (\S*)", re.M)


@dataclass(frozen=True)
class Trace:
    blocks: dict[int, list[int]]  # the addresses of each block's instructions, by the first
    counts: Counter[int]

    @property
    def instructions(self) -> int:
        return sum(count * len(self.blocks[start]) for start, count in self.counts.items())


def addresses(listing: bytes) -> list[int]:
    """The bytes of a long x86 instruction run on into a line of their own, which has no mnemonic."""
    lines = (line.split(None, 1) for line in listing.splitlines())
    return [int(at[:-1], 16) for at, rest in lines if not re.fullmatch(rb"([0-9a-f]{2} ?)+\s*", rest)]


def last_timed_run(log: bytes) -> Counter[int]:
    """The monitor reads its timer before and after each run. The last two readings enclose the last."""
    end = log.rfind(b"] port_ticks\n")
    # The timer's own blocks follow one another closely; the stage lies in the last long gap between two.
    while (start := log.rfind(b"] port_ticks\n", 0, end)) >= 0 and b"] frcn_" not in log[start:end]:
        end = start
    if start < 0:
        raise FirmwareError("QEMU's log shows no timed run; does the image have its symbols?")
    counts: Counter[int] = Counter()
    for (started, abandoned, symbol), count in Counter(EXECUTED.findall(log, start, end)).items():
        if symbol != b"systick_handler":
            counts[int(started or abandoned, 16)] += count if started else -count
    return +counts


def trace(build: Build, stage: str) -> Trace:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "qemu.log")
        logging = ("-d", "in_asm,exec,nochain", "-D", str(path))
        with ProcessLink(emulator_command(build, extra=logging), PATIENCE_SECONDS) as link:
            link.wait_for("= ready")
            link.write(f"gate\ntime {stage} 1\n".encode())
            link.wait_for("median=")
        log = path.read_bytes()
    blocks = {found[0]: found for found in map(addresses, TRANSLATED.findall(log))}
    return Trace(blocks, last_timed_run(log))
