"""Trains the decoder's refiner, with or without memory, on a finished network."""

import copy
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ..codegen.model.checkpoint import Checkpoint
from ..codegen.model.decoding import Decoding, Refining, cells_of
from ..inputs.notices import warn
from ..models import open_model
from .data.refiner_examples import Examples, TakeBatches
from .loop import Loop, resume_file_of
from .recipe import Recipe
from .storage import network_of, save, tuned_networks, weights_of

RIGHT_CENTS, BLUNDER_CENTS, MENDABLE_CENTS = 50, 150, 270
CENTS_SCALE = 33  # larger errors than this count for less and less
LIFT_SIZE, SHARE_SIZE = 3.0, 0.25  # of the two kinds of output, so that one rate suits both
SLOWEST_UPDATE = -8.0  # the cells start with memories from 4 frames to about 200
THRESHOLDS = np.arange(25, 66) / 100
THRESHOLD_FRAMES = 2_000_000  # at most, from which it is chosen


def accumulated(kept: np.ndarray, added: np.ndarray) -> np.ndarray:
    """y[t] = kept[t] y[t - 1] + added[t], along the first axis."""
    sums = np.ascontiguousarray(added).copy()
    for share, before, now in zip(np.ascontiguousarray(kept[1:]), sums, sums[1:], strict=False):
        now += share * before
    return sums


class RunningMeans(torch.autograd.Function):
    """cues.running_means, for (takes, frames, cells). Autograd would spend its time between the frames."""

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
    def __init__(self, cells: int, settings: Refining | None = None) -> None:
        super().__init__()
        self.cells, self.settings = cells, settings or Refining()
        inputs = sum(self.settings.widths(cells).values())
        self.sizes = torch.tensor([LIFT_SIZE, *[SHARE_SIZE] * len(self.settings.pitch_offsets)])
        self.gates = nn.Linear(inputs, 2 * cells) if cells else None
        self.hidden = nn.Linear(inputs + cells, self.settings.units)
        self.out = nn.Linear(self.settings.units, len(self.sizes))
        self.out.weight.data *= 0.1
        if self.gates:
            self.gates.bias.data[:cells] = torch.linspace(SLOWEST_UPDATE, 0, cells)

    def forward(self, x: Tensor) -> Tensor:
        if self.gates:
            updates, values = functional.softsign(self.gates(x)).chunk(2, -1)
            slowest = self.settings.slowest_cell
            rates = slowest + (1 - slowest) * ((1 + updates) / 2) ** 2
            x = torch.cat([x, RunningMeans.apply(2 * values, rates)], -1)
        return self.out(functional.relu(self.hidden(x))) * self.sizes

    def weights(self) -> dict[str, np.ndarray]:
        weights = weights_of(self.state_dict(prefix="refiner."))
        weights["refiner.out.weight"] *= self.sizes.numpy()[:, None]
        weights["refiner.out.bias"] *= self.sizes.numpy()
        return weights

    def start_from(self, start: Checkpoint) -> None:
        """Takes over its refiner. A cue that is new starts with no say."""
        if not start.refiner:
            return
        earlier, cells = start.decoding.refiner, cells_of(start.refiner)
        if cells != self.cells or earlier.shapes(0)["refiner.out.weight"] != self.out.weight.shape:
            warn(f"the refiner starts afresh, with {self.cells} cells: start_from's, with {cells}, differs")
            return

        state = {name.removeprefix("refiner."): torch.tensor(value) for name, value in start.refiner.items()}
        state["out.weight"] /= self.sizes[:, None]
        state["out.bias"] /= self.sizes
        places = self.settings.columns_in(earlier, cells)
        for name in {"gates.weight", "hidden.weight"} & set(state):
            state[name] = functional.pad(state[name], (0, 1))[:, places[: self.state_dict()[name].shape[1]]]
        self.load_state_dict(state)

    def judged(self, out: Tensor, batch: Examples) -> tuple[Tensor, Tensor]:
        """Each frame's error in cents, NaN where it has no pitch, and its learnt confidence."""
        steps, miss, logit, cap = map(torch.from_numpy, (batch.steps, batch.miss, batch.logit, batch.cap))
        confidence = torch.sigmoid(logit + out[..., 0].clamp(*self.settings.lift_range(self.cells))) * cap
        return (out[..., 1:] * steps).sum(-1) - miss, confidence.clamp(1e-5, 1 - 1e-5)


