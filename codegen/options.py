"""The choices that make one build of a checkpoint."""

import re
from dataclasses import dataclass

from .board import Board
from .config import Config
from .errors import InputError
from .kernel import ARITHMETICS, Arith
from .quantize import POLICIES, WIDTHS
from .settings import unknown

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


def default_arith(board: Board, config: Config, width: str) -> Arith:
    """The board's choice. Asking for float weights is taken as asking for float arithmetic."""
    if width in ("fp32", "fp16"):
        return "float"
    return board.facts.arith if config.lowrank else board.facts.fullrank_arith
