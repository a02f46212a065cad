"""frcn flash"""

import argparse
import dataclasses
import shlex
from pathlib import Path

import numpy as np

from ..codegen.base.errors import InputError
from ..codegen.board import Board, read_board
from ..codegen.model.checkpoint import DEFAULT_MODEL
from ..codegen.model.transform import RATE
from ..harness import listener, tuner
from ..harness.build import TUNER, Build, make
from ..harness.chips import chip_of
from ..harness.failures import BuildError
from ..harness.flash import flash
from ..harness.gate import gate_build
from ..harness.links.connect import Where, connect, linux_shell
from ..inputs.audio import read_audio
from ..outputs.tuning import CONCERT_A4, checked_a4
from .arguments import show, write_json
from .board_arguments import add_cell, add_where, build_of, cell_of, where_of

LISTENER_SETTINGS = ("device", "channel", "fmin", "fmax", "silence")  # passed on to frcn-listen
LINUX_OPTIONS = ("service", "midi_port", *LISTENER_SETTINGS)
TUNER_OPTIONS = ("midi", "bend", "a4", "play", "revision", *LINUX_OPTIONS)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_cell(parser)
    add_where(parser)
    parser.set_defaults(model=None)
    parser.add_argument(
        "--program",
        choices=("monitor", "tuner"),
        default="monitor",
        help="the tuner listens to a Linux board's sound card, or to an MCU's analogue pin with the model "
        "that board.toml names (default: monitor)",
    )
    group = parser.add_argument_group("the tuner")
    group.add_argument("--midi", action="store_true", help="send notes as MIDI, in place of text")
    group.add_argument("--bend", action="store_true", help="as --midi, with pitch bend")
    group.add_argument("--a4", type=float, metavar="HZ", help="the pitch of A4 (default: 440)")
    group.add_argument(
        "--play", type=Path, metavar="FILE", help="with --emulate, a recording to hear (default: an A4)"
    )
    group.add_argument("--revision", help="with --emulate, the chip's; the H743 has Y and V")
    group = parser.add_argument_group("the tuner on a Linux board, frcn-listen")
    group.add_argument("--service", action="store_true", help="listen from power-up, as a systemd service")
    group.add_argument("--device", metavar="NAME", help="ALSA's name for the input (default: any)")
    group.add_argument("--channel", type=int, metavar="N", help="counted from 0 (default: the loudest)")
    group.add_argument("--midi-port", metavar="PORT", help="as --midi, to this port (default: virtual)")
    group.add_argument("--fmin", type=float, metavar="HZ", help="the lowest pitch to search")
    group.add_argument("--fmax", type=float, metavar="HZ", help="the highest")
    group.add_argument("--silence", type=float, metavar="DBFS", help="the level below which there is no note")


def refuse_any(arguments: argparse.Namespace, names: tuple[str, ...], reason: str) -> None:
    for name in names:
        value = getattr(arguments, name)
        if value is not None and value is not False:
            raise InputError(f"--{name.replace('_', '-')} {reason}")


def flash_monitor(arguments: argparse.Namespace, board: Board) -> None:
    arguments.model = arguments.model or DEFAULT_MODEL
    where, build = where_of(arguments, needed=board.facts.family != "mcu"), build_of(arguments)
    if where.local:
        flash(build.board, build.program(), where.probe, where.flasher, where.port)
        show(arguments, f"flashed {build.program()} and read it back; give --port to confirm that it runs")
        write_json(arguments, {"image": build.image_crc()})
        return
    with connect(build, where, always_flash=where.may_flash) as monitor:
        show(
            arguments, f"{build.board.name} {where} runs {build.cell.name}, image {monitor.identity['image']}"
        )
        write_json(arguments, monitor.identity)


def tuner_cell_build(arguments: argparse.Namespace, output: str) -> Build:
    if arguments.build_dir:
        return build_of(arguments)
    return make(dataclasses.replace(cell_of(arguments), tuner=output, a4=arguments.a4 or CONCERT_A4))


def tuner_build(arguments: argparse.Namespace) -> Build:
    output = "midi-bend" if arguments.bend else "midi" if arguments.midi else "text"
    if arguments.build_dir:
        if output != "text":
            raise InputError(f"--build-dir is used as it stands; configure it with -Dtuner={output}")
        refuse_any(arguments, ("a4",), "cannot change a --build-dir; configure it with -Da4")
    build = tuner_cell_build(arguments, output)
    if not build.program(name=TUNER).exists():
        raise BuildError(f"{build.program(name=TUNER)} is missing; build it with -Dtuner=text")
    return build


