"""frcn tune"""

import argparse
import dataclasses

from ..harness.tune import store, tune
from .arguments import show, write_json
from .board_arguments import add_allow_drift, add_cell, add_where, cell_of, where_of

MODELLED = (
    "no board: instructions are counted under emulation, "
    "and cycles estimated by llvm-mca or, for the M4, Arm's timings"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_cell(parser, existing=False)
    add_where(parser)
    add_allow_drift(parser)
    parser.add_argument(
        "--shape",
        action="append",
        default=[],
        metavar="MR,NR,UNROLL",
        help="try this instead of searching; repeatable",
    )
    parser.add_argument("--dry-run", action="store_true", help="do not store the winner")


def run(arguments: argparse.Namespace) -> int:
    where, cell = where_of(arguments, needed=False), cell_of(arguments)
    if where.local and cell.board.facts.family != "host":
        where = dataclasses.replace(where, emulate=True)
    method = MODELLED if where.emulate else f"timed {where}"
    show(arguments, f"{cell.board.name}, {cell.name}; {method}")
    winner, trials = tune(
        cell, where, arguments.shape, arguments.allow_drift, lambda trial: show(arguments, trial)
    )
    if not arguments.dry_run:
        store(cell.board, winner)
    show(arguments, f"best: {winner}" + f"; stored in {cell.board.tuning_file}" * (not arguments.dry_run))
    write_json(arguments, {"method": method, "best": vars(winner), "trials": [*map(vars, trials)]})
    return 0
