"""Times our kernels, baselines and peers, interleaved on one thread, after checking each one's output."""

import argparse
import json
import os
import platform
import re
import tempfile
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np

from frcn.codegen.base.files import write_if_changed
from frcn.codegen.model.quantize import WIDTHS
from frcn.codegen.network.isa import ARITHMETICS
from frcn.native.targets import best_target

from . import compiled, report, runtimes, trackers
from .deployment import deployment
from .subject import RANK_SWEEP, Subject, untrained
from .timing import Contender, interleaved


def network_contenders(subject: Subject, widths: tuple[str, ...], peers: bool) -> Iterator[Contender]:
    arithmetics = [arith for arith in ARITHMETICS if arith != "int8" or subject.checkpoint.int8_trained]
    yield from (compiled.ours(subject, width, arith) for arith, width in product(arithmetics, widths))
    yield from (compiled.baseline(subject, blas=False), runtimes.pytorch(subject))
    if peers:
        yield compiled.baseline(subject, blas=True)
        yield from (runtimes.onnx_runtime(subject, int8) for int8 in (False, True))
        yield from (runtimes.open_vino(subject), compiled.emx(subject, runtimes.exported(subject)))


def machine() -> str:
    names = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{names[0] if names else platform.machine()} ({best_target().isa})"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only lowrank at int8 storage, and its peers")
    parser.add_argument("--rounds", type=int, default=21, help="turns for each contender (default: 21)")
    parser.add_argument("--json", type=Path, metavar="FILE")
    parser.add_argument("--chart", type=Path, metavar="PNG")
    arguments = parser.parse_args()
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})  # Praat has no setting for its threads
    with tempfile.TemporaryDirectory() as scratch:
        folder, full = Path(scratch), not arguments.quick
        lowrank = Subject("lowrank", "lowrank", folder / "lowrank")
        contenders = [
            compiled.limit(folder),
            *network_contenders(lowrank, WIDTHS if full else ("int8",), True),
        ]
        contenders += trackers.ours() + trackers.peers()
        if full:
            contenders += network_contenders(Subject("frcn", "frcn", folder / "frcn"), WIDTHS, True)
            for subject in (
                Subject("nano", "nano", folder / "nano"),
                *(untrained(n, folder) for n in RANK_SWEEP),
            ):
                contenders += network_contenders(subject, ("int8",), False)
        times = np.median(interleaved(contenders, arguments.rounds), 0).tolist()
        costs = deployment(lowrank) if full else {}
    rows = [
        {"group": c.group, "name": c.name, "us": us, "limits": us / times[0], "error": c.error}
        for c, us in zip(contenders, times, strict=True)
    ]
    print(f"Measured natively on {machine()}; medians of {arguments.rounds} rounds.\n")
    print(report.text(rows, costs))
    if arguments.json:
        write_if_changed(
            arguments.json, json.dumps({"machine": machine(), "rows": rows, "deployment": costs})
        )
    if arguments.chart:
        report.chart(rows, machine(), arguments.chart)


if __name__ == "__main__":
    main()
