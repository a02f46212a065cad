"""A model to be timed, with the frames that every contender gets and the logits that they must give."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from frcn.codegen.gate import golden
from frcn.codegen.gate.tolerances import TOLERANCES
from frcn.codegen.model import reference
from frcn.codegen.model.config import Config
from frcn.codegen.model.fold import Folded, fold
from frcn.models import open_model

from .timing import Contender, checked

FRAMES = 32
RANK_SWEEP = {"M=6": Config(rank=6), "M=12": Config(rank=12), "no inner norm": Config(inner_norm=False)}


@dataclass
class Subject:
    name: str
    model: str
    folder: Path  # for what contenders build

    def __post_init__(self) -> None:
        self.checkpoint = open_model(self.model)
        audio = golden.probe_signal(1, FRAMES)
        self.frames = reference.features(self.checkpoint.config.transform, audio).astype(np.float32)
        self.folder.mkdir()

    def folded(self, width: str = "fp32") -> Folded:
        return fold(self.checkpoint.config, self.checkpoint.tensors_for(width)).narrowed(width)

    def logits(self, width: str = "fp32") -> np.ndarray:
        return reference.network(self.folded(width), self.frames)[0]

    def contender(
        self,
        name: str,
        run: Callable[[], np.ndarray],
        tolerance: float = TOLERANCES["float"],
        width: str = "fp32",
    ) -> Contender:
        return checked(self.name, name, run, self.logits(width), tolerance)


def untrained(name: str, folder: Path) -> Subject:
    """A shape of the rank sweep. Its time does not depend on what it has learnt."""
    import torch

    from frcn.training import Network, save

    torch.manual_seed(0)
    save(Network(RANK_SWEEP[name]).eval(), folder / f"{name}.safetensors")
    return Subject(name, str(folder / f"{name}.safetensors"), folder / name)
