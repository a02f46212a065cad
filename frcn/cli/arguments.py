"""Arguments and output that several commands share."""

import argparse
import json
import math
import sys
from collections.abc import Callable
from pathlib import Path

from ..codegen.base.files import write_if_changed
from ..codegen.model.checkpoint import DEFAULT_MODEL
from ..codegen.model.quantize import POLICIES, WIDTHS
from ..codegen.network.isa import ARITHMETICS
from ..codegen.options import DEFAULT_WIDTH


def positive(kind: Callable[[str], float]) -> Callable[[str], float]:
    def positive_number(text: str) -> float:
        if not 0 < (value := kind(text)) < math.inf:
            raise argparse.ArgumentTypeError(f"must be above 0, not {text}")
        return value

    return positive_number


def add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--model",
        default=DEFAULT_MODEL,
        help="lowrank (the default), frcn, nano, pico, live, or a checkpoint's path",
    )


def add_precision(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--width", choices=WIDTHS, default=DEFAULT_WIDTH, help="how weights are stored (default: %(default)s)"
    )
    parser.add_argument(
        "--arith",
        choices=ARITHMETICS,
        help="the activations' type (default: the board's fastest accurate one)",
    )
    add_policy(parser)


def add_policy(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--policy",
        choices=POLICIES,
        default="nf",
        help="norm parameters stay float (nf) or are narrowed too (nq)",
    )


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--json",
        nargs="?",
        const="-",
        metavar="FILE",
        help="write JSON to FILE, or print it in place of the text",
    )


def show(arguments: argparse.Namespace, text: object) -> None:
    """Text gives way to JSON on standard output."""
    print(text, file=sys.stderr if arguments.json == "-" else sys.stdout, flush=True)


def write_json(arguments: argparse.Namespace, data: object) -> None:
    text = json.dumps(data, indent=1) + "\n"
    if arguments.json == "-":
        sys.stdout.write(text)
    elif arguments.json:
        write_if_changed(Path(arguments.json), text)
