"""An order of the channels in which int8 products can be summed in 16 bits, with proof.

dot8_acc16 multiplies activations with a zero point of 128. It saturates where two neighbouring products
exceed an int16, and wraps where a running sum does. So the channels are paired, and some are negated, until
no pair can saturate; and each tap starts from the negative of what zeros add up to, so that it ends in range.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .packing import longest_activations
from .products import PRODUCTS

ZERO_POINT = PRODUCTS["int8_acc16"].zero_point
SHORT_LIMIT = 2**15 - 1


@dataclass(frozen=True)
class Pairing:
    """For each byte of a bin's activations, its channel and its sign. A spare byte has the sign 0."""

    channels: np.ndarray
    signs: np.ndarray

    def arranged(self, values: np.ndarray) -> np.ndarray:
        """Weights (outs, channels, taps) as (outs, bytes, taps)."""
        return values[:, self.channels] * self.signs[:, None]

    def by_halves(self, values: np.ndarray) -> np.ndarray:
        """The same as (taps, outs, halves of a lane, the weights that meet in that half)."""
        outs, _, taps = values.shape
        split = self.arranged(values).reshape(outs, -1, 2, 2, taps)
        return split.transpose(4, 0, 2, 1, 3).reshape(taps, outs, 2, -1)

    def starts(self, values: np.ndarray) -> np.ndarray:
        """What each half of each tap's sums starts from."""
        return (-ZERO_POINT * self.by_halves(values).sum(3)).astype(np.int64).astype(np.int16).ravel()


def cannot_saturate(first: np.ndarray, second: np.ndarray, length: float) -> np.ndarray:
    return ZERO_POINT * abs(first + second) + length * np.hypot(first, second) <= SHORT_LIMIT


def safe_pairs(values: np.ndarray) -> list[list[tuple[int, int]]]:
    """Pairs of (channel, sign), or single ones. The channels with the fewest partners choose first."""
    length = longest_activations("int8", values.shape[1])
    first, second = values[:, :, None], values[:, None]
    alike, opposed = np.array([cannot_saturate(first, sign * second, length).all((0, 3)) for sign in (1, -1)])
    allowed = alike | opposed
    np.fill_diagonal(allowed, False)
    left, pairs = list(range(len(alike))), []
    while left:
        partners = allowed[:, left].sum(1).tolist()
        channel = min(left, key=partners.__getitem__)
        other = min((c for c in left if allowed[channel, c]), key=partners.__getitem__, default=None)
        left = [c for c in left if c not in (channel, other)]
        partner = (channel, 0) if other is None else (other, 1 if alike[channel, other] else -1)
        pairs.append([(channel, 1), partner])
    return pairs


def pairings(blocks: Sequence[np.ndarray]) -> list[Pairing] | None:
    """For each block's integer weights, or None if 16-bit products would be as fast or a sum could wrap."""
    found = [safe_pairs(values) for values in blocks]
    words, channels = max(-(-len(pairs) // 2) for pairs in found), blocks[0].shape[1]
    if words + 1 >= -(-channels // 2):  # widening the sums of a tap costs as much as one more word
        return None
    result = []
    for values, pairs in zip(blocks, found, strict=True):
        spare = [[(0, 0), (0, 0)]] * (2 * words - len(pairs))
        pairing = Pairing(*np.reshape(pairs + spare, (-1, 2)).T)
        longest = np.linalg.norm(pairing.by_halves(values), axis=3).max()
        if longest * longest_activations("int8", channels) > SHORT_LIMIT:
            return None
        result.append(pairing)
    return result
