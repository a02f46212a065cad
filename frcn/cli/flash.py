"""frcn flash"""

import argparse

from ..codegen.board import read_board
from ..codegen.errors import InputError
from ..harness.connect import connect
from ..harness.flash import flash
from .arguments import show, write_json
from .board_arguments import add_cell, add_where, build_of, where_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_cell(parser)
    add_where(parser)


def run(arguments: argparse.Namespace) -> int:
    family = read_board(arguments.board).facts.family
    if family == "host":
        raise InputError("the board 'host' is this machine, and has nothing to flash")
    if family == "wasm":
        raise InputError("WebAssembly has nothing to flash; frcn web serves it in a page")
    where, build = where_of(arguments, needed=family != "mcu"), build_of(arguments)
    if where.local:
        flash(build.board, build.program(), where.probe, where.flasher)
        show(arguments, f"flashed {build.program()} and read it back; give --port to confirm that it runs")
        write_json(arguments, {"image": build.image_crc()})
        return 0
    with connect(build, where, always_flash=where.may_flash) as monitor:
        show(
            arguments, f"{build.board.name} {where} runs {build.cell.name}, image {monitor.identity['image']}"
        )
        write_json(arguments, monitor.identity)
    return 0
