"""The form in which each product wants its operands. Its code is templates/products/NAME.j2."""

from dataclasses import dataclass
from typing import Literal

from .isa import CHANNELS_PER_LANE, Arith, Product


@dataclass(frozen=True)
class Operands:
    operand: Arith  # the type in which activations and weights meet
    layout: Literal["float", "packed", "scattered"]  # a fragment in templates/activations/
    pack: str = "pair16"  # puts the activations of neighbouring channels into one lane
    zero_point: int = 0  # what is added to activations, for an instruction that wants them unsigned
    weight_group: int = 0  # the outputs whose weights lie in one run, if not all

    @property
    def per_word(self) -> int:
        return CHANNELS_PER_LANE[self.operand]

    @property
    def across(self) -> bool:
        """Whether a vector holds the channels of one bin, and not one channel's bins."""
        return self.layout == "scattered"


PRODUCTS: dict[Product, Operands] = {
    "float": Operands("float", "float"),
    "float_scaled": Operands("float", "float"),
    "float_squared": Operands("float", "float"),
    "int16_pairs": Operands("int16", "packed"),
    "int16_dot": Operands("int16", "scattered"),
    "int16_3x2": Operands("int16", "scattered", weight_group=3),
    "int16_3x2_loop": Operands("int16", "scattered", weight_group=3),
    "int8_signed": Operands("int8", "packed", "quad8"),
    "int8_unsigned": Operands("int8", "packed", "quad8_unsigned", zero_point=128),
    "int8_acc16": Operands("int8", "packed", "quad8_unsigned", zero_point=128),
}
