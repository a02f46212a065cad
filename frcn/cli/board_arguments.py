"""The arguments that name a board, a build for it, and where it is plugged in."""

import argparse
from pathlib import Path

from ..codegen.base.errors import InputError
from ..codegen.board import read_board
from ..harness.build import Build, Cell, make, read_build
from ..harness.links.connect import Where
from ..models import open_model, options_for
from .arguments import add_json, add_model, add_precision, positive


def add_board(parser: argparse.ArgumentParser, existing: bool = True) -> None:
    parser.add_argument("board", metavar="BOARD", help="a name from `frcn boards`, or a board's folder")
    add_json(parser)
    if existing:
        parser.add_argument(
            "--build-dir",
            type=Path,
            metavar="DIR",
            help="use this compiled Meson build, with its own model and options",
        )


def add_cell(parser: argparse.ArgumentParser, existing: bool = True) -> None:
    add_board(parser, existing)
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
        "--flasher", choices=("openocd", "pyocd"), help="default: the first that is installed"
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
    if needed or not where.local:
        board = read_board(arguments.board)
        where.check(board.facts.family, board.name)
    return where


def cell_of(arguments: argparse.Namespace) -> Cell:
    board = read_board(arguments.board)
    options = options_for(
        board, open_model(arguments.model), arguments.width, arguments.arith, arguments.policy
    )
    return Cell(board, arguments.model, options)


def build_of(arguments: argparse.Namespace) -> Build:
    if not arguments.build_dir:
        return make(cell_of(arguments))
    build = read_build(arguments.build_dir)
    if build.board.name != read_board(arguments.board).name:
        raise InputError(f"{arguments.build_dir} was built for {build.board.name}, not for {arguments.board}")
    return build
