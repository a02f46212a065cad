"""The two networks in PyTorch: frames of the transform in, pitch logits and voicing logit out."""

import dataclasses
import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ..codegen.base.settings import build
from ..codegen.model.config import VIEWS, Config
from ..codegen.model.quantize import LARGEST, quantize
from ..codegen.model.transform import Transform, kernel_matrix
from . import fused

Rounding = Callable[[Tensor], Tensor]


def features(transform: Transform, samples: Tensor) -> Tensor:
    """The magnitude frames of 16 kHz `samples`."""
    window, margin = transform.window, (transform.fft_size - transform.window) // 2
    padded = functional.pad(samples, (window - transform.ahead, transform.ahead - 1))
    frames = padded.unfold(0, window, transform.hop)
    spectrum = torch.fft.rfft(functional.pad(frames - frames.mean(1, keepdim=True), (margin, margin)))
    matrix = torch.from_numpy(kernel_matrix(transform)).to(spectrum.dtype)
    return (spectrum[:, : len(matrix)] @ matrix).abs()


def straight_through(width: str) -> Rounding:
    """Round as the generator will, and let the gradient pass as if nothing had been rounded."""

    def rounding(weight: Tensor) -> Tensor:
        rounded = quantize(weight.detach().double().numpy(), width).dequantized()
        return weight + (torch.from_numpy(rounded).to(weight.dtype) - weight).detach()

    return rounding


