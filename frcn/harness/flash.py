"""Flashing a microcontroller through its debug probe, or by the command that its board.toml names."""

import os
import re
import subprocess
from pathlib import Path

from ..codegen.base.errors import InputError
from ..codegen.board import PLACEHOLDER, Board
from . import tools
from .failures import FlashError

LONGEST_FLASH_SECONDS = 120


def tcl_word(text: str) -> str:
    """OpenOCD's commands are Tcl, in which a path or a probe's id must stay one literal word."""
    return "".join(
        c if c.isalnum() or c in "/._-" else f"\\u{ord(c):04x}" if c.isascii() else c for c in text
    )


def choose_probe(probe: str) -> str:
    """In Tcl. Before 0.12 each of OpenOCD's drivers has a command of its own for this."""
    serial = tcl_word(probe)
    commands = ("adapter serial", "hla_serial", "st-link serial", "cmsis_dap_serial", "ftdi_serial")
    all_fail = " && ".join(f"[catch {{{command} {serial}}}]" for command in commands)
    return f"if {{{all_fail}}} {{jlink serial {serial}}}"


def own_arguments(board: Board, image: Path, probe: str | None, port: str | None) -> list[str]:
    """Those of the board's own command, with its placeholders filled in. Each word stays one word."""
    device = port if not port or "://" in port else os.path.abspath(port)  # it runs in the board's folder
    values = {suffix: str(image.absolute().with_suffix(f".{suffix}")) for suffix in ("elf", "bin", "hex")}
    values |= {"probe": probe or "", "port": device or ""}

    def value(found: re.Match[str]) -> str:
        if not values[found[1]]:
            raise InputError(f"{board.name}'s flash command has {found[0]} in it, so give --{found[1]}")
        return values[found[1]]

    return [PLACEHOLDER.sub(value, word) for word in board.facts.flash.command[1:]]


def flash_command(
    board: Board, image: Path, probe: str | None, flasher: str | None, port: str | None = None
) -> list[str]:
    recipe, programs = board.facts.flash, tools.flashers_of(board)
    offered = [name for name in programs if flasher in (None, name)]
    if not offered:
        raise FlashError(
            f"{board.name} has no recipe for {flasher or 'a flasher'}; "
            f"load {image} yourself and use --no-flash"
        )
    name = next((name for name in offered if tools.find(programs[name])), offered[0])
    if name == "command" and " " in recipe.command[0] and not tools.find(programs[name]):
        raise FlashError(f"there is no program {recipe.command[0]!r}; give flash.command as a list of words")
    program = tools.require(programs[name], FlashError)
    if name == "command":
        return [program, *own_arguments(board, image, probe, port)]
    if name == "pyocd":
        # With several probes and no id, pyOCD would ask; its input is closed, so it fails instead.
        chosen = [f"--uid={probe}"] if probe else []
        return [program, "load", "--no-wait", f"--target={recipe.pyocd}", *chosen, "--format=elf", str(image)]
    command = [program, "-s", str(board.folder)]
    for script in recipe.openocd:
        command += ["-f", script]
    # Its servers are of no use here, and two benches on one host would fight over their ports.
    steps = [f"{server}_port disabled" for server in ("gdb", "tcl", "telnet")]
    steps += [choose_probe(probe)] if probe else []
    steps += ["init", "reset init", f"flash write_image erase {tcl_word(str(image))}"]
    steps += [f"verify_image {tcl_word(str(image))}", "reset run", "shutdown"]
    return command + [word for step in steps for word in ("-c", step)]


def flash(board: Board, image: Path, probe: str | None, flasher: str | None, port: str | None = None) -> None:
    command = flash_command(board, image, probe, flasher, port)
    name = Path(command[0]).name
    try:
        done = subprocess.run(
            command,
            cwd=board.folder if board.facts.flash.command else None,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=LONGEST_FLASH_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise FlashError(f"{name} did not finish in {LONGEST_FLASH_SECONDS} s") from None
    except OSError as error:
        raise FlashError(f"{command[0]} could not be run: {error.strerror}") from None
    if done.returncode:
        raise FlashError(
            f"{name} could not flash {board.name}; is it attached?\n{tools.last_lines(done.stdout, 8)}"
        )
