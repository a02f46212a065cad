"""frcn bench"""

import argparse
import dataclasses

from ..codegen.base.errors import InputError
from ..codegen.board import read_board
from ..codegen.stages.resampler import HIGHEST_RATE, LOWEST_RATE
from ..harness.bench import bench, bench_folder, table
from .arguments import positive, show, write_json
from .board_arguments import add_allow_drift, add_cell, add_where, build_of, folder_of, where_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_cell(parser, folder=True)
    add_where(parser)
    add_allow_drift(parser)
    parser.add_argument(
        "--runs",
        type=positive(int),
        metavar="N",
        help="of each stage (default: 10000, or 200 on an MCU and with --folder)",
    )
    parser.add_argument(
        "--rate",
        type=int,
        metavar="HZ",
        help="of the audio, so that the resampler counts too (default: 16000)",
    )
    parser.add_argument(
        "--estimate", action="store_true", help="emulate, and add the worst frame's cycles by a model"
    )
    parser.add_argument(
        "--profile", action="store_true", help="as --estimate, and divide that frame by function and table"
    )


def run(arguments: argparse.Namespace) -> int:
    folder = folder_of(arguments)
    estimate = arguments.estimate or arguments.profile
    if estimate and not (arguments.port or arguments.ssh):
        arguments.emulate |= read_board(arguments.board).facts.family != "host"
    where, rate = where_of(arguments), arguments.rate
    if rate is not None and not LOWEST_RATE <= rate <= HIGHEST_RATE:
        raise InputError(f"--rate must be from {LOWEST_RATE} to {HIGHEST_RATE} Hz, not {rate}")
    if folder:
        result = bench_folder(folder, where, arguments.runs, rate)
    else:
        result = bench(build_of(arguments), where, arguments.runs, arguments.allow_drift, estimate, rate)
    show(arguments, result)
    if arguments.profile and result.profile:
        show(arguments, "\n".join(["", *table(result.profile)]))
    elif estimate and not result.profile:
        show(arguments, "nothing is estimated, since these times are measured")
    write_json(arguments, dataclasses.asdict(result))
    return 0
