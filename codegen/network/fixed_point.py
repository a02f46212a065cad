"""The number formats of low-rank blocks that run wholly in integers, with proof that nothing overflows."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from ..model.fold import Folded, LowRank
from ..model.quantize import LARGEST
from .isa import Arith
from .packing import SUM_LIMIT, for_integers, largest_sums
from .silu_tables import INTERCEPT_BITS, SLOPE_BITS, STEPS_PER_UNIT

LARGEST_MAGNITUDE = 16  # of a frame. The stream keeps its frames below 2.
TABLE_SHIFTS = range(13, 23)  # with fewer bits, the residual stream would be coarser than the SiLU table
TOP_BITS = 30  # the fraction bits of a magnitude, as a share of the frame's largest
LOG_BITS = 26  # and of its logarithm to base 2
LOGIT_BITS = range(8, 25)  # and of a logit, in powers of 2
ROOT_BITS = 7  # of a sum of squares, which number its line
FULL_SCALE = 32763  # the length of a unit vector, which leaves room for the error of the root
WORTH_A_SHIFT = 7  # spare bits in the sums


@dataclass(frozen=True)
class FixedPoint:
    table_shift: int  # the fraction bits of a position in the SiLU table
    sum_shift: int  # by which the dilated convolution's sums are shifted left before they are scaled
    a_shift: int  # by which A's weights are shifted left, so that its sums use their bits
    logit_bits: int

    @property
    def x_unit(self) -> float:
        """What 1 is worth in the residual stream: a position times a slope, over 2^16."""
        return 2.0 ** (16 - SLOPE_BITS - self.table_shift) / STEPS_PER_UNIT

    @property
    def intercept_shift(self) -> int:
        return INTERCEPT_BITS + 16 - SLOPE_BITS - self.table_shift


def lowrank_blocks(model: Folded) -> list[LowRank]:
    return [block for block in model.blocks if isinstance(block, LowRank)]


def silu_reach(model: Folded) -> float:
    """A bound on the input of every SiLU. Only the inner norm gives one."""
    if not (model.config.lowrank and model.config.inner_norm):
        return math.inf
    length = 1.01 * math.sqrt(model.config.rank)
    return max((length * np.linalg.norm(x.a, axis=(1, 2)) + abs(x.bias)).max() for x in lowrank_blocks(model))


def largest_views(model: Folded) -> np.ndarray:
    loudest = LARGEST_MAGNITUDE * abs(model.gains).max()
    return np.array([loudest, math.log1p(model.alpha * loudest), 1, math.sqrt(model.config.transform.bins)])


def largest_stem_factor(model: Folded) -> float:
    """A bound on what the stem multiplies a view by, as product_high takes it."""
    tops, weights = largest_views(model), abs(model.stem * model.views.gain[:, None]).swapaxes(1, 2)
    if tops[1] >= 2 ** (31 - LOG_BITS) * math.log(2) or model.gains.min() < 0:
        return math.inf
    linear = np.delete(weights * tops, 1, 2).sum(2).max() * 2 ** (32 - TOP_BITS)
    return 1.01 * max(linear, weights[..., 1].max() * math.log(2) * 2 ** (32 - LOG_BITS))


def pitch_factors(model: Folded, fixed: FixedPoint) -> np.ndarray:
    """For product_high, from the residual stream to a logit."""
    return np.rint(model.pitch * fixed.x_unit / math.log(2) * 2.0 ** (32 + fixed.logit_bits))


def longest_x(model: Folded, reach: float) -> float:
    """A bound on the length of a bin's channels, anywhere in the residual stream."""
    config, views, tops = model.config, model.views, largest_views(model)
    stem = abs(model.stem).sum(2) @ (abs(views.gain) * tops + abs(views.shift)) + abs(model.stem_bias)
    bounds = [np.maximum(stem, LARGEST_MAGNITUDE)]  # the gate may put in as much
    for _ in model.blocks:
        bounds.append(config.residual * bounds[-1] + max(reach, 1))
    return 1.01 * float(np.linalg.norm(bounds, axis=1).max())


def spare_bits(bound: float, limit: int) -> int:
    return max(0, math.floor(math.log2(limit / max(bound, 1))))


