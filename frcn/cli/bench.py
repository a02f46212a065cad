"""frcn bench"""

import argparse
import dataclasses

from ..harness.bench import bench
from .arguments import positive, show, write_json
from .board_arguments import add_allow_drift, add_cell, add_where, build_of, where_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_cell(parser)
    add_where(parser)
    add_allow_drift(parser)
    parser.add_argument(
        "--runs", type=positive(int), metavar="N", help="of each stage (default: 10000, or 200 on an MCU)"
    )
    parser.add_argument(
        "--estimate", action="store_true", help="with --emulate, add cycles by a model of the core"
    )


def run(arguments: argparse.Namespace) -> int:
    where = where_of(arguments)
    result = bench(build_of(arguments), where, arguments.runs, arguments.allow_drift, arguments.estimate)
    show(arguments, result)
    write_json(arguments, dataclasses.asdict(result))
    return 0
