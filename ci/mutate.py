"""Count the harmful defects that the self-test catches.

Each defect changes one operator or number that tracking executes, in a generated folder. It is harmful
if more than 2% of the frames of a synthesized take then change voicing, move by 10 cents while voiced,
or move by 0.1 in confidence. Defects that do not compile, crash or hang need no gate, and are left out.
Needs GCC and its gcov. The exit status is 1 if fewer than 98% are caught.
"""

import argparse
import random
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from frcn.codegen.board import read_board
from frcn.codegen.generate import generate, write_folder
from frcn.codegen.network.isa import ARITHMETICS
from frcn.codegen.options import Options
from frcn.models import open_model
from frcn.native.compiler import NATIVE

TARGET = 0.98
HARMFUL_SHARE = 0.02
RATES = (16000, 48000)
NOTE_SECONDS = 0.22
NOTES = 7  # at each rate
OPERATORS = {
    "+": "-",
    "-": "+",
    "*": "+",
    "/": "*",
    "+=": "=",
    "-=": "+=",
    "<": ">",
    ">": "<",
    "<=": "<",
    ">=": "<",
    "==": "!=",
    "&&": "||",
}
LEXEME = re.compile(r"/\*.*|(?<= )[-+*/<>=&]+(?= )|[\w.]+")
COMPILE = ("gcc", "-w", "-Og", NATIVE, "-fno-math-errno")
# Reading the intrinsics takes longer than compiling most files, so it is done once.
PRECOMPILED = "#ifdef __SSE2__\n#include <immintrin.h>\n#endif\n#include <math.h>\n"


@dataclass(frozen=True)
class Defect:
    file: str
    line: int  # counted from 0
    text: str
    sources: frozenset[str]  # those that execute the line


