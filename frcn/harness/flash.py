"""Flashing a microcontroller through its debug probe."""

import subprocess
from pathlib import Path

from ..codegen.board import Board
from . import tools
from .failures import FlashError

LONGEST_FLASH_SECONDS = 120


def tcl_word(text: str) -> str:
    """OpenOCD's commands are Tcl, in which a path or a probe's id must stay one literal word."""
    return "".join(
        c if c.isalnum() or c in "/._-" else f"\\u{ord(c):04x}" if c.isascii() else c for c in text
    )


def flash_command(board: Board, image: Path, probe: str | None, flasher: str | None) -> list[str]:
    recipe = board.facts.flash
    offered = [name for name in ("openocd", "pyocd") if getattr(recipe, name) and flasher in (None, name)]
    if not offered:
        raise FlashError(
            f"{board.name} has no recipe for {flasher or 'a flasher'}; "
            f"load {image} yourself and use --no-flash"
        )
    name = next((name for name in offered if tools.find(name)), offered[0])
    program = tools.require(name, FlashError)
    if name == "pyocd":
        # With several probes and no id, pyOCD would ask; its input is closed, so it fails instead.
        chosen = [f"--uid={probe}"] if probe else []
        return [program, "load", "--no-wait", f"--target={recipe.pyocd}", *chosen, "--format=elf", str(image)]
    command = [program, "-s", str(board.folder)]
    for script in recipe.openocd:
        command += ["-f", script]
    # Its servers are of no use here, and two benches on one host would fight over their ports.
    steps = [f"{server}_port disabled" for server in ("gdb", "tcl", "telnet")]
    steps += [f"adapter serial {tcl_word(probe)}"] if probe else []
    steps += ["init", "reset init", f"flash write_image erase {tcl_word(str(image))}"]
    steps += [f"verify_image {tcl_word(str(image))}", "reset run", "shutdown"]
    return command + [word for step in steps for word in ("-c", step)]


def flash(board: Board, image: Path, probe: str | None, flasher: str | None) -> None:
    command = flash_command(board, image, probe, flasher)
    name = Path(command[0]).name
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=LONGEST_FLASH_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise FlashError(f"{name} did not finish in {LONGEST_FLASH_SECONDS} s") from None
    if done.returncode:
        raise FlashError(
            f"{name} could not flash {board.name}; is its probe attached?\n{tools.last_lines(done.stdout, 8)}"
        )
