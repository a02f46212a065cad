"""Trains the decoder's refiner on what a finished network makes of whole takes."""

import dataclasses
import os
from collections import OrderedDict
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional
from tqdm import tqdm

from ..codegen import refiner
from ..codegen.decoding import Decoding, smooth
from ..codegen.errors import InputError
from ..native.models import open_model
from ..tracker import Tracker
from .clip import Random
from .optimizers import rate_at
from .recipe import Recipe
from .storage import load, save, tuned_networks, weights_of
from .takes import Take, noise_bank, takes

SHORTER_LAG_SHARE = 0.25
RIGHT_CENTS, MENDABLE_CENTS = 50, 270
CENTS_SCALE = 33  # larger errors than this count for less and less
OUTPUT_SIZES = (2.0, *[0.25] * len(refiner.PITCH_OFFSETS))  # so that one rate suits both kinds


class Examples(NamedTuple):
    inputs: Tensor
    steps: Tensor  # in cents
    logit: Tensor
    certainty: Tensor
    miss: Tensor  # cents from the smoothed pitch to the label; NaN where there is none
    voicing: Tensor  # NaN where it is not known


def examples_of(take: Take, tracker: Tracker, decoding: Decoding, rng: Random) -> Examples:
    lag = int(rng.integers(decoding.lag + 1)) if rng.random() < SHORTER_LAG_SHARE else decoding.lag
    transform, frames = tracker.transform, tracker.features(take.samples)
    readings, logit, _ = smooth(
        dataclasses.replace(decoding, lag=lag), True, frames, *tracker.outputs(frames)
    )
    inputs, steps = refiner.inputs(readings, lag, transform.bins)
    miss = transform.position(np.where(take.hz > 0, take.hz, np.nan)) - readings.position
    cents = 1200 / transform.bins_per_octave
    parts = (inputs, cents * steps, logit, readings.certainty, cents * miss, take.voicing)
    return Examples(*(torch.from_numpy(part).float() for part in parts))


def gathered(recipe: Recipe, decoding: Decoding, rng: Random) -> list[Examples]:
    """One table for each source."""
    tracker, tables = Tracker(recipe.training.start_from), []
    banks = [noise_bank(noise, recipe, rng) for noise in recipe.noise]
    for source in recipe.data:
        made = tqdm(takes(source, recipe, banks, rng), f"takes: {source.kind}", unit=" takes", disable=None)
        if not (parts := [examples_of(take, tracker, decoding, rng) for take in made]):
            raise InputError(f"{source.path or source.kind}: gives no usable frames")
        tables.append(Examples(*map(torch.cat, zip(*parts, strict=True))))
    return tables


def drawn(tables: list[Examples], counts: np.ndarray, rng: Random) -> Examples:
    rows = [torch.from_numpy(rng.integers(len(t.miss), size=n)) for t, n in zip(tables, counts, strict=True)]
    parts = ([column[at] for column in table] for table, at in zip(tables, rows, strict=True))
    return Examples(*map(torch.cat, zip(*parts, strict=True)))


def loss_of(out: Tensor, batch: Examples, voicing_weight: float) -> Tensor:
    """Confidence learns what it stands for: that the frame is voiced, and its pitch right."""
    error = (out[:, 1:] * batch.steps).sum(1) - batch.miss.nan_to_num()
    pitch = torch.log1p((error / CENTS_SCALE) ** 2) * (batch.miss.abs() < MENDABLE_CENTS)
    lift = out[:, 0].clamp(-refiner.CORRECTION_LIMIT, refiner.CORRECTION_LIMIT)
    confidence = (torch.sigmoid(batch.logit + lift) * batch.certainty).clamp(1e-5, 1 - 1e-5)
    right = (batch.voicing == 1) & ~batch.miss.isnan() & (error.abs() < RIGHT_CENTS)
    voicing = functional.binary_cross_entropy(confidence, right.float(), (~batch.voicing.isnan()).float())
    return pitch.mean() + voicing_weight * voicing


def fitted(tables: list[Examples], recipe: Recipe, rng: Random) -> dict[str, np.ndarray]:
    training, sizes = recipe.training, torch.tensor(OUTPUT_SIZES)
    hidden, out = nn.Linear(refiner.INPUTS, refiner.UNITS), nn.Linear(refiner.UNITS, len(sizes))
    layers = nn.Sequential(OrderedDict(hidden=hidden, relu=nn.ReLU(), out=out))
    out.weight.data *= 0.1
    optimizer = torch.optim.AdamW(layers.parameters(), weight_decay=training.weight_decay, fused=True)
    weights = np.array([source.weight for source in recipe.data])
    steps = -(-(training.frames or 0) // training.batch)
    for step in tqdm(range(steps), mininterval=1):
        batch = drawn(tables, rng.multinomial(training.batch, weights / weights.sum()), rng)
        optimizer.param_groups[0]["lr"] = rate_at(training, step, steps, steps)
        optimizer.zero_grad()
        loss_of(layers(batch.inputs) * sizes, batch, training.voicing_weight).backward()
        optimizer.step()
    out.weight.data *= sizes[:, None]
    out.bias.data *= sizes
    return weights_of(layers.state_dict(prefix="refiner."))


def train_refiner(recipe: Recipe, output: Path) -> bool:
    """Minutes of work, so one process does it, and a killed run starts again. Returns whether it was this."""
    if int(os.environ.get("RANK", "0")):
        return False
    start, rng = open_model(recipe.training.start_from), np.random.default_rng(recipe.seed)
    decoding = recipe.decoder or start.decoding
    torch.manual_seed(recipe.seed)
    weights = fitted(gathered(recipe, decoding, rng), recipe, rng)
    save(
        load(recipe.training.start_from), output, decoding, tuned_networks(start), start.int8_trained, weights
    )
    return True
