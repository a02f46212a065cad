"""frcn boards"""

import argparse

from ..codegen.board import read_board, shipped_boards
from ..harness import tools
from .arguments import add_json, show, write_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "boards", nargs="*", metavar="BOARD", help="names or folders (default: all that are shipped)"
    )
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    listed = []
    for board in map(read_board, arguments.boards or shipped_boards()):
        missing = [
            {"tool": tool, "to": purpose, "install": tools.how_to_install(tool)}
            for tool, purpose in tools.needed_by(board).items()
            if not tools.find(tool)
        ]
        facts = {name: getattr(board.facts, name) for name in ("description", "family", "arith")}
        listed.append({"name": board.name, **facts, "missing": missing})
        show(
            arguments,
            f"{board.name:15} {board.facts.description:58} {'tools missing' if missing else 'ready'}",
        )
        for entry in missing:
            show(arguments, f"{'':15} {entry['tool']}, to {entry['to']}: {entry['install']}")
    write_json(arguments, listed)
    return 0
