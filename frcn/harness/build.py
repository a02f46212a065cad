"""One cell (a board, a model, a width and an arithmetic) through Meson."""

import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import zlib
from dataclasses import dataclass
from pathlib import Path

from ..codegen.base.errors import InputError
from ..codegen.base.sources import ROOT, generator_files
from ..codegen.board import Board, read_board
from ..codegen.model.checkpoint import Checkpoint, locate
from ..codegen.options import Options
from ..inputs.notices import warn
from ..models import open_model
from ..native.cache import cache_folder, locked
from . import build_inputs, tools
from .failures import BuildError

CELL_FILE = "cell.json"
TUNER = "frcn-adc-tuner"
SOFTWARE_FLOAT = re.compile(rb"\0(__aeabi_fmul|__mulsf3)\0")  # a compiler's call for one multiplication
NO_FPU = (
    "has no FPU, or its flags do not name one. Results are right, but no model fits in real time: "
    "even pico takes millions of instructions a frame"
)


@dataclass(frozen=True)
class Cell:
    board: Board
    model: str
    options: Options
    shape: str = ""  # "MR,NR,UNROLL" in place of the board's kernel
    tuner: str = "none"  # what the tuner that listens to a pin sends: text, midi or midi-bend
    a4: float = 440.0  # in Hz, for that tuner

    @property
    def name(self) -> str:
        return f"{Path(self.model).stem} {self.options.width} {self.options.arith}"


@dataclass(frozen=True)
class Build:
    cell: Cell
    checkpoint: Checkpoint
    folder: Path

    @property
    def board(self) -> Board:
        return self.cell.board

    @property
    def library(self) -> Path:
        return self.folder / "firmware" / "libfrcn.a"

    @property
    def lacks_fpu(self) -> bool:
        objects = Path(f"{self.library}.p").glob("*.o")  # Meson's archive only names them
        return any(SOFTWARE_FLOAT.search(path.read_bytes()) for path in objects)

    def program(self, emulated: bool = False, name: str = "frcn-monitor") -> Path:
        stem = name + "-stand-in" * bool(emulated and self.board.stand_in)
        return self.folder / "firmware" / (stem + ".elf" * (self.board.facts.family == "mcu"))

    def image_crc(self, emulated: bool = False) -> str:
        """What the monitor of this very build reports."""
        program = self.program(emulated)
        return f"{zlib.crc32((program.with_suffix('.bin') if program.suffix else program).read_bytes()):08x}"


def run_tool(command: list[str], cell: Cell) -> None:
    environment = os.environ | {"PATH": tools.search_path()}
    done = subprocess.run(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, env=environment
    )
    if done.returncode:
        # Ninja repeats the whole command line, which buries the cause.
        cause = b"\n".join(line for line in done.stdout.splitlines() if len(line) < 400 and line[:1] != b"[")
        cause = cause[max(0, cause.find(b"ERROR: ")) :]
        advice = ""
        if re.search(rb"region .* overflowed", done.stdout):
            advice = " does not fit in the board's memory; try a smaller model or a narrower --width"
        raise BuildError(f"{cell.board.name}, {cell.name}{advice}:\n{tools.last_lines(cause)}")


def checked(build: Build) -> Build:
    """Refuses the image of another checkpoint than the file now holds."""
    generated = build.folder / "firmware"
    if build.checkpoint.digest not in (generated / "frcn_config.h").read_text():
        (generated / CELL_FILE).unlink()  # so that Ninja generates afresh, whatever the dates say
        raise BuildError(
            f"{build.cell.model} has changed since it was built; run meson compile -C {build.folder}"
        )
    if build.lacks_fpu:
        warn(f"{build.board.name} {NO_FPU}")
    return build


def make(cell: Cell) -> Build:
    """Build `cell` in the cache, or bring its earlier build there up to date."""
    board, options, checkpoint = cell.board, cell.options, open_model(cell.model)
    for tool, purpose in tools.needed_by(board).items():
        if purpose == "build":
            tools.require(tool, BuildError)
    settings = {"model": locate(cell.model).resolve(), "board": board.folder, "kernel": cell.shape}
    settings |= {
        "width": options.width,
        "arith": options.arith,
        "policy": options.policy,
        "tuner": cell.tuner,
        "a4": cell.a4,
        "python": sys.executable,
    }
    arguments = [f"-D{name}={value}" for name, value in settings.items()]
    arguments += ["-Db_colorout=never"]
    arguments += ["--cross-file", str(board.cross_file)] if board.cross_file else []
    # Meson reads a compiler and its built-in options once, so a change to either needs a new folder.
    fixed = [
        board.cross_file and board.cross_file.read_bytes(),
        *map(os.environ.get, ("CC", "CFLAGS", "LDFLAGS")),
    ]
    key = hashlib.sha256(repr((generator_files(), arguments, fixed)).encode()).hexdigest()[:12]
    folder = cache_folder("builds", board.name) / f"{options.width}-{options.arith}-{key}"
    with locked(folder):
        inputs = build_inputs.digests(board, locate(cell.model).resolve())
        if not build_inputs.ninja_can_update(folder, inputs):
            shutil.rmtree(folder, ignore_errors=True)
            run_tool([tools.require("meson", BuildError), "setup", str(folder), str(ROOT), *arguments], cell)
        try:
            run_tool([tools.require("ninja", BuildError), "-C", str(folder)], cell)
        finally:
            build_inputs.record(folder, inputs)
    return checked(Build(cell, checkpoint, folder))


def read_build(folder: Path) -> Build:
    """A folder that the user built with Meson, as it stands."""
    try:
        facts = json.loads((folder / "firmware" / CELL_FILE).read_text())
    except (OSError, ValueError):
        raise InputError(f"{folder}: not a compiled frcn build; run meson compile -C on it") from None
    cell = Cell(read_board(Path(facts["board"])), facts["model"], Options(**facts["options"]))
    build = Build(cell, open_model(cell.model), folder.resolve())
    if not build.program().exists():
        raise BuildError(f"{build.program()} is missing; run meson compile -C {folder}")
    return checked(build)
