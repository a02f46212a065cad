"""Instruction sets, and the shape of a kernel on one of them."""

import re
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, get_args

from ..base.errors import InputError
from ..base.settings import SettingError, unknown, within
from ..base.vectors import WIDEST_VECTOR as WIDEST_VECTOR

Arith = Literal["float", "int16", "int8"]
Unroll = Literal["none", "channels", "taps", "full"]
IsaName = str  # a key of ISAS
# How a convolution multiplies, and how SiLU is approximated. Each is a fragment in templates/.
Product = Literal[
    "float",
    "float_scaled",
    "float_squared",
    "int16_pairs",
    "int16_dot",
    "int16_3x2",
    "int16_3x2_loop",
    "int8_signed",
    "int8_unsigned",
    "int8_acc16",
]
Silu = Literal["exponential", "exponential_pipelined", "polynomial", "rational", "linear", "fixed"]
ARITHMETICS: tuple[Arith, ...] = get_args(Arith)
UNROLLS: tuple[Unroll, ...] = get_args(Unroll)
CHANNELS_PER_LANE = {"float": 1, "int16": 2, "int8": 4}


class Shape(NamedTuple):
    mr: int
    nr: int
    unroll: Unroll = "channels"


@dataclass(frozen=True)
class Isa:
    """What an instruction set can do. Its header is firmware/library/isa/frcn_isa_NAME.h."""

    lanes: int
    registers: int  # for floats
    test: str  # true in the preprocessor when the compiler may use it
    integer_a: bool  # whether 16-bit multiply-adds outrun float ones in a block's 1x1 layer
    blocks: tuple[Shape, Shape, Shape]  # the default register block for each of ARITHMETICS
    int16: Product = "int16_pairs"  # how it multiplies 16-bit integers
    int8: Product | None = None  # and 8-bit ones, if that is faster than widening them
    silu: Silu = "exponential"
    silu8: Silu | None = None  # a coarser and faster one, for 8-bit activations
    integer_registers: int | None = None  # for integer sums, if they are not the same
    registers_per_sum16: int = 1
    tail_rows: int = 1  # the outputs of the 1x1 layer that it takes to keep the core busy
    microcontroller: bool = False  # whether it runs in order, and reads constants from slow flash

    @property
    def int8_needs_norm(self) -> bool:
        """Whether its 8-bit products serve only low-rank blocks, whose activations are bounded."""
        return self.int8 == "int8_acc16"

    def holds(self, arith: Arith, mr: int, nr: int) -> bool:
        """Whether the registers hold a block's sums, one row of its inputs, and a weight."""
        registers = self.registers if arith == "float" else self.integer_registers or self.registers
        in_int16 = arith == "int16" or (arith == "int8" and not self.int8)
        return (self.registers_per_sum16 if in_int16 else 1) * mr * nr + nr + 1 <= registers


# In order of preference. The last one that a board lists also serves any other processor.
ISAS: dict[IsaName, Isa] = {
    "avx512": Isa(
        lanes=16,
        registers=32,
        test="defined(__AVX512BW__)",
        integer_a=True,
        blocks=(Shape(9, 2), Shape(9, 2), Shape(9, 2)),
        int8="int8_unsigned",
        silu="polynomial",
    ),
    "avx2": Isa(
        lanes=8,
        registers=16,
        test="defined(__AVX2__)",
        integer_a=True,
        blocks=(Shape(6, 2), Shape(5, 2), Shape(3, 2)),
        int8="int8_acc16",
        silu8="rational",
    ),
    "neon": Isa(
        lanes=4,
        registers=32,
        test="defined(__aarch64__)",
        integer_a=False,
        blocks=(Shape(9, 2), Shape(3, 3), Shape(9, 2)),
        int8="int8_signed",
        registers_per_sum16=2,
        tail_rows=2,
    ),
    "neon32": Isa(
        lanes=4,
        registers=16,
        test="defined(__arm__) && defined(__ARM_NEON)",
        integer_a=False,
        blocks=(Shape(5, 2), Shape(3, 2), Shape(3, 2)),
        registers_per_sum16=2,
    ),
    "sse2": Isa(
        lanes=4,
        registers=16,
        test="defined(__SSE2__)",
        integer_a=True,
        blocks=(Shape(5, 2), Shape(5, 2), Shape(5, 2)),
    ),
    "wasm": Isa(
        lanes=4,
        registers=15,
        test="defined(__wasm_simd128__)",
        integer_a=True,
        blocks=(Shape(5, 2), Shape(5, 2, "none"), Shape(5, 2, "none")),
    ),
    "helium": Isa(
        lanes=4,
        registers=8,
        test="defined(__ARM_FEATURE_MVE) && (__ARM_FEATURE_MVE & 2)",
        integer_a=False,
        blocks=(Shape(3, 1), Shape(3, 2), Shape(3, 2)),
        int16="int16_dot",
        silu="linear",
        integer_registers=9,
        microcontroller=True,
    ),
    "scalar": Isa(
        lanes=1,
        registers=32,
        test="1",
        integer_a=True,
        blocks=(Shape(9, 2), Shape(3, 2), Shape(3, 2)),
        int16="int16_dot",
        integer_registers=12,
        microcontroller=True,
    ),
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


def default_kernel(isa: IsaName, arith: Arith) -> Kernel:
    if isa not in ISAS:
        raise SettingError(("isa",), unknown("value", isa, ISAS))
    return Kernel(isa, arith, *ISAS[isa].blocks[ARITHMETICS.index(arith)])


def reshaped(kernel: Kernel, shape: str) -> Kernel:
    """`kernel` with the shape "MR,NR,UNROLL" or only "UNROLL", or as it is if `shape` is empty."""
    if not shape:
        return kernel
    for unroll in UNROLLS:
        if shape == unroll:
            return replace(kernel, unroll=unroll)
        if match := re.fullmatch(rf"(\d+),(\d+),{unroll}", shape):
            return Kernel(kernel.isa, kernel.arith, int(match[1]), int(match[2]), unroll)
    raise InputError(f"the kernel shape {shape!r} is not MR,NR,UNROLL with one of {', '.join(UNROLLS)}")
