"""How one kernel does a model's arithmetic: what its instruction set can do, and the weights allow."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ..model.fold import Folded
from .fixed_point import FixedPoint, fixed_point, lowrank_blocks, silu_reach
from .isa import Arith, Kernel, Product, Silu
from .packing import for_integers
from .pairing import Pairing, pairings
from .products import PRODUCTS, Operands

Tail = Literal["fullrank", "fixed", "fused", "pipelined", "wide"]  # each is a fragment in templates/tails/
SAFE_REACH = 80  # e^-t stays a normal float


@dataclass(frozen=True)
class Method:
    product: Product  # of the dilated convolution
    tail: Tail  # what takes its sums to the residual stream
    a_operand: Arith
    silu: Silu
    bounded: bool  # whether no input can overflow SiLU's exponential, so that it needs no clamp
    fixed: FixedPoint | None
    pairings: Sequence[Pairing] | None  # for each block

    @property
    def operands(self) -> Operands:
        return PRODUCTS[self.product]


def streams_weights(kernel: Kernel, outs: int) -> bool:
    """Whether dot16_3x2 serves, which reads the weights of three outputs in one run."""
    across = kernel.facts.int16 == "int16_dot" and kernel.arith != "float"
    return across and (kernel.mr, kernel.nr, outs % 3) == (3, 2, 0)


def choose_float_product(model: Folded, kernel: Kernel) -> Product:
    if not model.config.lowrank:
        return "float"
    return "float_squared" if model.config.inner_norm and not kernel.facts.microcontroller else "float_scaled"


def choose_product(model: Folded, width: str, kernel: Kernel) -> tuple[Product, list[Pairing] | None]:
    config, facts = model.config, kernel.facts
    if kernel.arith == "float":
        return choose_float_product(model, kernel), None
    if streams_weights(kernel, config.rank if config.lowrank else config.channels):
        return "int16_3x2_loop" if facts.lanes > 1 else "int16_3x2", None
    if kernel.arith == "int16" or facts.int8 is None:
        return facts.int16, None
    if not facts.int8_needs_norm:
        return facts.int8, None
    weights = [for_integers(block.b, width, "int8", True)[0].values for block in lowrank_blocks(model)]
    found = pairings(weights) if weights else None
    return facts.int8 if found else facts.int16, found


def choose_silu(kernel: Kernel) -> Silu:
    facts = kernel.facts
    if kernel.arith == "float" and facts.silu == "linear":  # its lines are too coarse
        return "exponential"
    return facts.silu8 if kernel.arith == "int8" and facts.silu8 else facts.silu


def choose_method(model: Folded, width: str, kernel: Kernel) -> Method:
    config, facts, integer = model.config, kernel.facts, kernel.arith != "float"
    product, paired = choose_product(model, width, kernel)
    bounded = silu_reach(model.narrowed(width)) < SAFE_REACH
    if not config.lowrank:
        return Method(product, "fullrank", "float", "exponential", bounded, None, paired)
    if integer and facts.lanes == 1 and (fixed := fixed_point(model, width, kernel.arith)):
        return Method(product, "fixed", "int16", "fixed", bounded, fixed, paired)
    silu = choose_silu(kernel)
    if facts.microcontroller:
        return Method(product, "fused", "float", silu, bounded, None, paired)
    if silu == "polynomial" and not integer:
        return Method(product, "wide", "float", silu, bounded, None, paired)
    silu = "exponential_pipelined" if silu == "exponential" else silu
    a_operand: Arith = "int16" if integer and config.inner_norm and facts.integer_a else "float"
    return Method(product, "pipelined", a_operand, silu, bounded, None, paired)
