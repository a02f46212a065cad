"""frcn flash"""

import argparse
import dataclasses
from pathlib import Path

import numpy as np

from ..codegen.base.errors import InputError
from ..codegen.board import Board, read_board
from ..codegen.model.checkpoint import DEFAULT_MODEL
from ..codegen.model.transform import RATE
from ..harness import tuner
from ..harness.build import TUNER, Build, make
from ..harness.chips import chip_of
from ..harness.failures import BuildError
from ..harness.flash import flash
from ..harness.links.connect import Where, connect
from ..inputs.audio import read_audio
from .arguments import show, write_json
from .board_arguments import add_cell, add_where, build_of, cell_of, where_of

TUNER_OPTIONS = ("midi", "bend", "play", "revision")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_cell(parser)
    add_where(parser)
    parser.set_defaults(model=None)
    parser.add_argument(
        "--program",
        choices=("monitor", "tuner"),
        default="monitor",
        help="the tuner listens to an analogue pin, with the model that board.toml names (default: monitor)",
    )
    group = parser.add_argument_group("the tuner")
    group.add_argument("--midi", action="store_true", help="send notes as MIDI, in place of text")
    group.add_argument("--bend", action="store_true", help="as --midi, with pitch bend")
    group.add_argument(
        "--play", type=Path, metavar="FILE", help="with --emulate, a recording for the pin (default: an A4)"
    )
    group.add_argument("--revision", help="with --emulate, the chip's; the H743 has Y and V")


def flash_monitor(arguments: argparse.Namespace, board: Board) -> None:
    arguments.model = arguments.model or DEFAULT_MODEL
    where, build = where_of(arguments, needed=board.facts.family != "mcu"), build_of(arguments)
    if where.local:
        flash(build.board, build.program(), where.probe, where.flasher)
        show(arguments, f"flashed {build.program()} and read it back; give --port to confirm that it runs")
        write_json(arguments, {"image": build.image_crc()})
        return
    with connect(build, where, always_flash=where.may_flash) as monitor:
        show(
            arguments, f"{build.board.name} {where} runs {build.cell.name}, image {monitor.identity['image']}"
        )
        write_json(arguments, monitor.identity)


def tuner_build(arguments: argparse.Namespace) -> Build:
    output = "midi-bend" if arguments.bend else "midi" if arguments.midi else "text"
    if not arguments.build_dir:
        return make(dataclasses.replace(cell_of(arguments), tuner=output))
    if output != "text":
        raise InputError(f"--build-dir is used as it stands; configure it with -Dtuner={output}")
    build = build_of(arguments)
    if not build.program(name=TUNER).exists():
        raise BuildError(f"{build.program(name=TUNER)} is missing; build it with -Dtuner=text")
    return build


def emulate_tuner(arguments: argparse.Namespace, board: Board) -> None:
    revisions, revision = chip_of(board).revisions, (arguments.revision or "").upper()
    if revision and revision not in revisions:
        raise InputError(
            f"{board.name} has no revision {revision}; it has {' and '.join(revisions) or 'one'}"
        )
    phase = 2 * np.pi * 440 * np.arange(RATE // 2) / RATE
    samples = read_audio(arguments.play) if arguments.play else 0.2 * np.sin(phase) + 0.1 * np.sin(2 * phase)
    build = tuner_build(arguments)
    show(arguments, f"{board.name}, {build.cell.name}, on a model of the chip; the load is not a board's")
    heard = tuner.play(tuner.powered_on(build, revision), samples, RATE)
    messages = [(seconds, message.hex(" ")) for seconds, message in heard.midi]
    for seconds, text in sorted([*heard.lines, *((at, f"MIDI {text}") for at, text in messages)]):
        show(arguments, f"{seconds:6.3f} s  {text}")
    write_json(arguments, {"lines": heard.lines, "midi": messages})


def flash_tuner(arguments: argparse.Namespace, build: Build, where: Where) -> None:
    image, pins = build.program(name=TUNER), build.board.facts.tuner
    assert pins
    if where.may_flash:
        flash(build.board, image, where.probe, where.flasher)
        show(arguments, f"flashed {image} ({build.cell.name}) and read it back")
    midi = f", and MIDI leaves by {pins.midi_pin}" * (arguments.midi or arguments.bend)
    show(arguments, f"the tuner listens to {pins.input_pin or 'its input'}{midi}")
    reading = tuner.first_reading(build, where) if where.port else None
    show(arguments, reading or f"its console runs at {build.board.facts.console.baud} baud")
    write_json(arguments, {"program": str(image), "model": build.cell.name, "reading": reading})


def run(arguments: argparse.Namespace) -> int:
    board = read_board(arguments.board)
    given = [name for name in TUNER_OPTIONS if getattr(arguments, name)]
    if board.facts.family == "host":
        raise InputError("the board 'host' is this machine, and has nothing to flash")
    if board.facts.family == "wasm":
        raise InputError("WebAssembly has nothing to flash; frcn web serves it in a page")
    if arguments.program == "monitor":
        if given:
            raise InputError(f"--{given[0]} needs --program tuner")
        flash_monitor(arguments, board)
        return 0
    if not board.facts.tuner:
        raise InputError(f"{board.name} has no audio input: its board.toml has no [tuner]")
    arguments.model = arguments.model or board.facts.tuner.model
    where = where_of(arguments, needed=False)
    if where.emulate:
        emulate_tuner(arguments, board)
    elif arguments.play or arguments.revision:
        raise InputError(f"--{given[-1]} needs --emulate")
    else:
        flash_tuner(arguments, tuner_build(arguments), where)
    return 0