def f1_by_threshold(judged: Iterable[tuple[Examples, Tensor, Tensor]]) -> np.ndarray:
    """Over batches, each with its errors and its learnt confidence."""
    hits, counted = np.zeros((2, len(THRESHOLDS)))
    for batch, error, learnt in judged:
        called = np.maximum(learnt.numpy(), batch.vouched)[..., None] >= THRESHOLDS
        voiced = (batch.voicing == 1) & ~np.isnan(batch.miss)
        hits += called[voiced & (abs(error.numpy()) < RIGHT_CENTS)].sum(0)
        counted += called[voiced | (batch.voicing == 0)].sum(0) + voiced.sum()
    return 2 * hits / np.maximum(counted, 1)


class RefinerTrainer(Loop):
    LOSS_NAMES = ("pitch", "confidence")
    network: Refiner

    def __init__(self, recipe: Recipe, decoding: Decoding, resume_file: Path) -> None:
        self.start = open_model(recipe.training.start_from)
        cells = cells_of(self.start.refiner) if recipe.training.cells is None else recipe.training.cells
        self.decoding = replace(decoding, refiner=decoding.refiner.named(cells))
        super().__init__(recipe, Refiner(cells, self.decoding.refiner), resume_file)
        self.network.start_from(self.start)
        self.before = copy.deepcopy(self.network).requires_grad_(False)
        named = dict(self.network.named_parameters())
        # Decay would shorten every cell's memory.
        groups: list[dict[str, Any]] = [
            {"params": [p for name, p in named.items() if name != "gates.bias"]},
            {"params": [p for name, p in named.items() if name == "gates.bias"], "weight_decay": 0.0},
        ]
        self.optimizers = [torch.optim.AdamW(groups, weight_decay=recipe.training.weight_decay, fused=True)]

    def identity(self) -> str:
        training = self.recipe.training
        return repr((self.recipe, self.decoding, training.blunder_weight, training.onset_blunder_weight))

    def batches(self) -> TakeBatches:
        return TakeBatches(
            self.recipe, replace(self.start, decoding=self.decoding, refiner=self.network.weights())
        )

    def losses(self, module: nn.Module, batch: Examples, late: bool) -> tuple[Tensor, Tensor]:
        """Confidence learns what it stands for: that the frame is voiced, and its pitch right."""
        training = self.recipe.training
        inputs = torch.from_numpy(batch.inputs)
        out = module(inputs)
        error, confidence = self.network.judged(out, batch)
        mendable = torch.from_numpy(abs(batch.miss) < MENDABLE_CENTS)
        pitch = torch.log1p((error.where(mendable, 0) / CENTS_SCALE) ** 2).mean()
        right = torch.from_numpy(batch.voicing == 1) & (error.abs() < RIGHT_CENTS)
        weights = torch.from_numpy(~np.isnan(batch.voicing) * batch.weight)
        blunders = training.blunder_weight * torch.where(weights > 1, training.onset_blunder_weight, 1.0)
        weights *= blunders.where(error.abs() > BLUNDER_CENTS, 1)
        voicing = functional.binary_cross_entropy(confidence, right.float(), weights)
        total = pitch + training.voicing_weight * voicing
        if training.anchor_weight:
            total = total + training.anchor_weight * functional.mse_loss(
                out[..., 0], self.before(inputs)[..., 0]
            )
        return total, torch.stack([pitch, voicing])

    @torch.no_grad()
    def best_threshold(self) -> float:
        """The one that gives the training takes their best F1."""
        batches, frames = self.batches(), min(self.recipe.training.frames or 1, THRESHOLD_FRAMES)
        drawn = map(batches.at, range(-(-frames // batches.frames_per_batch)))
        judged = ((b, *self.network.judged(self.network(torch.from_numpy(b.inputs)), b)) for b in drawn)
        penalty = self.recipe.training.anchor_weight * (THRESHOLDS - self.decoding.threshold) ** 2
        return float(THRESHOLDS[np.argmax(f1_by_threshold(judged) - penalty)])


def train_refiner(recipe: Recipe, output: Path, save_every: float = 30, alone: bool = False) -> bool:
    """Also chooses the threshold, unless the recipe does. Returns whether this process wrote the result."""
    start = open_model(recipe.training.start_from)
    torch.manual_seed(recipe.seed)
    trainer = RefinerTrainer(recipe, recipe.decoding(start.decoding), resume_file_of(output))
    if not trainer.run(save_every, alone):
        return False
    decoding = trainer.decoding
    if "threshold" not in recipe.decoder_keys:
        decoding = replace(decoding, threshold=trainer.best_threshold())
    network = network_of(start.config, start.tensors)
    save(network, output, decoding, tuned_networks(start), start.int8_trained, trainer.network.weights())
    trainer.resume_file.unlink(missing_ok=True)
    return True
