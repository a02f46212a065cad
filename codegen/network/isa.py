"""Instruction sets, and the shape of a kernel on one of them."""

import re
from dataclasses import dataclass
from typing import Literal, get_args

from ..base.errors import InputError
from ..base.settings import SettingError, unknown, within
from ..base.vectors import WIDEST_VECTOR as WIDEST_VECTOR

Arith = Literal["float", "int16", "int8"]
Unroll = Literal["none", "channels", "taps", "full"]
IsaName = str  # a key of ISAS
Product = Literal["floats", "pairs", "streamed", "across", "fours", "raised_fours", "short_fours"]
Silu = Literal["divided", "pieced", "squared", "gathered", "fixed"]
ARITHMETICS: tuple[Arith, ...] = get_args(Arith)
UNROLLS: tuple[Unroll, ...] = get_args(Unroll)
CHANNELS_PER_LANE = {"float": 1, "int16": 2, "int8": 4}
# The gate's largest logit error, as a share of the frame's largest logit.
TOLERANCES = {"float": 1e-4, "int16": 2e-3, "int8": 0.2}


@dataclass(frozen=True)
class Isa:
    """What an instruction set can do. Its header is firmware/library/isa/frcn_isa_NAME.h."""

    lanes: int
    registers: int  # for floats
    test: str  # true in the preprocessor when the compiler may use it
    integer_a: bool  # whether 16-bit multiply-adds outrun float ones in a block's 1x1 layer
    int16: Product = "pairs"  # how it multiplies 16-bit integers
    int8: Product | None = None  # and 8-bit ones, if that is faster than widening them
    silu: Silu = "divided"
    silu8: Silu | None = None  # a coarser and faster one, for 8-bit activations
    integer_registers: int | None = None  # for integer sums, if they are not the same
    registers_per_sum16: int = 1
    tail_rows: int = 1  # the outputs of the 1x1 layer that it takes to keep the core busy
    microcontroller: bool = False  # whether it runs in order, and reads constants from slow flash


# In order of preference. The last one that a board lists also serves any other processor.
ISAS: dict[IsaName, Isa] = {
    "avx512": Isa(16, 32, "defined(__AVX512BW__)", integer_a=True, int8="raised_fours", silu="pieced"),
    "avx2": Isa(8, 16, "defined(__AVX2__)", integer_a=True, int8="short_fours", silu8="squared"),
    "neon": Isa(
        4, 32, "defined(__aarch64__)", integer_a=False, int8="fours", registers_per_sum16=2, tail_rows=2
    ),
    "sse2": Isa(4, 16, "defined(__SSE2__)", integer_a=True),
    "wasm": Isa(4, 15, "defined(__wasm_simd128__)", integer_a=True),
    "helium": Isa(
        4,
        8,
        "defined(__ARM_FEATURE_MVE) && (__ARM_FEATURE_MVE & 2)",
        integer_a=False,
        int16="across",
        silu="gathered",
        integer_registers=9,
        microcontroller=True,
    ),
    "scalar": Isa(1, 32, "1", integer_a=True, int16="across", integer_registers=12, microcontroller=True),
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
        object.__setattr__(self, "isa", self.isa.strip().lower())
        if self.isa not in ISAS:
            raise SettingError(("isa",), unknown("value", self.isa, ISAS))
        within(self, mr=(1, 32), nr=(1, 8))

    @property
    def facts(self) -> Isa:
        return ISAS[self.isa]

    @property
    def lanes(self) -> int:
        return self.facts.lanes

    @property
    def macro(self) -> str:
        """What frcn_kernel.h defines when the compiler's flags choose this kernel."""
        return f"FRCN_KERNEL_{self.isa.upper()}"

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
