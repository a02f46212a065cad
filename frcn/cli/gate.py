"""frcn gate"""

import argparse
import dataclasses
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

from ..codegen.base.errors import InputError
from ..codegen.base.files import write_if_changed
from ..codegen.board import read_board
from ..codegen.model.checkpoint import DEFAULT_MODEL, shipped_models
from ..codegen.model.quantize import WIDTHS
from ..codegen.network.isa import ARITHMETICS
from ..codegen.options import DEFAULT_WIDTH
from ..harness.build import Build, Cell
from ..harness.gate import Verdict, gate_build, gate_folder
from ..harness.junit import junit
from ..models import open_model, options_for
from ..native.compiler import usable_cores
from .arguments import add_policy, show, write_json
from .board_arguments import add_board, add_where, build_of, folder_of, where_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_board(parser, folder=True)
    add_where(parser)
    for name in ("model", "width", "arith"):
        parser.add_argument(f"--{name}", metavar="LIST", help="one, several divided by commas, or all")
    add_policy(parser)
    parser.add_argument(
        "--all", action="store_true", help="all models, widths and arithmetics, unless some are named"
    )
    parser.add_argument("--junit", type=Path, metavar="FILE", help="also write JUnit XML")
    parser.epilog = "Exit codes: 1 numerical, 2 bad input, 3 build, 4 flash, 5 connection, 7 firmware."


def cells(arguments: argparse.Namespace) -> list[Cell]:
    def chosen(text: str | None, every: list[str], default: str) -> list[str]:
        if text == "all" or (arguments.all and not text):
            return every
        return [text] if text and Path(text).is_file() else (text or default).split(",")

    board, found = read_board(arguments.board), []
    for model, width, arith in product(
        chosen(arguments.model, shipped_models(), DEFAULT_MODEL),
        chosen(arguments.width, [*WIDTHS], DEFAULT_WIDTH),
        chosen(arguments.arith, [*ARITHMETICS], ""),
    ):
        options = options_for(board, open_model(model), width, arith, arguments.policy)
        found.append(Cell(board, model, options, arguments.unroll or ""))
    return found


def gate_all(arguments: argparse.Namespace) -> Iterator[Verdict]:
    folder, where = folder_of(arguments), where_of(arguments)
    if folder:
        yield gate_folder(folder, where)
        return
    if arguments.build_dir and (arguments.all or arguments.model or arguments.width or arguments.arith):
        raise InputError("--build-dir is one cell, with the model and the options that it was built with")
    targets: list[Build] | list[Cell] = [build_of(arguments)] if arguments.build_dir else cells(arguments)
    with ThreadPoolExecutor(usable_cores()) as pool:
        # A real board takes one cell at a time, and on this thread, so that Ctrl-C reaches it.
        yield from (pool.map if where.emulate or where.local else map)(
            gate_build, targets, [where] * len(targets)
        )


def run(arguments: argparse.Namespace) -> int:
    verdicts = []
    for verdict in gate_all(arguments):
        verdicts.append(verdict)
        show(arguments, verdict)
    passed = sum(verdict.passed for verdict in verdicts)
    show(arguments, f"{passed} of {len(verdicts)} cells passed")
    write_json(arguments, {"passed": passed == len(verdicts), "cells": [*map(dataclasses.asdict, verdicts)]})
    if arguments.junit:
        write_if_changed(arguments.junit, junit(verdicts))
    return next((verdict.exit_code for verdict in verdicts if not verdict.passed), 0)
