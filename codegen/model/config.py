"""What a checkpoint says about its model, and the tensors that follow from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ..base.settings import SettingError, within
from .transform import Transform

TAPS = 5
STEM_TAPS = 3
VIEWS = 4
MAX_BLOCKS = 64
RMS_EPSILON = 1e-6
BATCH_NORM_EPSILON = 1e-5
LEVEL_FLOOR = 1e-7  # keeps the views of silence finite
BATCH_NORM = ("weight", "bias", "running_mean", "running_var")
Tensors = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Config:
    kind: Literal["lowrank", "fullrank"] = "lowrank"
    channels: int = 18
    rank: int = 9
    dilations: tuple[int, ...] = (1, 1, 2, 4, 8, 16, 32, 64, 128, 256)
    inner_norm: bool = True
    residual: float = 0.66
    voicing_units: int = 24
    transform: Transform = field(default_factory=Transform)

    def __post_init__(self) -> None:
        within(self, channels=(1, 128), rank=(1, 128), dilations=(1, 4096), residual=(0, 2))
        within(self, voicing_units=(1, 256))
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
            return {"conv.weight": (channels, channels, TAPS), **norm}
        return {
            "norm.weight": (channels,),
            "b.weight": (rank, channels, TAPS),
            **({"inner_norm.weight": (rank,)} if self.inner_norm else {}),
            "a.weight": (channels, rank, 1),
            "a.bias": (channels,),
        }

    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Every tensor of the model, under its PyTorch name."""
        return {
            "views.log_alpha": (1,),
            **{f"views.norm.{name}": (VIEWS,) for name in BATCH_NORM},
            "stem.weight": (self.channels, VIEWS, STEM_TAPS),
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
