"""The network's stages one by one, in float64 but with the roundings of an arithmetic, for the gate."""

import numpy as np

from ..model import reference
from ..model.fold import Folded, LowRank
from ..model.quantize import LARGEST, Quantized
from .isa import Arith
from .packing import narrowed
from .weights import activation_step

DIGEST_FACTOR = 16777619


class Stages:
    """The residual stream, x, is (frames, channels, bins)."""

    def __init__(self, model: Folded, width: str, arith: Arith) -> None:
        self.model, self.width, self.arith = model, width, arith
        self.narrow = model.narrowed(width)

    def stem(self, frames: np.ndarray) -> np.ndarray:
        return reference.stem(self.narrow, frames)

    def heads(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return reference.heads(self.narrow, x)

    def steps(self, x: np.ndarray) -> np.ndarray:
        """The activations of a block, just before they are rounded to integers."""
        largest = LARGEST.get(self.arith, 1)
        if self.model.config.lowrank:
            return x * largest / np.sqrt((x**2 + self.model.config.epsilons.norm).sum(1, keepdims=True))
        return x * largest / np.maximum(abs(x).max((1, 2), keepdims=True), 1e-20)

    def dilated_weights(self, index: int) -> Quantized:
        block = self.model.blocks[index]
        weight = block.b if isinstance(block, LowRank) else block.conv
        return narrowed(weight, self.width, self.arith, self.model.config.lowrank)[0]

    def block(self, index: int, x: np.ndarray) -> np.ndarray:
        block, config = self.narrow.blocks[index], self.model.config
        u = self.steps(x) if self.arith == "float" else np.rint(self.steps(x))
        z = reference.convolve(u, self.dilated_weights(index).dequantized(), block.dilation)
        if config.lowrank:
            z *= activation_step(self.arith, config.channels)
        else:
            z *= abs(x).max((1, 2), keepdims=True) / LARGEST.get(self.arith, 1)
        return reference.finish_block(self.narrow, index, x, z)

    def digest(self, index: int, activations: np.ndarray) -> int:
        """What frcn_digest_sums gives for whole numbers (channels, bins)."""
        weights, dilation = self.dilated_weights(index).values, self.model.blocks[index].dilation
        sums = reference.convolve(activations[None].astype(float), weights, dilation)[0]
        digest = 0
        for value in sums.T.ravel().astype(np.int64).tolist():
            digest = (digest * DIGEST_FACTOR + value) % 2**32
        return digest
