"""Weights in the order and the type that the kernels read, with proof that sums cannot overflow."""

import math
from dataclasses import dataclass

import numpy as np

from ..model.quantize import LARGEST, Quantized, on_grid, quantize
from .isa import CHANNELS_PER_LANE, Arith

PADDED_TO = 32  # weights; unpacking works on whole vectors
SUM_LIMIT = 2**31 - 1
GAIN_ERROR = 1e-4  # of a norm, in any kernel


def longest_activations(operand: Arith, channels: int) -> float:
    """A bound on the length of a bin's activations after an RMSNorm and rounding."""
    return LARGEST[operand] * (1 + GAIN_ERROR) + math.sqrt(channels) / 2


def largest_sums(values: np.ndarray, operand: Arith, normalized: bool) -> np.ndarray:
    """For each output, a bound on every partial sum of integer weights times integer activations.

    No activation exceeds the operand's range. After an RMSNorm a bin's activations, as a vector,
    are no longer than that either, apart from rounding; Cauchy-Schwarz then bounds each tap.
    """
    bound = LARGEST[operand] * abs(values).sum((1, 2))
    if normalized:
        length = longest_activations(operand, values.shape[1])
        bound = np.minimum(bound, length * np.linalg.norm(values, axis=1).sum(1))
    return bound


def for_integers(weight: np.ndarray, width: str, operand: Arith, normalized: bool) -> tuple[Quantized, str]:
    """Integer weights and their storage. Wide ones keep as many bits as the sums have room for."""
    storage = width if width in ("int8", "int4") else operand
    narrow = quantize(quantize(weight, width).dequantized() if storage != width else weight, storage)
    while (excess := largest_sums(narrow.values, operand, normalized) / SUM_LIMIT).max() > 1:
        scales = narrow.scales * np.where(excess > 1, 1.01 * excess, 1)
        narrow = on_grid(quantize(weight, width).dequantized(), scales)
    return narrow, storage


@dataclass(frozen=True)
class Order:
    """Weights run [group of outputs][tap][lane of inputs][output][input in the lane]."""

    outs: int
    ins: int
    taps: int
    per_lane: int
    group: int

    @property
    def units(self) -> int:
        return -(-self.ins // self.per_lane)

    @property
    def count(self) -> int:
        return PADDED_TO * -(-self.outs * self.units * self.per_lane * self.taps // PADDED_TO)

    def arranged(self, values: np.ndarray) -> np.ndarray:
        padded = np.pad(values, ((0, 0), (0, self.units * self.per_lane - self.ins), (0, 0)))
        split = padded.reshape(-1, self.group, self.units, self.per_lane, self.taps)
        flat = split.transpose(0, 4, 2, 1, 3).ravel()
        return np.pad(flat, (0, self.count - len(flat)))


@dataclass(frozen=True)
class Matrix:
    """One layer's weights as they are stored."""

    order: Order
    storage: str
    stored: np.ndarray
    scales: np.ndarray


def stored_as(flat: np.ndarray, storage: str) -> np.ndarray:
    if storage == "fp32":
        return flat.astype(np.float32)
    if storage == "fp16":
        return flat.astype(np.float16).view(np.uint16)
    if storage == "int4":
        low, high = (flat.astype(int) & 15).reshape(-1, 2, PADDED_TO // 2).swapaxes(0, 1)
        return (low | high << 4).astype(np.uint8).ravel()
    return flat.astype(storage)


def matrix(narrow: Quantized, storage: str, per_lane: int, group: int = 0) -> Matrix:
    outs, ins, taps = narrow.values.shape
    order = Order(outs, ins, taps, per_lane, group or outs)
    stored = stored_as(order.arranged(narrow.values), storage)
    return Matrix(order, storage, stored, narrow.scales.astype(float))


def narrowed(
    weight: np.ndarray, width: str, operand: Arith, normalized: bool = True
) -> tuple[Quantized, str]:
    """The weights by which `operand` is multiplied, and their storage."""
    if operand == "float":
        return quantize(weight, width), width
    return for_integers(weight, width, operand, normalized)


def pack(weight: np.ndarray, width: str, operand: Arith, group: int = 0, normalized: bool = True) -> Matrix:
    """Pack (outs, ins, taps) for a kernel that multiplies by `operand`."""
    return matrix(*narrowed(weight, width, operand, normalized), CHANNELS_PER_LANE[operand], group)
