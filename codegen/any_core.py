"""One folder for cores whose fastest arithmetics differ, in which the compiler's flags choose."""

import re
from collections.abc import Sequence
from dataclasses import replace

from .board import Board, read_board
from .generate import library_sources
from .model.checkpoint import Checkpoint
from .network.isa import Arith, Unroll
from .options import BOARDS_BY_CORE, Options, default_arith

Files = dict[str, str]
CONFIG = "frcn_config.h"
SIZE = re.compile(r"^#define (\w+_BYTES) (\d+)$", re.M)


def with_equal_sizes(configs: Sequence[str]) -> list[str]:
    """A program and its library may be compiled with different flags, and must agree on every size.

    Only a size's first definition counts: a second is that of a core which no flag gives a choice.
    """
    firsts = [{name: int(size) for name, size in reversed(SIZE.findall(text))} for text in configs]
    equal = []
    for text, own in zip(configs, firsts, strict=True):
        for name, size in own.items():
            largest = max(sizes.get(name, 0) for sizes in firsts)
            text = text.replace(f"#define {name} {size}\n", f"#define {name} {largest}\n", 1)
        equal.append(text)
    return equal


def joined(tests: Sequence[str], texts: Sequence[str]) -> str:
    """Each text under its test, and the last for all other cores."""
    if len(set(texts)) == 1:
        return texts[0]
    banner = texts[-1].partition("\n")[0]
    lines = [banner, "/* The compiler's flags choose the arithmetic: this file holds a version for each. */"]
    for index, (test, text) in enumerate(zip(tests, texts, strict=False)):
        lines += [("#elif " if index else "#if ") + test.replace(" || ", " || \\\n    "), text]
    return "\n".join([*lines, "#else", texts[-1], "#endif\n"])


def sources_for(board: Board, checkpoint: Checkpoint, options: Options, unroll: Unroll | None) -> Files:
    kernels = [replace(kernel, unroll=unroll or kernel.unroll) for kernel in board.kernels(options.arith)]
    return library_sources(checkpoint, options, kernels)


def other_arithmetics(checkpoint: Checkpoint, options: Options) -> dict[str, Arith]:
    """By the boards of BOARDS_BY_CORE, where theirs is not that of `options`."""
    defaults = {name: default_arith(read_board(name), checkpoint, options.width) for name in BOARDS_BY_CORE}
    return {name: arith for name, arith in defaults.items() if arith != options.arith}


def sources_for_any_core(
    board: Board, checkpoint: Checkpoint, options: Options, unroll: Unroll | None
) -> Files:
    """The board's library, and beside it another for each core that has a faster arithmetic."""
    others = other_arithmetics(checkpoint, options)
    versions = [
        sources_for(read_board(name), checkpoint, replace(options, arith=arith), unroll)
        for name, arith in others.items()
    ]
    versions.append(sources_for(board, checkpoint, options, unroll))
    for files, config in zip(versions, with_equal_sizes([files[CONFIG] for files in versions]), strict=True):
        files[CONFIG] = config
    tests = [BOARDS_BY_CORE[name] for name in others]
    return {name: joined(tests, [files[name] for files in versions]) for name in versions[-1]}
