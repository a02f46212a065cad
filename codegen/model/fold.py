"""The network as inference sees it: norm gains folded away, and weights on their storage grid."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .config import BATCH_NORM, Config, Tensors
from .quantize import quantize


@dataclass(frozen=True)
class Affine:
    """A BatchNorm at inference."""

    gain: np.ndarray
    shift: np.ndarray


@dataclass(frozen=True)
class LowRank:
    dilation: int
    b: np.ndarray
    conv_bias: np.ndarray
    a: np.ndarray
    bias: np.ndarray


@dataclass(frozen=True)
class FullRank:
    dilation: int
    conv: np.ndarray
    conv_bias: np.ndarray
    norm: Affine  # follows SiLU, so it cannot fold into the convolution


@dataclass(frozen=True)
class Folded:
    config: Config
    gains: np.ndarray  # for each bin
    alpha: float
    views: Affine
    stem: np.ndarray
    stem_bias: np.ndarray
    blocks: tuple[LowRank | FullRank, ...]
    pitch: np.ndarray
    hidden: np.ndarray
    hidden_bias: np.ndarray
    voicing: np.ndarray
    voicing_bias: float

    def with_matrices(self, change: Callable[[np.ndarray], np.ndarray]) -> "Folded":
        """Apply `change` to what a width narrows. The stem and the output layers stay float32."""
        blocks = tuple(
            replace(block, b=change(block.b), a=change(block.a))
            if isinstance(block, LowRank)
            else replace(block, conv=change(block.conv))
            for block in self.blocks
        )
        return replace(self, blocks=blocks, hidden=change(self.hidden))

    def narrowed(self, width: str) -> "Folded":
        """The model that a build at `width` must reproduce."""
        return self.with_matrices(lambda weight: quantize(weight, width).dequantized())


def with_policy(tensors: Tensors, width: str, policy: str) -> dict[str, np.ndarray]:
    """In float64. Under 'nq' the learned parameters of each norm are rounded to `width` too."""
    exact = {name: tensor.astype(float) for name, tensor in tensors.items()}
    for name, tensor in exact.items():
        if policy == "nq" and name.endswith(("norm.weight", "norm.bias")):
            exact[name] = quantize(tensor[None], width).dequantized()[0]
    return exact


def fold(config: Config, tensors: Tensors, width: str = "fp32", policy: str = "nf") -> Folded:
    t = with_policy(tensors, width, policy)

    def affine(name: str) -> Affine:
        weight, bias, mean, variance = (t[f"{name}.{part}"] for part in BATCH_NORM)
        gain = weight / np.sqrt(variance + config.epsilons.batch_norm)
        return Affine(gain, bias - mean * gain)

    def block(name: str, dilation: int) -> LowRank | FullRank:
        if not config.lowrank:
            bias = t.get(f"{name}.conv.bias", np.zeros(config.channels))
            return FullRank(dilation, t[f"{name}.conv.weight"], bias, affine(f"{name}.norm"))
        inner = t[f"{name}.inner_norm.weight"][:, None] if config.inner_norm else 1
        b = t[f"{name}.b.weight"] * t[f"{name}.norm.weight"][:, None]
        bias = t.get(f"{name}.b.bias", np.zeros(config.rank))
        return LowRank(dilation, b, bias, t[f"{name}.a.weight"] * inner, t[f"{name}.a.bias"])

    return Folded(
        config,
        gains=t.get("views.gains", np.ones(config.transform.bins)),
        alpha=float(np.exp(t["views.log_alpha"][0].clip(max=80))),
        views=affine("views.norm"),
        stem=t["stem.weight"],
        stem_bias=t["stem.bias"],
        blocks=tuple(block(f"blocks.{i}", d) for i, d in enumerate(config.dilations)),
        pitch=t["pitch.weight"][0, :, 0],
        hidden=t["voicing.hidden.weight"],
        hidden_bias=t["voicing.hidden.bias"],
        voicing=t["voicing.out.weight"][0],
        voicing_bias=float(t["voicing.out.bias"][0]),
    )
