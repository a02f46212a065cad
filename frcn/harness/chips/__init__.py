"""Whole images, from reset, on models of their chips. docs/tuner.md says what is modelled."""

from ...codegen.base.errors import InputError
from ...codegen.board import Board
from .chip import Chip
from .stm32f446 import Stm32f446
from .stm32h743 import Stm32h743

CHIPS: dict[str, type[Chip]] = {"stm32f446": Stm32f446, "stm32h743": Stm32h743}


def chip_of(board: Board) -> type[Chip]:
    """By the target that board.toml gives pyOCD, which names the part."""
    for name, chip in CHIPS.items():
        if board.facts.flash.pyocd.startswith(name):
            return chip
    raise InputError(f"there is no model of {board.name}'s chip, only of the {' and '.join(CHIPS)}")
