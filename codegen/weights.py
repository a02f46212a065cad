"""Every number that the network's C reads, with the constant factors of its arithmetic folded in."""

import math
import zlib
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .fold import Folded, FullRank, LowRank
from .kernel import WIDEST_VECTOR, Kernel
from .pack import Matrix, pack
from .quantize import LARGEST
from .reference import silu

LOG2_E = math.log2(math.e)  # SiLU works in powers of two
EXPONENT_LIMIT = 120
TABLE_BITS = 9
TABLE_REACH = 12  # beyond this, SiLU is within 1e-4 of ReLU
STEPS_PER_UNIT = 2**TABLE_BITS / (2 * TABLE_REACH)
LEAST_TABLE_SHIFT = 8
SILU_DEGREES = {"float": 3, "int16": 2, "int8": 1}  # errors of 5e-6, 3e-5 and 2e-3: below what each rounds
SILU_BITS = 3  # a result has this many fraction bits more than an index; with 4, a slope would overflow


@dataclass(frozen=True)
class Block:
    dilation: int
    matrices: dict[str, Matrix]
    vectors: dict[str, np.ndarray]


@dataclass(frozen=True)
class Weights:
    stem: Matrix
    blocks: tuple[Block, ...]
    hidden: Matrix
    bounded: bool  # no input can take an exponent past EXPONENT_LIMIT, so SiLU needs no clamp
    table_shift: int | None  # the fraction bits of an index into the SiLU table, if there is one

    def checksum(self, further: Iterable[np.ndarray]) -> int:
        """Of the bytes of `frcn_blocks`, and then of the `further` arrays as C holds them."""
        arrays: list[np.ndarray] = []
        for block in self.blocks:
            arrays += [*block.vectors.values(), *(matrix.stored for matrix in block.matrices.values())]
        held = (x.astype(np.float32) if x.dtype.kind == "f" else x for x in (*arrays, *further))
        return zlib.adler32(b"".join(array.tobytes() for array in held))


def activation_step(operand: str, channels: int) -> float:
    """What one unit of a normalized activation is worth. They are stored as unit vectors."""
    return math.sqrt(channels) / LARGEST.get(operand, 1)


def silu_reach(model: Folded) -> float:
    """A bound on the input of every SiLU. Only the inner norm gives one."""
    if not (model.config.lowrank and model.config.inner_norm):
        return math.inf
    length = 1.01 * math.sqrt(model.config.rank)
    blocks = [block for block in model.blocks if isinstance(block, LowRank)]
    return max((length * np.linalg.norm(x.a, axis=(1, 2)) + abs(x.bias)).max() for x in blocks)


def table_shift(model: Folded, width: str, reach: float) -> int | None:
    """The most fraction bits with which both the index and its factor fit in 32 bits."""
    blocks = [block for block in model.blocks if isinstance(block, LowRank)]
    scale = max(
        pack(block.a, width, "int16").scales[block.a.any((1, 2))].max(initial=1e-9) for block in blocks
    )
    factor = scale * activation_step("int16", model.config.rank) * STEPS_PER_UNIT
    shift = math.floor(math.log2(min(0.49 / factor, 2**30 / ((reach + TABLE_REACH) * STEPS_PER_UNIT))))
    return shift if shift >= LEAST_TABLE_SHIFT else None


def silu_table(shift: int) -> np.ndarray:
    """The slope and the intercept of SiLU on each step, against the index, in fixed point."""
    edges = np.arange(2**TABLE_BITS + 1)
    left, middle, right = (silu((edges[:-1] + k) / STEPS_PER_UNIT - TABLE_REACH) for k in (0, 0.5, 1))
    slope = right - left
    # Lowering each chord by two thirds of its sag leaves errors that average to zero.
    intercept = left - slope * edges[:-1] - ((left + right) / 2 - middle) * 2 / 3
    slope[[0, -1]], intercept[[0, -1]] = (0, 1 / STEPS_PER_UNIT), (0, -TABLE_REACH)
    return np.rint(np.stack([slope * 2**32, intercept * 2**shift], 1) * 2**SILU_BITS).astype(np.int32)


def silu_pieces(degree: int) -> np.ndarray:
    """For pieced_silu: SiLU less ReLU on each piece, through its Chebyshev nodes, highest power first."""
    edges = 2.0 ** (np.arange(33) // 8) * (1 + np.arange(33) % 8 / 8) - 1
    spread = (np.polynomial.chebyshev.chebpts1(degree + 1) + 1) / 2
    fits = [np.polyfit(at, silu(-at), degree) for at in edges[:-1, None] + np.outer(np.diff(edges), spread)]
    return np.roll(fits, -8, 0).T.round(10) + 0.0  # the bits of 1.0 number piece 24


def streams_weights(kernel: Kernel, outs: int) -> bool:
    """Whether dot16_3x2 serves, which reads the weights of three outputs in one run."""
    shape = (kernel.isa, kernel.arith, kernel.mr, kernel.nr)
    return shape == ("scalar", "int16", 3, 2) and outs % 3 == 0


def lowrank_block(block: LowRank, inner_norm: bool, width: str, kernel: Kernel, shift: int | None) -> Block:
    rank, channels, _ = block.b.shape
    b = pack(block.b, width, kernel.arith, 3 * streams_weights(kernel, rank))
    integer_a = inner_norm and kernel.arith != "float"
    by_rows = kernel.lanes > 1 or shift is not None
    a = pack(block.a, width, "int16" if integer_a else "float", group=int(by_rows))
    a_scale = a.scales * (activation_step("int16" if integer_a else "float", rank) if inner_norm else 1)
    vectors = {"b_scale": b.scales * activation_step(kernel.arith, channels)}
    if shift is None:
        vectors |= {"a_scale": a_scale * LOG2_E, "a_bias": block.bias * LOG2_E}
    else:
        fixed = np.stack([a_scale * block.a.any((1, 2)) * 2.0**32, block.bias + TABLE_REACH], 1)
        vectors["a_index"] = np.rint(fixed * STEPS_PER_UNIT * 2**shift).astype(np.int32).ravel()
    return Block(block.dilation, {"b": b, "a": a}, vectors)


def fullrank_block(block: FullRank, width: str, kernel: Kernel) -> Block:
    group = 3 * streams_weights(kernel, len(block.conv))
    conv = pack(block.conv, width, kernel.arith, group, normalized=False)
    vectors = {
        "conv_scale": conv.scales * LOG2_E,
        "norm_gain": block.norm.gain,
        "norm_shift": block.norm.shift,
    }
    return Block(block.dilation, {"conv": conv}, vectors)


def prepare(model: Folded, width: str, kernel: Kernel) -> Weights:
    """The weights for `kernel`. All vector kernels of one arithmetic get the same."""
    reach = silu_reach(model.narrowed(width))
    bounded = reach * LOG2_E < EXPONENT_LIMIT
    tabled = reach < math.inf and kernel.isa == "scalar" and kernel.arith != "float"
    shift = table_shift(model, width, reach) if tabled else None
    blocks = tuple(
        lowrank_block(block, model.config.inner_norm, width, kernel, shift)
        if isinstance(block, LowRank)
        else fullrank_block(block, width, kernel)
        for block in model.blocks
    )
    spare_units = -len(model.hidden) % (1 if kernel.isa == "scalar" else WIDEST_VECTOR)
    hidden = pack(np.pad(model.hidden, ((0, spare_units), (0, 0)))[..., None], width, "float")
    return Weights(pack(model.stem, "fp32", "float"), blocks, hidden, bounded, shift)