def fixed_point(model: Folded, width: str, arith: Arith) -> FixedPoint | None:
    """The finest formats that hold every value, or None if they would be too coarse. They have no room for
    a bias in the dilated convolution."""
    reach = silu_reach(model.narrowed(width))
    if reach == math.inf or model.config.conv_bias:
        return None
    blocks = lowrank_blocks(model)
    bs = [for_integers(block.b, width, arith, True)[0].values for block in blocks]
    sum_shift = spare_bits(max(largest_sums(b, arith, True).max() for b in bs), SUM_LIMIT)
    rows = [for_integers(block.a, width, "int16", True)[0] for block in blocks]
    a_shift = min(
        spare_bits(max(largest_sums(a.values, "int16", True).max() for a in rows), SUM_LIMIT),
        spare_bits(max(abs(a.values).max() for a in rows), LARGEST["int16"]),
    )
    scale = max(a.scales[a.values.any((1, 2))].max(initial=1e-9) for a in rows)
    factor = scale * math.sqrt(model.config.rank) / FULL_SCALE / 2**a_shift
    longest = longest_x(model, reach)
    largest = max(longest, largest_stem_factor(model))
    widest = 2 * longest * float(np.linalg.norm(model.pitch)) / math.log(2)  # from one logit to another
    for shift, logit_bits in product(reversed(TABLE_SHIFTS), reversed(LOGIT_BITS)):
        found = FixedPoint(shift, sum_shift * (sum_shift >= WORTH_A_SHIFT), a_shift, logit_bits)
        steps = STEPS_PER_UNIT * 2**shift
        pitch = abs(pitch_factors(model, found)).max()
        bounds = (reach * steps, largest / found.x_unit, widest * 2**logit_bits, pitch)
        if factor * steps < 0.49 and max(bounds) < SUM_LIMIT:
            return found
    return None


def squares_floor(channels: int, epsilon: float, unit: float) -> int:
    """RMSNorm's epsilon, as a sum of squares of integers."""
    return max(1, round(channels * epsilon / unit**2))


def block_numbers(
    block: LowRank, width: str, arith: Arith, fixed: FixedPoint, epsilon: float
) -> dict[str, np.ndarray]:
    rank, channels, _ = block.b.shape
    b, a = for_integers(block.b, width, arith, True)[0], for_integers(block.a, width, "int16", True)[0]
    step = math.sqrt(channels) / min(LARGEST[arith], FULL_SCALE)
    b_scales = b.scales.astype(float) * b.values.any((1, 2)) * step
    longest = math.hypot(*largest_sums(b.values, arith, True) * b_scales, math.sqrt(rank * epsilon))
    z_unit = max(2.001 * b_scales.max() / 2**fixed.sum_shift, longest / 2**30)
    a_scales = a.scales.astype(float) * a.values.any((1, 2)) * math.sqrt(rank) / FULL_SCALE / 2**fixed.a_shift
    positions = np.stack([a_scales * 2.0**32, block.bias], 1) * STEPS_PER_UNIT * 2**fixed.table_shift
    return {
        "b_factor": np.rint(b_scales / z_unit * 2.0 ** (32 - fixed.sum_shift)).astype(np.int32),
        "z_floor": np.array(divmod(squares_floor(rank, epsilon, z_unit), 2**32), np.uint32),
        "a_position": np.rint(positions).astype(np.int32).ravel(),
    }


def polynomial_terms(function: Callable[[np.ndarray], np.ndarray], degree: int, bits: int) -> np.ndarray:
    """For fixed_polynomial: a function of 0 to 1, through Chebyshev nodes."""
    nodes = np.polynomial.chebyshev.chebpts1(degree + 1) / 2
    return np.rint(np.polyfit(nodes, function(nodes + 0.5), degree) * 2**bits).astype(np.int32)


def log_terms() -> np.ndarray:
    """Within 2e-5."""
    return polynomial_terms(lambda fraction: np.log2(1 + fraction), 5, LOG_BITS)


def decay_terms() -> np.ndarray:
    """For the 24 bits of a float's mantissa, within 4e-6 of it."""
    return polynomial_terms(lambda fraction: 2**-fraction, 4, 24)


def packed_lines(slopes: np.ndarray, intercepts: np.ndarray) -> np.ndarray:
    """Words whose low half is the slope, and which as a whole come nearest to the intercept."""
    low = np.rint(slopes).astype(np.int64) & 0xFFFF
    return (np.rint((intercepts - low) / 2**16).astype(np.int64) * 2**16 + low).astype(np.int32)


def root_table() -> np.ndarray:
    """For unit_gain: lines along FULL_SCALE * 2^32 / sqrt(m), for m from 2^30 to 2^32."""
    width = 2.0 ** (32 - ROOT_BITS)
    edges = np.arange(2**ROOT_BITS // 4, 2**ROOT_BITS) * width
    left, middle, right = (FULL_SCALE * 2**32 / np.sqrt(edges + share * width) for share in (0, 0.5, 1))
    # The slope is against four times the distance from the left edge, over 2^16.
    return packed_lines((right - left) / width * 2**14, (left + 4 * middle + right) / 6 - (right - left) / 2)
