"""Instruction sets, and the shape of a kernel on one of them."""

import re
from dataclasses import dataclass
from typing import Literal, get_args

from .errors import InputError
from .settings import within

Arith = Literal["float", "int16", "int8"]
Unroll = Literal["none", "channels", "taps", "full"]
IsaName = Literal["avx512", "avx2", "neon", "sse2", "wasm", "helium", "scalar"]
ARITHMETICS: tuple[Arith, ...] = get_args(Arith)
UNROLLS: tuple[Unroll, ...] = get_args(Unroll)
CHANNELS_PER_LANE = {"float": 1, "int16": 2, "int8": 4}
WIDEST_VECTOR = 16
# The gate's largest logit error, as a share of the frame's largest logit.
TOLERANCES = {"float": 1e-4, "int16": 2e-3, "int8": 0.2}


@dataclass(frozen=True)
class Isa:
    lanes: int
    registers: int
    test: str  # true in the preprocessor when the compiler may use it
    integer_a: bool  # whether 16-bit multiply-adds outrun float ones


# In order of preference. The last one that a board lists also serves any other processor.
ISAS: dict[IsaName, Isa] = {
    "avx512": Isa(16, 32, "defined(__AVX512BW__)", integer_a=True),
    "avx2": Isa(8, 16, "defined(__AVX2__)", integer_a=True),
    "neon": Isa(4, 32, "defined(__aarch64__)", integer_a=False),
    "sse2": Isa(4, 16, "defined(__SSE2__)", integer_a=True),
    "wasm": Isa(4, 16, "defined(__wasm_simd128__)", integer_a=True),
    "helium": Isa(4, 8, "defined(__ARM_FEATURE_MVE) && (__ARM_FEATURE_MVE & 2)", integer_a=False),
    "scalar": Isa(1, 32, "1", integer_a=True),
}


@dataclass(frozen=True)
class Kernel:
    """A register block of up to `mr` output channels by `nr` vectors of bins."""

    isa: IsaName
    arith: Arith
    mr: int
    nr: int
    unroll: Unroll = "channels"

    def __post_init__(self) -> None:
        within(self, mr=(1, 32), nr=(1, 8))

    @property
    def lanes(self) -> int:
        return ISAS[self.isa].lanes

    def __str__(self) -> str:
        return f"{self.isa} {self.mr}x{self.nr}, unroll {self.unroll}"


def reshaped(kernel: Kernel, shape: str) -> Kernel:
    """`kernel` with the shape "MR,NR,UNROLL", or as it is if `shape` is empty."""
    if not shape:
        return kernel
    for unroll in UNROLLS:
        if match := re.fullmatch(rf"(\d+),(\d+),{unroll}", shape):
            return Kernel(kernel.isa, kernel.arith, int(match[1]), int(match[2]), unroll)
    raise InputError(f"the kernel shape {shape!r} is not MR,NR,UNROLL with one of {', '.join(UNROLLS)}")
