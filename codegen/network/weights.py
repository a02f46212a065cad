"""Every number that the network's C reads, with the constant factors of its arithmetic folded in."""

import math
from dataclasses import dataclass

import numpy as np

from ..base.vectors import WIDEST_VECTOR
from ..model.fold import Folded, FullRank, LowRank
from ..model.quantize import LARGEST, Quantized
from .fixed_point import FixedPoint, block_numbers, pitch_factors, root_table
from .fixed_point import silu_reach as silu_reach
from .isa import Kernel
from .method import Method, choose_method
from .method import streams_weights as streams_weights
from .packing import Matrix, matrix, narrowed, pack
from .silu_tables import SILU_DEGREES, TABLE_REACH, float_lines, silu_bends, silu_pieces

LOG2_E = math.log2(math.e)
# The scale and the offset with which each form of SiLU takes its input.
SILU_INPUTS = {
    "exponential": (LOG2_E, 0.0),
    "exponential_pipelined": (LOG2_E, 0.0),
    "polynomial": (1.0, 0.0),
    "rational": (1.0, 0.0),
    "linear": (0.5 / TABLE_REACH, 0.5),
}


@dataclass(frozen=True)
class Block:
    dilation: int
    matrices: dict[str, Matrix]
    vectors: dict[str, np.ndarray]

    @property
    def fields(self) -> dict[str, np.ndarray]:
        """The members of frcn_block. Each is a whole number of words, so the struct has no padding."""
        stored = {f"{name}_weight": matrix.stored for name, matrix in self.matrices.items()}
        return {"dilation": np.array(self.dilation, np.int32), **self.vectors, **stored}


@dataclass(frozen=True)
class Weights:
    method: Method
    blocks: tuple[Block, ...]
    hidden: Matrix
    arrays: dict[str, np.ndarray]  # those outside the blocks, named after their PyTorch modules
    lookups: dict[str, np.ndarray]  # the tables that inner loops index


def activation_step(operand: str, channels: int) -> float:
    """What one unit of a normalized activation is worth. They are stored as unit vectors."""
    return math.sqrt(channels) / LARGEST.get(operand, 1)


def dilated_matrix(narrow: Quantized, storage: str, kernel: Kernel, method: Method) -> Matrix:
    operands = method.operands
    per_lane = operands.per_word * (kernel.lanes if operands.across else 1)
    return matrix(narrow, storage, per_lane, operands.weight_group)


def zero_point_starts(narrow: Quantized, method: Method) -> dict[str, np.ndarray]:
    """What each output's sum starts from, by its first live tap and by its last, from the middle on."""
    if method.product != "int8_unsigned":
        return {}
    by_tap = -method.operands.zero_point * narrow.values.sum(1)
    middle = by_tap.shape[1] // 2
    runs = [
        [by_tap[:, first : middle + later + 1].sum(1) for later in range(middle + 1)]
        for first in range(middle + 1)
    ]
    return {"starts": np.array(runs).astype(np.int32)}


def lowrank_block(model: Folded, index: int, width: str, kernel: Kernel, method: Method) -> Block:
    block, config = model.blocks[index], model.config
    assert isinstance(block, LowRank)
    narrow, storage = narrowed(block.b, width, kernel.arith)
    a = pack(block.a, width, method.a_operand, group=1)
    if method.fixed:
        vectors = block_numbers(block, width, kernel.arith, method.fixed, config.epsilons.inner_norm)
    else:
        scale, offset = SILU_INPUTS[method.silu]
        z_step = activation_step(method.a_operand, config.rank) if config.inner_norm else 1
        vectors = {
            "b_scale": narrow.scales.astype(float) * activation_step(kernel.arith, config.channels),
            "a_scale": a.scales * z_step * scale,
            "a_bias": block.bias * scale + offset,
        }
    if config.conv_bias:
        vectors["conv_bias"] = block.conv_bias
    vectors |= zero_point_starts(narrow, method)
    if method.pairings:
        pairing = method.pairings[index]
        vectors |= {
            "b_channels": pairing.channels.astype(np.uint8),
            "b_signs": pairing.signs.astype(np.int8),
            "starts": pairing.starts(narrow.values),
        }
        narrow = Quantized(pairing.arranged(narrow.values), narrow.scales)
    return Block(block.dilation, {"b": dilated_matrix(narrow, storage, kernel, method), "a": a}, vectors)


