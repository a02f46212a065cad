"""Trains a network frame by frame, and turns a recipe into a checkpoint."""

import copy
import hashlib
from dataclasses import asdict, replace
from pathlib import Path

import torch
from torch import Tensor
from torch.nn import functional

from ..codegen.base.errors import InputError
from ..codegen.base.files import replacing
from ..codegen.model.transform import Transform
from ..models import open_model
from ..native.cache import cache_folder, locked
from ..native.compiler import CompilerError, compiler
from .data.batches import Batch, Batches
from .data.clip_cache import fingerprint
from .loop import Loop, resume_file_of
from .model import Network, straight_through
from .optimizers import WARM_UP_STEPS, make_optimizers, pull_to_semi_orthogonal
from .recipe import MOST_BASES, Recipe, read_recipe
from .refining import train_refiner
from .storage import load, save, tuned_networks

TARGET_SPREAD = 0.75  # bins
FINEST_ERROR, COARSEST_ERROR = 0.03, 0.6  # bins
CONSTRAIN_EVERY = 4
REFIT_FRAMES = 30  # of the refiner, for each frame that the network saw,
MOST_REFITTED = 2_000_000  # of so many at most
REFIT_BATCH, REFIT_RATE = 12_800, 2e-3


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


def drift(outputs: tuple[Tensor, Tensor], before: tuple[Tensor, Tensor]) -> Tensor:
    """How far the posterior and the voicing logit have moved. Confidence depends on both."""
    now, then = outputs[0].log_softmax(1), before[0].log_softmax(1)
    divergence = functional.kl_div(now, then, reduction="batchmean", log_target=True)
    return divergence + functional.mse_loss(outputs[1], before[1])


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
        anchored = training.anchor_weight and training.start_from and open_model(training.start_from).refiner
        self.before = copy.deepcopy(network).eval().requires_grad_(False) if anchored else None
        if training.part == "voicing":
            network.requires_grad_(False).voicing.requires_grad_(True)
            self.optimizers = [torch.optim.AdamW(network.voicing.parameters(), weight_decay=0)]
        else:
            self.optimizers = make_optimizers(network, training)

    def batches(self) -> Batches:
        return Batches(self.recipe, self.network.config.transform)

    def losses(self, module: torch.nn.Module, batch: Batch, late: bool) -> tuple[Tensor, Tensor]:
        training, network = self.recipe.training, self.network
        # The raw view has heavy tails, so its statistics settle early and then stay as they are.
        network.views.norm.train(self.step < WARM_UP_STEPS and not training.start_from)
        if training.part == "voicing":
            network.eval()
        network.noise_seed = self.step if training.arith == "int8" else None
        frames = torch.from_numpy(batch.frames)
        outputs = module(frames)
        parts = losses(outputs, batch, network.config.transform)
        total = parts @ torch.tensor([1.0, training.voicing_weight, late * training.cents_weight])
        if self.before:
            total = total + training.anchor_weight * drift(outputs, self.before(frames))
        return total, parts

    def update(self, module: torch.nn.Module, batch: Batch, rate: float, late: bool) -> Tensor:
        constrain = self.recipe.training.semi_orthogonal and self.step % CONSTRAIN_EVERY == 0
        parts = super().update(module, batch, rate, late)
        if constrain:
            pull_to_semi_orthogonal(self.network)
        return parts


def train_network(recipe: Recipe, output: Path, save_every: float, alone: bool, resume_file: Path) -> bool:
    """Keeps the refiner of the starting model as it is."""
    training = recipe.training
    start = open_model(training.start_from) if training.start_from else None
    torch.manual_seed(recipe.seed)
    trainer = Trainer(recipe, load(training.start_from) if start else Network(recipe.model), resume_file)
    if not trainer.run(save_every, alone):
        return False
    trainer.save()  # a run that is killed in a later stage need not repeat this one
    decoding = recipe.decoding(start.decoding if start else None)
    refiner = start.refiner if start else None
    if start and refiner:
        decoding = replace(decoding, refiner=start.decoding.refiner)
    if start and training.beside:
        tuned = tuned_networks(start) | {training.width: trainer.network}
        save(load(training.start_from), output, decoding, tuned, start.int8_trained, refiner)
    else:
        save(trainer.network, output, decoding, int8_trained=training.arith == "int8", refiner=refiner)
    return True


def refitting(recipe: Recipe, network: Path) -> Recipe:
    """The stage that fits the kept refiner to a network that `recipe` has changed."""
    training = replace(
        recipe.training,
        part="refiner",
        start_from=str(network),
        frames=REFIT_FRAMES * min(recipe.training.frames or MOST_REFITTED, MOST_REFITTED),
        epochs=None,
        halve_at=None,
        batch=REFIT_BATCH,
        rate=REFIT_RATE,
        anchor=recipe.training.anchor_weight,
    )
    return replace(recipe, training=training)


def with_trained_start(recipe: Recipe, save_every: float, depth: int = 0) -> Recipe:
    """Where `start_from` names a recipe, that is trained first, and its result kept in the cache."""
    start = Path(recipe.training.start_from)
    if start.suffix != ".toml":
        return recipe
    if depth > MOST_BASES:
        raise InputError(f"{start}: start_from leads round in a circle")
    earlier = with_trained_start(read_recipe(start), save_every, depth + 1)
    paths = [source.path for source in earlier.data] + [noise.path for noise in earlier.noise]
    origin = earlier.training.start_from and open_model(earlier.training.start_from).digest
    identity = repr((asdict(earlier), origin, [*map(fingerprint, paths)]))
    output = cache_folder("stages") / f"{hashlib.sha256(identity.encode()).hexdigest()[:24]}.safetensors"
    with locked(output):  # under torchrun, the other processes wait here
        if not output.exists():
            train(earlier, output, save_every, alone=True)
    return replace(recipe, training=replace(recipe.training, start_from=str(output)))


def train(recipe: Recipe, output: Path, save_every: float, alone: bool = False) -> bool:
    """Train and write the checkpoint. Returns whether this process is the one that wrote it."""
    if output.is_dir():
        raise InputError(f"{output}: is a folder; name the checkpoint's file")
    output.parent.mkdir(parents=True, exist_ok=True)
    recipe = with_trained_start(recipe, save_every)
    training, resume_file = recipe.training, resume_file_of(output)
    if training.part == "refiner":
        return train_refiner(recipe, output, save_every, alone)
    refined = bool(training.start_from and open_model(training.start_from).refiner)
    refits = refined and training.part != "network" and not training.beside
    network = output.with_name(f"{output.name}.network") if refits else output
    if not train_network(recipe, network, save_every, alone, resume_file):
        return False
    if refits:
        train_refiner(refitting(recipe, network), network, save_every, alone=True)
        with replacing(output) as scratch:
            network.replace(scratch)
    resume_file.unlink(missing_ok=True)
    return True