class Layer(nn.Module):
    """The switches that training sets on every layer."""

    fused = False  # use fused.c, which needs float32 on the CPU
    rounding: Rounding | None = None  # applied to folded weights, for quantization-aware training

    def rounded(self, weight: Tensor) -> Tensor:
        return weight if self.rounding is None else self.rounding(weight)

    def convolve(self, x: Tensor, weight: Tensor, dilation: int, bias: Tensor | None = None) -> Tensor:
        if self.fused:
            y = fused.Convolution.apply(x, weight, dilation)
        else:
            y = functional.conv1d(x, weight, padding=weight.shape[2] // 2 * dilation, dilation=dilation)
        return y if bias is None else y + bias[:, None]


class Views(nn.Module):
    """The frame, its logarithm, and the frame over its sum and over its root mean square."""

    gains: Tensor | None

    def __init__(self, config: Config | None = None) -> None:
        super().__init__()
        config = config or Config()
        self.epsilons = config.epsilons
        self.register_buffer("gains", torch.ones(config.transform.bins) if config.bin_gains else None)
        # With this alpha, a sound at -60 dBFS still has 40 dB above the knee of the logarithm.
        self.log_alpha = nn.Parameter(torch.tensor([math.log(1e5)]))
        self.norm = nn.BatchNorm1d(VIEWS, eps=config.epsilons.batch_norm, momentum=0.02)

    def forward(self, x: Tensor) -> Tensor:
        epsilons, bins = self.epsilons, x.shape[1]
        x = x if self.gains is None else x * self.gains
        total = (x.sum(1, keepdim=True) + epsilons.mean * bins).clamp(min=epsilons.least_mean * bins)
        rms = torch.sqrt((x * x).mean(1, keepdim=True) + epsilons.mean_square)
        rms = (rms + epsilons.rms).clamp(min=epsilons.least_rms)
        compressed = torch.log(1 + self.log_alpha.exp() * x)
        return self.norm(torch.stack([x, compressed, x / total, x / rms], 1))


class ChannelNorm(nn.Module):
    """RMSNorm over the channels of each bin. The block folds the gain into its next layer."""

    def __init__(self, channels: int, epsilon: float) -> None:
        super().__init__()
        self.epsilon = epsilon
        self.weight = nn.Parameter(torch.ones(channels))

    def forward(self, x: Tensor) -> Tensor:
        return x * torch.rsqrt((x * x).mean(1, keepdim=True) + self.epsilon)


class LowRankBlock(Layer):
    def __init__(self, config: Config, dilation: int) -> None:
        super().__init__()
        self.dilation, self.residual = dilation, config.residual
        self.norm = ChannelNorm(config.channels, config.epsilons.norm)
        self.b = nn.Conv1d(config.channels, config.rank, config.taps, bias=config.conv_bias)
        self.inner_norm = ChannelNorm(config.rank, config.epsilons.inner_norm) if config.inner_norm else None
        self.a = nn.Conv1d(config.rank, config.channels, 1)

    def forward(self, x: Tensor) -> Tensor:
        b = self.rounded(self.b.weight * self.norm.weight[:, None])
        inner = self.inner_norm
        a = self.rounded(self.a.weight * inner.weight[:, None] if inner else self.a.weight)
        if self.fused and self.b.bias is None:
            form = (self.dilation, self.residual, self.norm.epsilon, inner.epsilon if inner else None)
            return fused.LowRankBlock.apply(x, b, a, self.a.bias, form)
        z = self.convolve(self.norm(x), b, self.dilation, self.b.bias)
        mixed = functional.conv1d(inner(z) if inner else z, a, self.a.bias)
        return torch.add(functional.silu(mixed), x, alpha=self.residual)


class FullRankBlock(Layer):
    def __init__(self, config: Config, dilation: int) -> None:
        super().__init__()
        self.dilation, self.residual = dilation, config.residual
        self.conv = nn.Conv1d(config.channels, config.channels, config.taps, bias=config.conv_bias)
        self.norm = nn.BatchNorm1d(config.channels, eps=config.epsilons.batch_norm, momentum=0.02)

    def forward(self, x: Tensor) -> Tensor:
        mixed = self.convolve(x, self.rounded(self.conv.weight), self.dilation, self.conv.bias)
        return torch.add(self.norm(functional.silu(mixed)), x, alpha=self.residual)


class VoicingHead(Layer):
    def __init__(self, config: Config) -> None:
        super().__init__()
        self.hidden = nn.Linear(config.voicing_inputs, config.voicing_units)
        self.out = nn.Linear(config.voicing_units, 1)

    def forward(self, x: Tensor, posterior: Tensor) -> Tensor:
        weightings = torch.stack([torch.full_like(posterior, 1 / x.shape[2]), posterior], 1)
        means = (weightings @ x.mT).flatten(1)
        inputs = torch.cat([means, (posterior * posterior).sum(1, keepdim=True)], 1)
        hidden = functional.linear(inputs, self.rounded(self.hidden.weight), self.hidden.bias)
        return self.out(functional.relu(hidden))[:, 0]


class Network(Layer):
    """Frames (n, bins) to pitch logits (n, bins) and voicing logits (n,)."""

    noise_seed: int | None = None  # set while training for int8 arithmetic

    def __init__(self, config: Config | None = None) -> None:
        super().__init__()
        self.config = config = config or Config()
        # Dilations and the transform leave no trace in the weights, so a state dict carries them.
        text = json.dumps(dataclasses.asdict(config)).encode()
        self.register_buffer("config_json", torch.tensor(list(text), dtype=torch.uint8))
        block = LowRankBlock if config.lowrank else FullRankBlock
        self.views = Views(config)
        self.stem = nn.Conv1d(VIEWS, config.channels, config.stem_taps)
        self.blocks = nn.Sequential(*(block(config, dilation) for dilation in config.dilations))
        self.pitch = nn.Conv1d(config.channels, 1, 1, bias=False)
        self.voicing = VoicingHead(config)
        with torch.no_grad():
            self.stem.weight[:, 0] = 0  # the raw view has heavy tails that upset the first steps

    def _load_from_state_dict(self, state: dict[str, Tensor], prefix: str, *rest: Any) -> None:
        """An earlier release wrote the same Config with fewer keys, and so as a shorter tensor."""
        stored = state.get(f"{prefix}config_json")
        if stored is not None and build(Config, json.loads(bytes(stored.byte().tolist()))) == self.config:
            state[f"{prefix}config_json"] = self.get_buffer("config_json")
        super()._load_from_state_dict(state, prefix, *rest)

    def layers(self) -> list[Layer]:
        return [module for module in self.modules() if isinstance(module, Layer)]

    def features(self, samples: Tensor) -> Tensor:
        return features(self.config.transform, samples)

    @torch.no_grad()
    def outputs(self, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`forward` on any number of frames, in batches that stay in the processor's cache."""
        logits, voicing = zip(*map(self, torch.from_numpy(frames).split(64)), strict=True)
        return torch.cat(logits).numpy(), torch.cat(voicing).numpy()

    def through_noisy_blocks(self, x: Tensor, seed: int) -> Tensor:
        """Adds the noise of int8 activations, so that the network cannot live on small differences."""
        noise = (torch.rand(x.shape, generator=torch.Generator().manual_seed(seed)) - 0.5) / LARGEST["int8"]
        for index, block in enumerate(self.blocks):
            length = x.detach().square().sum(1, keepdim=True).sqrt()
            x = block(torch.addcmul(x, noise, length, value=(-1) ** index))
        return x

    def forward(self, frames: Tensor) -> tuple[Tensor, Tensor]:
        x = self.convolve(self.views(frames), self.stem.weight, 1, self.stem.bias)
        x = self.blocks(x) if self.noise_seed is None else self.through_noisy_blocks(x, self.noise_seed)
        logits = self.convolve(x, self.pitch.weight, 1)[:, 0]
        return logits, self.voicing(x, logits.detach().softmax(1))
