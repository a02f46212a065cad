"""frcn size"""

import argparse
import dataclasses

from ..harness.failures import LinkError
from ..harness.links.connect import connect
from ..harness.size import measure, module_bytes
from .arguments import show, write_json
from .board_arguments import add_cell, add_where, build_of, where_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_cell(parser)
    add_where(parser)


def run(arguments: argparse.Namespace) -> int:
    where, build = where_of(arguments, needed=False), build_of(arguments)
    if build.board.facts.family == "wasm":
        sizes = module_bytes(build)
        show(arguments, f"{build.cell.name}: {sizes['bytes']:,} bytes; {sizes['gzipped_bytes']:,} gzipped")
        write_json(arguments, sizes)
        return 0
    unplaced = where.local and build.board.facts.family != "host"
    where = dataclasses.replace(where, emulate=True) if unplaced else where
    stack, method = None, "not measured, for want of an emulator; give --port or --ssh"
    try:
        if build.board.facts.emulator or not unplaced:
            with connect(build, where) as monitor:
                monitor.ask("gate")
                stack, method = (
                    int(monitor.ask("stack")["bytes"]),
                    f"the high-water mark of the monitor's gate, {where}",
                )
    except LinkError:
        if not unplaced:
            raise
    result = measure(build, stack, method)
    show(arguments, result)
    write_json(arguments, dataclasses.asdict(result))
    return 0