def take(rate: int) -> bytes:
    """Notes of many pitches, timbres and levels, with glides, pauses and ever more noise."""
    rng, moment = np.random.default_rng(rate), np.arange(round(NOTE_SECONDS * rate)) / rate
    notes = []
    for noise in np.geomspace(0.01, 0.8, NOTES):
        hz = 70 * 2 ** (rng.uniform(0, 3.5) + rng.normal(0, 0.5) * moment + 0.02 * np.sin(35 * moment))
        turns, numbers = np.cumsum(hz) / rate, np.arange(1, min(20, 6000 // hz.max()))
        tone = np.sin(2 * np.pi * np.outer(turns, numbers)) @ (rng.uniform(0.1, 1, len(numbers)) / numbers)
        envelope = np.sin(np.pi * np.minimum(1.2 * moment / NOTE_SECONDS, 1) ** 0.5)
        notes.append(10 ** rng.uniform(-2, -0.6) * (tone * envelope + rng.normal(0, noise / 2, len(moment))))
    return np.concatenate(notes).astype(np.float32).tobytes()


def changed_lines(text: str) -> Iterator[str]:
    for lexeme in LEXEME.finditer(text):
        if lexeme[0].isdigit():
            other = str(int(lexeme[0]) + 1)
        elif re.fullmatch(r"\d+\.\d+f", lexeme[0]):
            other = f"(1.1f * {lexeme[0]})"
        else:
            other = OPERATORS.get(lexeme[0], "")
        if other:
            yield text[: lexeme.start()] + other + text[lexeme.end() :]


class Folder:
    """A generated folder, with mutant.c as its program."""

    def __init__(self, path: Path) -> None:
        self.path, self.takes, self.patience = path, {rate: take(rate) for rate in RATES}, 600.0
        shutil.copy(Path(__file__).with_name("mutant.c"), path)
        self.sources = sorted(source.name for source in path.glob("*.c"))
        (path / "precompiled.h").write_text(PRECOMPILED)
        self.call(*COMPILE, "precompiled.h")
        self.defects = self.executed_defects()
        self.call(*COMPILE, "-c", *self.sources)
        for source in self.sources:
            (path / source).with_suffix(".o").rename(path / f"{source}.intact")
        self.link(frozenset())
        started = time.monotonic()
        self.intact = self.track()
        self.patience = 1 + 5 * (time.monotonic() - started)
        if stage := self.failed_stage():
            sys.exit(f"the intact folder fails at stage '{stage}'")

    def call(self, *command: str, given: bytes = b"") -> bytes:
        patience = self.patience if command[0] == "./a.out" else None
        return subprocess.run(
            command, cwd=self.path, input=given, capture_output=True, check=True, timeout=patience
        ).stdout

    def executed_defects(self) -> list[Defect]:
        self.call(*COMPILE, "--coverage", "-c", *self.sources)
        self.call("gcc", "--coverage", *(f"{source[:-2]}.o" for source in self.sources), "-lm")
        self.track()
        executed = defaultdict(set)
        for source in set(self.sources) - {"mutant.c"}:
            listing = self.call("gcov", "--stdout", "--relative-only", source).decode()
            for file, rows in re.findall(r"Source:(.*)\n((?:(?!.*Source:).*\n)*)", listing):
                for number in re.findall(r"^ *\d+\*?: *(\d+):", rows, re.M):
                    executed[file, int(number) - 1].add(source)
        return [
            Defect(file, line, text, frozenset(sources))
            for (file, line), sources in sorted(executed.items())
            for text in changed_lines((self.path / file).read_text().split("\n")[line])
        ]

    def link(self, fresh: frozenset[str]) -> None:
        objects = (f"{name[:-2]}.o" if name in fresh else f"{name}.intact" for name in self.sources)
        self.call("gcc", *objects, "-lm")

    def build(self, defect: Defect) -> None:
        path = self.path / defect.file
        intact = path.read_text()
        lines = intact.split("\n")
        lines[defect.line] = defect.text
        try:
            path.write_text("\n".join(lines))
            self.call(*COMPILE, "-include", "precompiled.h", "-c", *defect.sources)
        finally:
            path.write_text(intact)
        self.link(defect.sources)

    def track(self) -> np.ndarray:
        printed = b"".join(self.call("./a.out", str(rate), given=self.takes[rate]) for rate in RATES)
        return np.frombuffer(printed, np.float32).reshape(-1, 3)

    def harm(self, defect: Defect) -> float:
        """The share of frames that it changes. It stays built."""
        try:
            self.build(defect)
            found = self.track()
        except subprocess.SubprocessError:
            return 0
        if found.shape != self.intact.shape:
            return 1
        (hz, confidence, voiced), (right_hz, right_confidence, right_voiced) = found.T, self.intact.T
        with np.errstate(all="ignore"):
            in_tune = (abs(np.log2(hz / right_hz)) < 10 / 1200) | (right_voiced == 0)
            return 1 - np.mean(
                in_tune & (voiced == right_voiced) & (abs(confidence - right_confidence) < 0.1)
            )

    def failed_stage(self) -> str:
        try:
            return self.call("./a.out").decode()
        except subprocess.SubprocessError:
            return "a crash"


def stages_that_catch(folder: Folder, defects: list[Defect], wanted: int) -> Counter[str]:
    """A miss counts under the empty name."""
    stages = Counter[str]()
    for defect in defects:
        if stages.total() == wanted:
            break
        if (harm := folder.harm(defect)) > HARMFUL_SHARE:
            stage = folder.failed_stage()
            stages[stage] += 1
            if not stage:
                print(
                    f"missed {defect.file}:{defect.line + 1} ({harm:.0%}): {defect.text.strip()}", flush=True
                )
    return stages


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("model")
    parser.add_argument("--arith", choices=ARITHMETICS, default="int8")
    parser.add_argument(
        "--board", default="host", help="whose kernel to take; it runs here, as plain C if need be"
    )
    parser.add_argument("--harmful", type=int, default=50, help="how many harmful defects to find")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", metavar="TEXT", help="only in files whose names hold this")
    arguments = parser.parse_args()
    kernels = read_board(arguments.board).kernels(arguments.arith)
    with tempfile.TemporaryDirectory() as scratch:
        write_folder(
            generate(open_model(arguments.model), Options(arith=arguments.arith), kernels), Path(scratch)
        )
        folder = Folder(Path(scratch))
        defects = [defect for defect in folder.defects if arguments.only in defect.file]
        random.Random(arguments.seed).shuffle(defects)
        stages = stages_that_catch(folder, defects, arguments.harmful)
    harmful = stages.total()
    caught = harmful - stages.pop("", 0)
    print(
        f"caught {caught} of {harmful}:", ", ".join(f"{name} {count}" for name, count in stages.most_common())
    )
    return int(not harmful or caught < TARGET * harmful)


if __name__ == "__main__":
    sys.exit(main())
