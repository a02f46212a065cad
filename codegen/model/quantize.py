"""Symmetric quantization, with one scale for each output channel."""

from dataclasses import dataclass

import numpy as np

from ..base.errors import InputError

WIDTHS = ("fp32", "fp16", "int16", "int8", "int4")
POLICIES = ("nf", "nq")
LARGEST = {"int16": 32767, "int8": 127, "int4": 7}
INT4_CLIPS = np.linspace(1, 0.65, 8)


@dataclass(frozen=True)
class Quantized:
    """`values`, with the output channel first, times that channel's float32 scale."""

    values: np.ndarray
    scales: np.ndarray

    def dequantized(self) -> np.ndarray:
        return self.values * self.scales.astype(float).reshape(-1, *[1] * (self.values.ndim - 1))


def on_grid(weight: np.ndarray, scales: np.ndarray, largest: float = np.inf) -> Quantized:
    scales = np.where(scales > 1e-30, scales, 1).astype(np.float32)
    steps = weight / scales.reshape(-1, *[1] * (weight.ndim - 1))
    return Quantized(np.clip(np.rint(steps), -largest, largest), scales)


def quantize(weight: np.ndarray, width: str) -> Quantized:
    if width not in LARGEST:
        kind = np.float16 if width == "fp16" else np.float32
        if abs(weight).max() > np.finfo(kind).max:
            raise InputError(f"a weight of {abs(weight).max():g} is too large for {width}")
        return Quantized(weight.astype(kind).astype(float), np.ones(len(weight), np.float32))
    largest, rows = LARGEST[width], weight.reshape(len(weight), -1)
    scales = abs(rows).max(1) / largest
    if width == "int4":  # with 15 levels, clipping the largest weights can lower the total error
        steps = np.maximum(scales * INT4_CLIPS[:, None], 1e-30)[..., None]
        errors = ((np.clip(np.rint(rows / steps), -largest, largest) * steps - rows) ** 2).sum(2)
        scales = scales * INT4_CLIPS[errors.argmin(0)]
    return on_grid(weight, scales, largest)
