"""What a checkpoint says about its model, and the tensors that follow from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ..base.settings import SettingError, within
from .transform import Transform

VIEWS = 4
MAX_BLOCKS = 64
LEAST_GUARD = 1e-20  # of a divisor; the inverse of a smaller one, times a weight, may not fit in a float
BATCH_NORM = ("weight", "bias", "running_mean", "running_var")
Tensors = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Epsilons:
    """What keeps each of the network's divisors above zero."""

    norm: float = 1e-6  # added to the mean square in a block's first RMSNorm
    inner_norm: float = 1e-6  # and in its second
    batch_norm: float = 1e-5  # added to the variance
    # The third view is the frame over bins * max(its mean + mean, least_mean).
    mean: float = 1e-7
    least_mean: float = 0.0
    # The fourth is the frame over max(sqrt(its mean square + mean_square) + rms, least_rms).
    mean_square: float = 1e-14
    rms: float = 0.0
    least_rms: float = 0.0

    def __post_init__(self) -> None:
        within(self, norm=(LEAST_GUARD, 0.01), inner_norm=(LEAST_GUARD, 0.01), batch_norm=(LEAST_GUARD, 1))
        within(self, mean=(0, 10), least_mean=(0, 10), mean_square=(0, 10), rms=(0, 10), least_rms=(0, 10))
        for names in (("mean", "least_mean"), ("mean_square", "rms", "least_rms")):
            if max(getattr(self, name) for name in names) < LEAST_GUARD:
                raise SettingError(names[:1], f"one of {', '.join(names)} must be {LEAST_GUARD:g} or more")


@dataclass(frozen=True)
class Config:
    """The defaults are part of the checkpoint's format: a file that lacks a key means its default."""

    kind: Literal["lowrank", "fullrank"] = "lowrank"
    channels: int = 18
    rank: int = 9
    dilations: tuple[int, ...] = (1, 1, 2, 4, 8, 16, 32, 64, 128, 256)
    inner_norm: bool = True
    residual: float = 0.66
    voicing_units: int = 24
    transform: Transform = field(default_factory=Transform)
    taps: int = 5  # of each block's dilated convolution
    stem_taps: int = 3
    conv_bias: bool = False  # whether the dilated convolutions have a bias
    bin_gains: bool = False  # whether each bin is scaled first, to match the front end that it learnt from
    epsilons: Epsilons = field(default_factory=Epsilons)

    def __post_init__(self) -> None:
        within(self, channels=(1, 128), rank=(1, 128), dilations=(1, 4096), residual=(0, 2))
        within(self, voicing_units=(1, 256), taps=(1, 9), stem_taps=(1, 9))
        for name in ("taps", "stem_taps"):
            if getattr(self, name) % 2 == 0:
                raise SettingError((name,), f"must be odd, not {getattr(self, name)}")
        if not 1 <= len(self.dilations) <= MAX_BLOCKS:
            raise SettingError(("dilations",), f"must list 1 to {MAX_BLOCKS} blocks")

    @property
    def lowrank(self) -> bool:
        return self.kind == "lowrank"

    @property
    def voicing_inputs(self) -> int:
        """The mean and the posterior-weighted mean of each channel, and the posterior's energy."""
        return 2 * self.channels + 1

    def block_shapes(self) -> dict[str, tuple[int, ...]]:
        channels, rank = self.channels, self.rank
        if not self.lowrank:
            norm = {f"norm.{name}": (channels,) for name in BATCH_NORM}
            bias = {"conv.bias": (channels,)} if self.conv_bias else {}
            return {"conv.weight": (channels, channels, self.taps), **bias, **norm}
        return {
            "norm.weight": (channels,),
            "b.weight": (rank, channels, self.taps),
            **({"b.bias": (rank,)} if self.conv_bias else {}),
            **({"inner_norm.weight": (rank,)} if self.inner_norm else {}),
            "a.weight": (channels, rank, 1),
            "a.bias": (channels,),
        }

    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Every tensor of the model, under its PyTorch name."""
        return {
            **({"views.gains": (self.transform.bins,)} if self.bin_gains else {}),
            "views.log_alpha": (1,),
            **{f"views.norm.{name}": (VIEWS,) for name in BATCH_NORM},
            "stem.weight": (self.channels, VIEWS, self.stem_taps),
            "stem.bias": (self.channels,),
            **{
                f"blocks.{index}.{name}": shape
                for index in range(len(self.dilations))
                for name, shape in self.block_shapes().items()
            },
            "pitch.weight": (1, self.channels, 1),
            "voicing.hidden.weight": (self.voicing_units, self.voicing_inputs),
            "voicing.hidden.bias": (self.voicing_units,),
            "voicing.out.weight": (1, self.voicing_units),
            "voicing.out.bias": (1,),
        }
