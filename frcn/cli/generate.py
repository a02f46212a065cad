"""frcn generate"""

import argparse
from pathlib import Path

from ..codegen.any_core import other_arithmetics, sources_for, sources_for_any_core
from ..codegen.board import read_board
from ..codegen.component import component, library_digest
from ..codegen.folder import CHECKPOINT, Record, write_component
from ..codegen.model.checkpoint import shipped_models
from ..codegen.network.isa import UNROLLS
from ..codegen.options import Options, default_arith
from ..codegen.release import version
from ..models import checkpoint_file, open_model
from .arguments import add_precision


def add_unroll(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--unroll",
        choices=UNROLLS,
        help="how far the convolutions are unrolled; taps and full specialize them to each dilation "
        "(default: the board's choice)",
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model", metavar="MODEL", help=f"{', '.join(shipped_models())}, or a checkpoint's path"
    )
    parser.add_argument("--output-dir", type=Path, required=True, metavar="DIR")
    parser.add_argument(
        "--board",
        default="host",
        help="whose kernel to use (default: host, which picks one by the compiler's flags)",
    )
    parser.add_argument(
        "--layout",
        choices=("plain", "arduino"),
        default="plain",
        help="a flat folder (the default), or a library for the Arduino IDE and PlatformIO",
    )
    add_precision(parser)
    parser.add_argument(
        "--prefix", default="frcn", help="of every symbol and macro, so that two models can share an image"
    )
    add_unroll(parser)
    parser.add_argument(
        "--monitor",
        action="store_true",
        help="add the monitor, for frcn gate --folder and frcn bench --folder",
    )


def run(arguments: argparse.Namespace) -> int:
    board, checkpoint = read_board(arguments.board), open_model(arguments.model)
    # The folder may be compiled anywhere, so this machine's processor has no say in it.
    arith = arguments.arith or default_arith(board, checkpoint, arguments.width)
    options = Options(arguments.width, arith, arguments.policy, arguments.prefix)
    folder, layout, monitor = arguments.output_dir, arguments.layout, arguments.monitor
    any_core = board.facts.family == "host" and not arguments.arith
    library = (sources_for_any_core if any_core else sources_for)(
        board, checkpoint, options, arguments.unroll
    )
    files = component(library, checkpoint, options.prefix, board.name, layout, monitor)
    copies = {CHECKPOINT: checkpoint_file(arguments.model).read_bytes()} if monitor else {}
    name = Path(arguments.model).stem
    record = Record(
        version(), name, checkpoint.digest, library_digest(library), options.width, options.policy, monitor
    )
    write_component(files | copies, record, folder)
    extras = ", as an Arduino library" * (layout == "arduino") + ", with the monitor" * monitor
    print(f"{folder}: {options.width} weights and {options.arith} arithmetic for {board.name}{extras}")
    if any_core and (others := other_arithmetics(checkpoint, options)):
        choices = ", ".join(f"{arith} on a core like {name}'s" for name, arith in others.items())
        print(f"the compiler's flags choose {choices}")
    return 0
