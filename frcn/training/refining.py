"""Trains the decoder's refiner, with or without memory, on a finished network."""

from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ..codegen.stages import refiner
from ..codegen.stages.decoder import Decoding
from ..models import open_model
from .data.refiner_examples import Examples, TakeBatches
from .loop import Loop, resume_file_of
from .recipe import Recipe
from .storage import load, save, tuned_networks, weights_of

RIGHT_CENTS, BLUNDER_CENTS, MENDABLE_CENTS = 50, 150, 270
CENTS_SCALE = 33  # larger errors than this count for less and less
OUTPUT_SIZES = (3.0, *[0.25] * len(refiner.PITCH_OFFSETS))  # so that one rate suits both kinds
SLOWEST_GATE = -8.0  # the cells start with memories from 4 frames to about 200


def accumulated(kept: np.ndarray, added: np.ndarray) -> np.ndarray:
    """y[t] = kept[t] y[t - 1] + added[t], along the first axis."""
    sums = np.ascontiguousarray(added).copy()
    for share, before, now in zip(np.ascontiguousarray(kept[1:]), sums, sums[1:], strict=False):
        now += share * before
    return sums


class RunningMeans(torch.autograd.Function):
    """refiner.running_means, for (takes, frames, cells). Autograd would spend its time between the frames."""

    @staticmethod
    def forward(ctx: Any, values: Tensor, rates: Tensor) -> Tensor:
        kept, added = (x.detach().numpy().swapaxes(0, 1) for x in (1 - rates, rates * values))
        means = torch.from_numpy(accumulated(kept, added)).transpose(0, 1).contiguous()
        ctx.save_for_backward(values, rates, means)
        return means

    @staticmethod
    def backward(ctx: Any, d_means: Tensor) -> tuple[Tensor, Tensor]:  # type: ignore[override]
        values, rates, means = ctx.saved_tensors
        kept, added = (x.detach().numpy().swapaxes(0, 1)[::-1] for x in (1 - rates.roll(-1, 1), d_means))
        total = torch.from_numpy(accumulated(kept, added)).flip(0).transpose(0, 1)
        before = functional.pad(means[:, :-1], (0, 0, 1, 0))
        return total * rates, total * (values - before)


class Refiner(nn.Module):
    def __init__(self, cells: int) -> None:
        super().__init__()
        inputs = refiner.input_count(cells)
        self.gates = nn.Linear(inputs, 2 * cells) if cells else None
        self.hidden = nn.Linear(inputs + cells, refiner.UNITS)
        self.out = nn.Linear(refiner.UNITS, len(OUTPUT_SIZES))
        self.out.weight.data *= 0.1
        if self.gates:
            self.gates.bias.data[:cells] = torch.linspace(SLOWEST_GATE, 0, cells)

    def forward(self, x: Tensor) -> Tensor:
        if self.gates:
            gates, values = functional.softsign(self.gates(x)).chunk(2, -1)
            rates = refiner.SLOWEST_CELL + (1 - refiner.SLOWEST_CELL) * ((1 + gates) / 2) ** 2
            x = torch.cat([x, RunningMeans.apply(2 * values, rates)], -1)
        return self.out(functional.relu(self.hidden(x))) * torch.tensor(OUTPUT_SIZES)

    def weights(self) -> dict[str, np.ndarray]:
        weights = weights_of(self.state_dict(prefix="refiner."))
        sizes = np.array(OUTPUT_SIZES, np.float32)
        weights["refiner.out.weight"] *= sizes[:, None]
        weights["refiner.out.bias"] *= sizes
        return weights


def judged(out: Tensor, batch: Examples, cells: int) -> tuple[Tensor, Tensor]:
    """Each frame's error in cents, NaN where it has no pitch, and its confidence."""
    steps, miss = map(torch.from_numpy, (batch.steps, batch.miss))
    logit, cap = map(torch.from_numpy, refiner.starting_point(batch.logit, batch.certainty, cells))
    confidence = torch.sigmoid(logit + out[..., 0].clamp(*refiner.lift_range(cells))) * cap
    return (out[..., 1:] * steps).sum(-1) - miss, confidence.clamp(1e-5, 1 - 1e-5)


class RefinerTrainer(Loop):
    LOSS_NAMES = ("pitch", "confidence")
    network: Refiner

    def __init__(self, recipe: Recipe, decoding: Decoding, resume_file: Path) -> None:
        super().__init__(recipe, Refiner(recipe.training.cells), resume_file)
        self.decoding = decoding
        named = dict(self.network.named_parameters())
        # Decay would pull every gate open.
        groups: list[dict[str, Any]] = [
            {"params": [p for name, p in named.items() if name != "gates.bias"]},
            {"params": [p for name, p in named.items() if name == "gates.bias"], "weight_decay": 0.0},
        ]
        self.optimizers = [torch.optim.AdamW(groups, weight_decay=recipe.training.weight_decay, fused=True)]

    def identity(self) -> str:
        training = self.recipe.training
        return repr((self.recipe, self.decoding, training.blunder_weight, training.onset_blunder_weight))

    def batches(self) -> TakeBatches:
        return TakeBatches(self.recipe, self.decoding)

    def losses(self, module: nn.Module, batch: Examples, late: bool) -> tuple[Tensor, Tensor]:
        """Confidence learns what it stands for: that the frame is voiced, and its pitch right."""
        training = self.recipe.training
        error, confidence = judged(module(torch.from_numpy(batch.inputs)), batch, training.cells)
        mendable = torch.from_numpy(abs(batch.miss) < MENDABLE_CENTS)
        pitch = torch.log1p((error.where(mendable, 0) / CENTS_SCALE) ** 2).mean()
        right = torch.from_numpy(batch.voicing == 1) & (error.abs() < RIGHT_CENTS)
        weights = torch.from_numpy(~np.isnan(batch.voicing) * batch.weight)
        blunders = training.blunder_weight * torch.where(weights > 1, training.onset_blunder_weight, 1.0)
        weights *= blunders.where(error.abs() > BLUNDER_CENTS, 1)
        voicing = functional.binary_cross_entropy(confidence, right.float(), weights)
        return pitch + training.voicing_weight * voicing, torch.stack([pitch, voicing])


def train_refiner(recipe: Recipe, output: Path, save_every: float = 30) -> bool:
    """Returns whether this process is the one that wrote the checkpoint."""
    start = open_model(recipe.training.start_from)
    torch.manual_seed(recipe.seed)
    trainer = RefinerTrainer(recipe, recipe.decoder or start.decoding, resume_file_of(output))
    trainer.run(save_every)
    if trainer.rank > 0:
        return False
    network, tuned = load(recipe.training.start_from), tuned_networks(start)
    save(network, output, trainer.decoding, tuned, start.int8_trained, trainer.network.weights())
    trainer.resume_file.unlink(missing_ok=True)
    return True
