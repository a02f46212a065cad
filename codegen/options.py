"""The choices that make one build of a checkpoint."""

import re
from dataclasses import dataclass

from .base.errors import InputError
from .base.settings import unknown
from .board import Board
from .model.checkpoint import Checkpoint
from .model.quantize import POLICIES, WIDTHS
from .network.isa import ARITHMETICS, Arith

DEFAULT_WIDTH = "int8"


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


def default_arith(board: Board, checkpoint: Checkpoint, width: str, fast_int8: bool = False) -> Arith:
    """The board's choice, but never one that is coarser than the weights that were asked for."""
    if width in ("fp32", "fp16"):
        return "float"
    int8 = (fast_int8 or board.facts.fast_int8) and checkpoint.int8_trained and width != "int16"
    return "int8" if int8 else board.facts.arith