def fullrank_block(model: Folded, index: int, width: str, kernel: Kernel, method: Method) -> Block:
    block = model.blocks[index]
    assert isinstance(block, FullRank)
    narrow, storage = narrowed(block.conv, width, kernel.arith, normalized=False)
    conv = dilated_matrix(narrow, storage, kernel, method)
    vectors = {
        "conv_scale": conv.scales * LOG2_E,
        "norm_gain": block.norm.gain,
        "norm_shift": block.norm.shift,
        **zero_point_starts(narrow, method),
    }
    if model.config.conv_bias:
        vectors["conv_bias"] = block.conv_bias * LOG2_E
    return Block(block.dilation, {"conv": conv}, vectors)


def stem_edges(shifts: np.ndarray) -> np.ndarray:
    """For the lowest bins and then the highest, the shifts of those taps that reach beyond the bins."""
    half = shifts.shape[1] // 2
    bins = range(max(1, half))
    low = [shifts[:, : half - bin_].sum(1) for bin_ in bins]
    high = [shifts[:, half + 1 + bin_ :].sum(1) for bin_ in bins]
    return np.array(low + high[::-1])


def outer_arrays(model: Folded, hidden: Matrix, fixed: FixedPoint | None) -> dict[str, np.ndarray]:
    """The views' BatchNorm folds into the stem, except where a tap finds zeros beyond the bins."""
    shifts = np.einsum("cvt,v->ct", model.stem, model.views.shift)
    gains = np.pad(model.gains, (0, WIDEST_VECTOR))
    x_unit = fixed.x_unit if fixed else 1
    return {
        **({"views_gains": gains} if model.config.bin_gains else {}),
        **({"silu_bends": silu_bends()} if fixed else {}),
        "views_alpha": np.array(model.alpha),
        "stem_weight": (model.stem * model.views.gain[:, None]).reshape(len(shifts), -1) / x_unit,
        "stem_bias": (model.stem_bias + shifts.sum(1)) / x_unit,
        "stem_edges": stem_edges(shifts),
        "pitch_weight": pitch_factors(model, fixed).astype(np.int32) if fixed else model.pitch,
        "voicing_hidden_weight": hidden.stored,
        "voicing_hidden_scale": hidden.scales[: len(model.hidden)],
        "voicing_hidden_bias": model.hidden_bias,
        "voicing_out_weight": model.voicing,
        "voicing_out_bias": np.array(model.voicing_bias),
    }


def lookups(method: Method, kernel: Kernel) -> dict[str, np.ndarray]:
    match method.silu:
        case "fixed":
            return {"root_lines": root_table()}
        case "linear":
            return {"silu_lines": float_lines()}
        case "polynomial":
            return {"silu_pieces": silu_pieces(SILU_DEGREES[kernel.arith])}
    return {}


def prepare(model: Folded, width: str, kernel: Kernel) -> Weights:
    method = choose_method(model, width, kernel)
    block = lowrank_block if model.config.lowrank else fullrank_block
    blocks = tuple(block(model, index, width, kernel, method) for index in range(len(model.blocks)))
    spare_units = -len(model.hidden) % kernel.lanes
    hidden = pack(np.pad(model.hidden, ((0, spare_units), (0, 0)))[..., None], width, "float")
    arrays = outer_arrays(model, hidden, method.fixed)
    return Weights(method, blocks, hidden, arrays, lookups(method, kernel))
