"""The arguments that name a board, a build for it, and where it is plugged in."""

import argparse
import warnings
from pathlib import Path

from ..codegen.base.errors import InputError
from ..codegen.board import read_board
from ..codegen.folder import Folder, read_folder
from ..codegen.release import version
from ..harness.build import Build, Cell, make, read_build
from ..harness.links.connect import Where
from ..inputs.notices import InputWarning
from ..models import open_model, options_for
from .arguments import add_json, add_model, add_precision, positive
from .generate import add_unroll

BUILD_CHOICES = ("board", "build_dir", "model", "width", "arith", "policy", "unroll", "all")
WHAT_NEEDS_A_BOARD = ("ssh", "emulate", "user", "probe", "flasher", "estimate", "profile")


def add_board(parser: argparse.ArgumentParser, existing: bool = True, folder: bool = False) -> None:
    """With `folder`, a generated folder may stand in place of the board."""
    parser.add_argument(
        "board",
        metavar="BOARD",
        nargs="?" if folder else None,
        help="a name from `frcn boards`, or a board's folder",
    )
    if folder:
        parser.add_argument(
            "--folder",
            type=Path,
            metavar="DIR",
            help="in place of BOARD: the board at --port runs your own build of this generated folder",
        )
        parser.set_defaults(default_of=parser.get_default)
    add_json(parser)
    if existing:
        parser.add_argument(
            "--build-dir",
            type=Path,
            metavar="DIR",
            help="use this compiled Meson build, with its own model and options",
        )
        add_unroll(parser)
    else:
        parser.set_defaults(unroll=None)


def add_cell(parser: argparse.ArgumentParser, existing: bool = True, folder: bool = False) -> None:
    add_board(parser, existing, folder)
    add_model(parser)
    add_precision(parser)


def add_where(parser: argparse.ArgumentParser) -> None:
    place = parser.add_mutually_exclusive_group()
    place.add_argument("--port", metavar="DEV", help="the console: a device or any pyserial URL")
    place.add_argument("--ssh", metavar="HOST", help="a Linux board; $FRCN_SSH replaces the ssh command")
    place.add_argument("--emulate", action="store_true", help="run under QEMU")
    parser.add_argument(
        "--no-flash", action="store_true", help="fail if the board does not run this build already"
    )
    parser.add_argument("--baud", type=positive(int), help="in place of the board's")
    parser.add_argument("--user", help="to log in on a Linux console, with the password in $FRCN_PASSWORD")
    parser.add_argument("--probe", metavar="ID", help="the debug probe's serial number")
    parser.add_argument(
        "--flasher",
        choices=("command", "openocd", "pyocd"),
        help="default: the board's command, or the first that is installed",
    )
    parser.add_argument(
        "--timeout",
        type=positive(float),
        default=Where.timeout,
        metavar="SECONDS",
        help="for each answer (default: %(default)g)",
    )


def add_allow_drift(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--allow-drift", action="store_true", help="note a moving clock instead of refusing the result"
    )


def where_of(arguments: argparse.Namespace, needed: bool = True) -> Where:
    names = ("port", "ssh", "emulate", "baud", "user", "probe", "flasher", "timeout")
    where = Where(may_flash=not arguments.no_flash, **{name: getattr(arguments, name) for name in names})
    if arguments.board and (needed or not where.local):
        board = read_board(arguments.board)
        where.check(board.facts.family, board.name)
    return where


def folder_of(arguments: argparse.Namespace) -> Folder | None:
    """The generated folder that stands in place of a board, or None if a board is named."""
    if not arguments.folder:
        if not arguments.board:
            raise InputError("name a board, or give --folder DIR and --port DEV")
        return None
    for name in (*BUILD_CHOICES, *WHAT_NEEDS_A_BOARD):
        if getattr(arguments, name, None) != arguments.default_of(name):
            word = "a board" if name == "board" else f"--{name.replace('_', '-')}"
            raise InputError(f"--folder names an image that is already on the board; leave out {word}")
    if not arguments.port:
        raise InputError("--folder needs --port DEV, the console of the board that runs it")
    folder = read_folder(arguments.folder)
    if folder.record.version != version():
        message = (
            f"{folder.path} is from frcn {folder.record.version}, whose results may differ from {version()}'s"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    return folder


def cell_of(arguments: argparse.Namespace) -> Cell:
    board = read_board(arguments.board)
    options = options_for(
        board, open_model(arguments.model), arguments.width, arguments.arith, arguments.policy
    )
    return Cell(board, arguments.model, options, arguments.unroll or "")


def build_of(arguments: argparse.Namespace) -> Build:
    if not arguments.build_dir:
        return make(cell_of(arguments))
    if arguments.unroll:
        raise InputError("--build-dir is built already; leave out --unroll")
    build = read_build(arguments.build_dir)
    if build.board.name != read_board(arguments.board).name:
        raise InputError(f"{arguments.build_dir} was built for {build.board.name}, not for {arguments.board}")
    return build
