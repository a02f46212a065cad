"""Trains a network frame by frame, and turns a recipe into a checkpoint."""

from pathlib import Path

import torch
from torch import Tensor
from torch.nn import functional

from ..codegen.base.errors import InputError
from ..codegen.model.transform import Transform
from ..models import open_model
from ..native.compiler import CompilerError, compiler
from .data.batches import Batch, Batches
from .loop import Loop, resume_file_of
from .model import Network, straight_through
from .optimizers import WARM_UP_STEPS, make_optimizers, pull_to_semi_orthogonal
from .recipe import Recipe
from .refining import train_refiner
from .storage import load, save, tuned_networks

TARGET_SPREAD = 0.75  # bins
FINEST_ERROR, COARSEST_ERROR = 0.03, 0.6  # bins
CONSTRAIN_EVERY = 4


def losses(outputs: tuple[Tensor, Tensor], batch: Batch, transform: Transform) -> Tensor:
    """The pitch and the voicing cross-entropy, and the error of the decoded pitch where it is small.

    Cross-entropy hardly notices a few cents, which a tuner does. Frames without a label add nothing.
    """
    logits, voicing_logits = outputs
    hz, voicing = torch.from_numpy(batch.hz), torch.from_numpy(batch.voicing)
    position = torch.from_numpy(transform.position(batch.hz.clip(min=1))).float()
    distance = (torch.arange(transform.bins) - position[:, None]) / TARGET_SPREAD
    target = (-0.5 * distance**2).clamp(min=-40).softmax(1)
    pitch = functional.cross_entropy(logits, target, reduction="none") * (hz > 0)
    voiced = functional.binary_cross_entropy_with_logits(
        voicing_logits, voicing.nan_to_num(), (~voicing.isnan()).float()
    )
    offsets = TARGET_SPREAD * distance
    near_peak = (torch.arange(transform.bins) - logits.argmax(1, keepdim=True)).abs() <= 2
    error = (logits.masked_fill(~near_peak, -1e4).softmax(1) * offsets).sum(1)
    fine = (error**2 + FINEST_ERROR**2).sqrt().clamp(max=COARSEST_ERROR) * (hz > 0)
    return torch.stack([pitch.mean(), voiced, fine.mean()])


class Trainer(Loop):
    LOSS_NAMES = ("pitch", "voicing", "fine")
    network: Network

    def __init__(self, recipe: Recipe, network: Network, resume_file: Path) -> None:
        super().__init__(recipe, network, resume_file)
        training = recipe.training
        try:
            fused = bool(compiler())
        except CompilerError:
            fused = False
        for layer in network.layers():
            layer.fused = fused
            layer.rounding = None if training.width == "fp32" else straight_through(training.width)
        self.optimizers = make_optimizers(network, training)

    def batches(self) -> Batches:
        return Batches(self.recipe, self.network.config.transform)

    def losses(self, module: torch.nn.Module, batch: Batch, late: bool) -> tuple[Tensor, Tensor]:
        training, network = self.recipe.training, self.network
        # The raw view has heavy tails, so its statistics settle early and then stay as they are.
        network.views.norm.train(self.step < WARM_UP_STEPS and not training.start_from)
        network.noise_seed = self.step if training.arith == "int8" else None
        parts = losses(module(torch.from_numpy(batch.frames)), batch, network.config.transform)
        return parts @ torch.tensor([1.0, training.voicing_weight, late * training.cents_weight]), parts

    def update(self, module: torch.nn.Module, batch: Batch, rate: float, late: bool) -> Tensor:
        constrain = self.recipe.training.semi_orthogonal and self.step % CONSTRAIN_EVERY == 0
        parts = super().update(module, batch, rate, late)
        if constrain:
            pull_to_semi_orthogonal(self.network)
        return parts


def train(recipe: Recipe, output: Path, save_every: float) -> bool:
    """Train and write the checkpoint. Returns whether this process is the one that wrote it."""
    training, resume_file = recipe.training, resume_file_of(output)
    if output.is_dir():
        raise InputError(f"{output}: is a folder; name the checkpoint's file")
    output.parent.mkdir(parents=True, exist_ok=True)
    if training.part == "refiner":
        return train_refiner(recipe, output, save_every)
    start = open_model(training.start_from) if training.start_from else None
    torch.manual_seed(recipe.seed)
    trainer = Trainer(recipe, load(training.start_from) if start else Network(recipe.model), resume_file)
    trainer.run(save_every)
    if trainer.rank > 0:
        return False
    decoding = recipe.decoder or (start.decoding if start else None)
    refiner = start.refiner if start else None
    if start and training.beside:
        tuned = tuned_networks(start) | {training.width: trainer.network}
        save(load(training.start_from), output, decoding, tuned, start.int8_trained, refiner)
    else:
        save(trainer.network, output, decoding, int8_trained=training.arith == "int8", refiner=refiner)
    resume_file.unlink(missing_ok=True)
    return True
