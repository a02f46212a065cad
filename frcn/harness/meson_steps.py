"""What meson.build asks of Python: to describe a board, to generate the C, and to run the gate."""

import argparse
import json
import os
import sys
from pathlib import Path

from ..codegen.base.errors import InputError
from ..codegen.base.files import write_if_changed
from ..codegen.base.sources import ROOT, generator_files
from ..codegen.board import Board, read_board, shipped_boards
from ..codegen.generate import generate, source_names, write_folder
from ..codegen.model.checkpoint import locate, shipped_models
from ..codegen.network.isa import reshaped
from ..codegen.render import render
from ..models import open_model, options_for
from ..outputs.tuning import checked_a4
from .build import CELL_FILE, read_build
from .failures import HarnessError
from .gate import gate_build
from .links.connect import Where

Facts = dict[str, list[object]]
DEFAULTS = {"a4": "440"}


def located(name: str, known: list[str], root: Path) -> str | Path:
    """Meson hides the folder that it was run in, but the shell's $PWD survives."""
    places = [Path(folder, name) for folder in (os.environ.get("PWD", root), root)]
    return name if name in known else next((place.resolve() for place in places if place.exists()), name)


def port_facts(name: str, board: Board) -> Facts:
    image, memory = board.facts.image, board.facts.memory
    if board.facts.family != "mcu" or not image or not memory:
        port = board.path("wasm/port.c" if board.facts.family == "wasm" else "linux/port.c")
        return {f"{name}.sources": [port], f"{name}.link": [], f"{name}.scripts": []}
    sizes = {"flash": 1024 * memory.flash_kb, "ram": 1024 * memory.ram_kb, "stack": memory.stack_bytes}
    script = board.path(image.linker_script)
    return {
        f"{name}.sources": [board.path(source) for source in image.sources],
        f"{name}.link": [*(f"-Wl,--defsym={k}_bytes={size}" for k, size in sizes.items()), f"-T{script}"],
        f"{name}.scripts": [script, *(ROOT / "firmware").glob("*/*.ld")],
    }


def hot_sections(board: Board) -> list[object]:
    """The flags that put the library's hot code and tables where sections.ld expects them."""
    memory = board.facts.memory
    hot = memory.hot if memory and board.facts.family == "mcu" else ()
    return [f'-DFRCN_HOT_{kind.upper()}_SECTION=".frcn_hot_{kind}"' for kind in hot]


def a4_of(text: str) -> float:
    try:
        hz = float(text)
    except ValueError:
        raise InputError(f"-Da4 must be a number of Hz, such as 442 or 415.3, not {text!r}") from None
    return checked_a4(hz)


def describe(arguments: argparse.Namespace) -> int:
    """Print one fact a line: its name and its values, divided by tabs."""
    if not arguments.board:
        raise InputError("the cross file names no board: add board = 'FOLDER' to its [properties]")
    board = read_board(located(arguments.board, shipped_boards(), arguments.root))
    model = located(arguments.model, shipped_models(), arguments.root)
    open_model(model)  # a bad checkpoint stops the set-up already
    ports = {"port": board} | ({"stand-in": board.stand_in} if board.stand_in else {})
    facts: Facts = {
        "board": [board.folder],
        "model": [model],
        "family": [board.facts.family],
        "emulated": ["yes" if board.facts.emulator else "no"],
        "generated": [*source_names(), "build_facts.h", CELL_FILE],
        # A newer generator may write other files.
        "read": [*(port.folder / "board.toml" for port in ports.values()), *generator_files()],
        "ports": [*ports],
        "hot": hot_sections(board),
        "a4": [a4_of(arguments.a4)],
        "tuner": [board.path(source) for source in board.facts.tuner.sources] if board.facts.tuner else [],
    }
    for name, port in ports.items():
        facts |= port_facts(name, port)
    for name, values in facts.items():
        print(name, *values, sep="\t")
    return 0


def generate_step(arguments: argparse.Namespace) -> int:
    board, checkpoint = read_board(arguments.board), open_model(arguments.model)
    arith = None if arguments.arith == "auto" else arguments.arith
    options = options_for(board, checkpoint, arguments.width, arith, arguments.policy)
    kernels = [reshaped(kernel, arguments.kernel) for kernel in board.kernels(options.arith)]
    cell = {"board": str(board.folder), "model": arguments.model, "options": vars(options)}
    files = {
        name: text for name, text in generate(checkpoint, options, kernels).items() if name in source_names()
    }
    files["build_facts.h"] = render("build_facts.h", board=board, flags=arguments.flags)
    write_folder(files | {CELL_FILE: json.dumps(cell)}, arguments.folder)

    # Until there is a tuning file, its folder stands for it: making the file touches the folder.
    tuning = next(
        path for path in (board.tuning_file, board.tuning_file.parent, board.folder) if path.exists()
    )
    # A checkpoint that is moved into place may have any date, but its folder then has today's.
    model = locate(arguments.model).resolve()
    inputs = [
        model,
        *([] if arguments.model in shipped_models() else [model.parent]),
        board.folder / "board.toml",
        tuning,
        Path(__file__),
        *generator_files(),
    ]
    escaped = (str(path).replace(" ", "\\ ").replace("#", "\\#").replace("$", "$$") for path in inputs)
    write_if_changed(arguments.depfile, f"{arguments.folder / source_names()[0]}: {' '.join(escaped)}\n")
    return 0


def gate_step(arguments: argparse.Namespace) -> int:
    build = read_build(arguments.folder)
    verdict = gate_build(build, Where(emulate=build.board.facts.family != "host"))
    print(verdict)
    return verdict.exit_code


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    steps = parser.add_subparsers(required=True)
    for name, run, operands, flags in (
        ("describe", describe, ("root", "board", "model"), ("a4",)),
        (
            "generate",
            generate_step,
            ("board", "model", "folder", "depfile"),
            ("width", "arith", "policy", "kernel", "flags"),
        ),
        ("gate", gate_step, ("folder",), ()),
    ):
        step = steps.add_parser(name)
        step.set_defaults(run=run)
        for operand in operands:
            step.add_argument(operand, type=str if operand in ("board", "model") else Path)
        for flag in flags:
            step.add_argument(f"--{flag}", required=flag not in DEFAULTS, default=DEFAULTS.get(flag))
    arguments = parser.parse_args()
    try:
        return arguments.run(arguments)
    except (InputError, HarnessError) as error:
        print(error, file=sys.stderr)
        return error.exit_code if isinstance(error, HarnessError) else 2


if __name__ == "__main__":
    sys.exit(main())
