"""What a build must reproduce, and the link from that to the outputs which PyTorch stored."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.errors import InputError
from ..model import reference
from ..model.checkpoint import GOLDEN_FRAMES, Checkpoint
from ..model.fold import Folded, fold
from ..model.transform import HOP, RATE
from ..network.layers import Stages
from ..options import Options
from .tolerances import FEATURE_ERROR, LEAST_ERRORS, STAGE_ERRORS, TOLERANCES


@dataclass(frozen=True)
class Golden:
    """The float64 reference of one build."""

    checkpoint: Checkpoint
    options: Options

    @cached_property
    def model(self) -> Folded:
        width, policy = self.options.width, self.options.policy
        return fold(self.checkpoint.config, self.checkpoint.tensors_for(width), width, policy)

    @cached_property
    def narrowed(self) -> Folded:
        return self.model.narrowed(self.options.width)

    @cached_property
    def stages(self) -> Stages:
        return Stages(self.model, self.options.width, self.options.arith)

    def rough_outputs(self, frames: np.ndarray) -> np.ndarray:
        """As a build might give them: with its roundings, and noise for its approximations."""
        rng, arith = np.random.RandomState(0), self.options.arith
        noise = rng.uniform(-2, 2, (1, self.model.config.channels, frames.shape[1])) * STAGE_ERRORS[arith]
        x = self.stages.stem(
            frames + rng.uniform(0, FEATURE_ERROR, frames.shape) * frames.max(1, keepdims=True)
        )
        for index in range(len(self.model.blocks)):
            x = self.stages.block(index, x + np.roll(noise, index))
        return np.column_stack(self.stages.heads(x))

    def outputs_and_errors(self, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each frame's logits with the voicing logit last, and a generous figure for its largest error."""
        frames = frames.astype(float)
        exact = np.column_stack(reference.network(self.narrowed, frames))
        seen = abs(self.rough_outputs(frames) - exact).max(1, keepdims=True)
        least = LEAST_ERRORS[self.options.arith] * abs(exact).max(1, keepdims=True)
        return exact, np.maximum(1.5 * seen, least)


def probe_signal(seed: int, frames: int = GOLDEN_FRAMES) -> np.ndarray:
    """A fading harmonic glide in a little noise, on the grid of int16."""
    rng = np.random.default_rng(seed)
    count = frames * HOP
    hz = rng.uniform(90, 400) * 2 ** np.linspace(0, rng.uniform(-0.2, 0.2), count)
    phase = 2 * np.pi * np.cumsum(hz) / RATE
    tone = sum(rng.uniform(0.3, 1) / k * np.sin(k * phase + rng.uniform(0, 7)) for k in range(1, 12))
    samples = (tone * np.geomspace(0.3, 0.03, count) + rng.normal(0, 0.004, count)) * 32768
    return (np.rint(samples) / 32768).astype(np.float32)


def verify(checkpoint: Checkpoint, width: str) -> None:
    """Refuse weights or settings that do not give the outputs which PyTorch stored beside them."""
    config, tensors = checkpoint.config, checkpoint.tensors_for(width)
    frames = reference.features(config.transform, tensors["golden.audio"])
    logits, voicing = reference.network(fold(config, tensors), tensors["golden.frames"])
    stored = np.c_[tensors["golden.logits"], tensors["golden.voicing"]]
    for name, error in (
        ("transform", reference.relative_error(frames, tensors["golden.frames"]).max()),
        ("network", reference.relative_error(np.c_[logits, voicing], stored).max()),
    ):
        if error > TOLERANCES["float"]:
            raise InputError(
                f"the checkpoint fails the golden gate: its {name} differs by {error:.2g} from the "
                "outputs that PyTorch stored in it, so it has been corrupted or edited"
            )
