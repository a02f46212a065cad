"""The choices that make one build of a checkpoint."""

import re
from dataclasses import dataclass

from . import cross_file
from .base.errors import InputError
from .base.settings import unknown
from .board import Board, read_board
from .model.checkpoint import Checkpoint
from .model.quantize import POLICIES, WIDTHS
from .network.isa import ARITHMETICS, Arith

DEFAULT_WIDTH = "int8"
# A shipped board, and the preprocessor's test for the cores on which its default arithmetic is the fastest.
# On all others the host's is.
BOARDS_BY_CORE = {
    "pi4": "defined(__aarch64__)",
    # An FPU, and no instruction that multiplies two pairs of integers at once.
    "rv32": "defined(__riscv_flen) || defined(__riscv_zfinx) || "
    "(defined(__XTENSA__) && !defined(__XTENSA_SOFT_FLOAT__)) || "
    "(defined(__arm__) && defined(__ARM_FP) && !defined(__ARM_FEATURE_SIMD32))",
}


@dataclass(frozen=True)
class Options:
    width: str = DEFAULT_WIDTH
    arith: Arith = "float"
    policy: str = "nf"
    prefix: str = "frcn"

    def __post_init__(self) -> None:
        for name, known in (("width", WIDTHS), ("arith", ARITHMETICS), ("policy", POLICIES)):
            if getattr(self, name) not in known:
                raise InputError(unknown(name, str(getattr(self, name)), known))
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,30}", self.prefix):
            raise InputError(f"the prefix {self.prefix!r} is not a C name of at most 31 characters")


def nearest_board(board: Board) -> Board:
    """The shipped board whose core is most like the one that `board`'s cross file names."""
    cross = board.cross_file
    alike = (name for name, test in BOARDS_BY_CORE.items() if cross and cross_file.holds(cross, test))
    return read_board(next(alike, "host"))


def default_arith(board: Board, checkpoint: Checkpoint, width: str, fast_int8: bool = False) -> Arith:
    """The board's choice, but never one that is coarser than the weights that were asked for."""
    if width in ("fp32", "fp16"):
        return "float"
    int8 = (fast_int8 or board.facts.fast_int8) and checkpoint.int8_trained and width != "int16"
    if int8:
        return "int8"
    return board.facts.arith or default_arith(nearest_board(board), checkpoint, width)
