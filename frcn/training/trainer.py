"""The training loop, alone or as one process of several under torchrun."""

import os
import pickle
import time
from pathlib import Path

import torch
from torch import Tensor, distributed
from torch.nn import functional
from tqdm import tqdm

from ..codegen.errors import InputError
from ..codegen.files import replacing
from ..codegen.transform import Transform
from ..native.compiler import CompilerError, compiler
from ..native.models import open_model
from .batches import Batch, Batches
from .model import Network, straight_through
from .optimizers import STEADY_SHARE, WARM_UP_STEPS, make_optimizers, pull_to_semi_orthogonal, rate_at
from .recipe import Recipe
from .refining import train_refiner
from .storage import load, save, tuned_networks

TARGET_SPREAD = 0.75  # bins
FINEST_ERROR, COARSEST_ERROR = 0.03, 0.6  # bins
CONSTRAIN_EVERY = 4
GRADIENT_LIMIT = 2.0
GLOO_SETTLES_SECONDS = 0.5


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


class Trainer:
    def __init__(self, recipe: Recipe, network: Network, resume_file: Path) -> None:
        self.recipe, self.network, self.resume_file = recipe, network, resume_file
        self.rank = int(os.environ.get("RANK", "0"))
        self.processes = int(os.environ.get("WORLD_SIZE", "1"))
        training = recipe.training
        if training.batch % self.processes:
            raise InputError(f"{self.processes} processes cannot share a batch of {training.batch}")
        try:
            fused = bool(compiler())
        except CompilerError:
            fused = False
        for layer in network.layers():
            layer.fused = fused
            layer.rounding = None if training.width == "fp32" else straight_through(training.width)
        self.optimizers = make_optimizers(network, training)
        self.step = 0

    def save(self) -> None:
        state = {
            "recipe": repr(self.recipe),
            "step": self.step,
            "network": self.network.state_dict(),
            "optimizers": [optimizer.state_dict() for optimizer in self.optimizers],
        }
        with replacing(self.resume_file) as scratch:
            torch.save(state, scratch)

    def resume(self) -> None:
        try:
            state = torch.load(self.resume_file, weights_only=True)
        except (RuntimeError, EOFError, OSError, pickle.UnpicklingError):
            raise InputError(f"{self.resume_file} is damaged; delete it to start again") from None
        if state["recipe"] != repr(self.recipe):
            raise InputError(
                f"{self.resume_file} belongs to another recipe or seed; "
                "delete it to start again, or choose another output"
            )
        self.step = state["step"]
        self.network.load_state_dict(state["network"])
        for optimizer, saved in zip(self.optimizers, state["optimizers"], strict=True):
            optimizer.load_state_dict(saved)

    def update(self, module: torch.nn.Module, batch: Batch, rate: float, late: bool) -> Tensor:
        training, network = self.recipe.training, self.network
        # The raw view has heavy tails, so its statistics settle early and then stay as they are.
        network.views.norm.train(self.step < WARM_UP_STEPS and not training.start_from)
        network.noise_seed = self.step if training.arith == "int8" else None
        network.zero_grad()
        loss = losses(module(torch.from_numpy(batch.frames)), batch, network.config.transform)
        if not loss.isfinite().all():
            raise InputError(f"training diverged at step {self.step}; lower training.rate")
        (loss[0] + training.voicing_weight * loss[1] + late * training.cents_weight * loss[2]).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), GRADIENT_LIMIT, foreach=True)
        for optimizer in self.optimizers:
            for group in optimizer.param_groups:
                group["lr"] = rate
            optimizer.step()
        if training.semi_orthogonal and self.step % CONSTRAIN_EVERY == 0:
            pull_to_semi_orthogonal(network)
        self.step += 1
        return loss.detach()

    def run(self, save_every: float) -> None:
        """Train to the end of the recipe, from the resume file if there is one."""
        torch.set_flush_denormal(True)
        if self.resume_file.exists():
            self.resume()
        training, transform = self.recipe.training, self.network.config.transform
        module: torch.nn.Module = self.network.train()
        if self.processes > 1:
            if self.rank == 0:
                Batches(self.recipe, transform)  # fills the feature cache while the others wait
            distributed.init_process_group("gloo")
            module = torch.nn.parallel.DistributedDataParallel(module)
        batches = Batches(self.recipe, transform)
        by_frames = -(-(training.frames or 0) // training.batch)
        steps = by_frames or (training.epochs or 0) * batches.steps_per_epoch
        saved_at, recent = time.monotonic(), None
        with tqdm(total=steps, initial=self.step, mininterval=1, disable=self.rank > 0) as bar:
            while self.step < steps:
                share = (part[self.rank :: self.processes] for part in batches.at(self.step))
                rate = rate_at(training, self.step, steps, batches.steps_per_epoch)
                loss = self.update(module, Batch(*share), rate, self.step >= STEADY_SHARE * steps)
                recent = loss if recent is None else recent.lerp(loss, max(0.002, 1 / self.step))
                bar.set_postfix_str(
                    f"pitch {recent[0]:.4f} voicing {recent[1]:.4f} fine {recent[2]:.4f}", False
                )
                bar.update()
                if self.rank == 0 and time.monotonic() - saved_at >= save_every:
                    self.save()
                    saved_at = time.monotonic()
        if self.processes > 1:
            # Gloo's threads need the GIL to let go of their last tensors, and its destructor holds it.
            distributed.barrier()
            time.sleep(GLOO_SETTLES_SECONDS)
            del module
            distributed.destroy_process_group()
        torch.set_flush_denormal(False)


def train(recipe: Recipe, output: Path, save_every: float) -> bool:
    """Train and write the checkpoint. Returns whether this process is the one that wrote it."""
    training, resume_file = recipe.training, output.with_name(f"{output.name}.resume")
    if output.is_dir():
        raise InputError(f"{output}: is a folder; name the checkpoint's file")
    output.parent.mkdir(parents=True, exist_ok=True)
    if training.part == "refiner":
        return train_refiner(recipe, output)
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