def samples_to_play(arguments: argparse.Namespace, channel: int | None = None) -> np.ndarray:
    if arguments.play:
        return read_audio(arguments.play, channel)
    phase = 2 * np.pi * 440 * np.arange(RATE // 2) / RATE
    return 0.2 * np.sin(phase) + 0.1 * np.sin(2 * phase)


def emulate_tuner(arguments: argparse.Namespace, board: Board) -> None:
    revisions, revision = chip_of(board).revisions, (arguments.revision or "").upper()
    if revision and revision not in revisions:
        raise InputError(
            f"{board.name} has no revision {revision}; it has {' and '.join(revisions) or 'one'}"
        )
    samples = samples_to_play(arguments)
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
        flash(build.board, image, where.probe, where.flasher, where.port)
        show(arguments, f"flashed {image} ({build.cell.name}) and read it back")
    midi = f", and MIDI leaves by {pins.midi_pin}" * (arguments.midi or arguments.bend)
    show(arguments, f"the tuner listens to {pins.input_pin or 'its input'}{midi}")
    reading = tuner.first_reading(build, where) if where.port else None
    show(arguments, reading or f"its console runs at {build.board.facts.console.baud} baud")
    write_json(arguments, {"program": str(image), "model": build.cell.name, "reading": reading})


def listener_words(arguments: argparse.Namespace, port: str, settings: tuple[str, ...]) -> list[str]:
    """frcn-listen's own arguments. Any MIDI goes to `port`."""
    values = {name: getattr(arguments, name) for name in (*settings, "a4")}
    words = [
        word for name, value in values.items() if value is not None for word in (f"--{name}", str(value))
    ]
    if arguments.midi or arguments.bend or arguments.midi_port:
        words += ["--midi", port, "--quiet", *["--bend"] * arguments.bend]
    return words


def emulate_listener(arguments: argparse.Namespace, build: Build) -> dict[str, object]:
    samples = samples_to_play(arguments, arguments.channel).astype("<f4").tobytes()
    words = listener_words(arguments, "-", ("fmin", "fmax", "silence"))
    printed = listener.play(build, words, samples, RATE)
    show(arguments, f"{listener.LISTENER} under emulation; the load is not a board's")
    if "--midi" in words:
        lines, messages = [], [printed[at : at + 3].hex(" ") for at in range(0, len(printed), 3)]
    else:
        lines, messages = printed.decode().splitlines(), []
    show(arguments, "\n".join([*lines, *(f"MIDI {message}" for message in messages)]))
    return {"lines": lines, "midi": messages}


def install_listener(arguments: argparse.Namespace, build: Build, where: Where) -> dict[str, object]:
    words = listener_words(arguments, arguments.midi_port or "virtual", LISTENER_SETTINGS)
    unit = listener.unit_text(words) if arguments.service else None
    with linux_shell(build, where) as shell:
        path = listener.install(shell, build.program(name=listener.LISTENER), where.may_flash)
        show(arguments, listener.devices(shell, words))
        if unit:
            listener.start_service(shell, unit)
            show(arguments, f"{listener.UNIT} listens now, and from power-up")
            show(arguments, f"to watch it, run on the board: journalctl -f -u {listener.LISTENER}")
        else:
            show(arguments, f"installed; to listen, run on the board: {shlex.join([path, *words])}")
    return {"program": path, "arguments": words, "service": arguments.service}


def flash_listener(arguments: argparse.Namespace) -> int:
    arguments.model = arguments.model or DEFAULT_MODEL
    where = where_of(arguments)
    refuse_any(arguments, ("revision",), "is for an MCU")
    if where.emulate:
        refuse_any(arguments, ("service", "device", "midi_port"), "needs a board: give --ssh or --port")
    else:
        refuse_any(arguments, ("play",), "needs --emulate")
    if not where.may_flash:
        refuse_any(arguments, ("service",), "changes the board; leave out --no-flash")
    build = tuner_cell_build(arguments, "text")
    listener.check_built(build, is_cached=not arguments.build_dir)
    verdict = gate_build(build, where)
    show(arguments, verdict)
    result: dict[str, object] = {"model": build.cell.name, "gate": dataclasses.asdict(verdict)}
    if verdict.passed and where.emulate:
        result |= emulate_listener(arguments, build)
    elif verdict.passed:
        result |= install_listener(arguments, build, where)
    write_json(arguments, result)
    return verdict.exit_code


def run(arguments: argparse.Namespace) -> int:
    board = read_board(arguments.board)
    if board.facts.family == "host":
        raise InputError("the board 'host' is this machine, and has nothing to flash")
    if board.facts.family == "wasm":
        raise InputError("WebAssembly has nothing to flash; frcn web serves it in a page")
    if arguments.program == "monitor":
        refuse_any(arguments, TUNER_OPTIONS, "needs --program tuner")
        flash_monitor(arguments, board)
        return 0
    if arguments.a4 is not None:
        checked_a4(arguments.a4)
    if board.facts.family == "linux":
        return flash_listener(arguments)
    if not board.facts.tuner:
        raise InputError(f"{board.name} has no audio input: its board.toml has no [tuner]")
    refuse_any(arguments, LINUX_OPTIONS, "is for a Linux board")
    arguments.model = arguments.model or board.facts.tuner.model
    where = where_of(arguments, needed=False)
    if where.emulate:
        emulate_tuner(arguments, board)
    else:
        refuse_any(arguments, ("revision", "play"), "needs --emulate")
        flash_tuner(arguments, tuner_build(arguments), where)
    return 0
