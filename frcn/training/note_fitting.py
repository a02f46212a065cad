"""Train the note finder's networks by a recipe, and score them on tunes that were held out."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ..codegen.base.errors import InputError
from ..codegen.base.files import replacing
from ..codegen.base.settings import unknown
from ..codegen.base.sources import NOTE_WEIGHTS, ROOT
from ..codegen.model.transform import RATE, Transform
from ..codegen.stages.note_network import CONTEXT_INPUTS, NoteNetwork, inputs_of
from ..codegen.stages.notes import OFF, ON, note_events
from ..evaluation.note_scores import f1_text, tally
from ..models import open_model
from .loop import Loop, resume_file_of
from .note_model import NoteModel, targets_of
from .note_recipe import Design, NoteRecipe, read_note_recipe
from .note_takes import Take, takes_of
from .optimizers import StackedMuon

RECIPE = ROOT / "models" / "recipes" / "notes" / "finder.toml"
HELD_OUT = 16  # one tune in so many
EXCERPT, WARM_UP = 128, 12  # frames of an example, and those of them in which the GRU only listens
SAVE_EVERY = 30  # seconds


class Batch(NamedTuple):
    inputs: np.ndarray  # [take][time][input]
    targets: np.ndarray


class Excerpts:
    def __init__(self, takes: Sequence[Take], design: Design, hop: int, seed: int) -> None:
        taps, ahead = design.taps, design.ahead
        self.inputs = np.concatenate(
            [inputs_of(taps, ahead, take.pitches).astype(np.float32) for take in takes]
        )
        self.targets = np.concatenate(
            [targets_of(x.notes, x.pitches[:, 0], x.voiced, hop, ahead) for x in takes]
        )
        self.size, self.seed = design.training.batch, seed
        self.frames_per_batch = self.size * EXCERPT
        self.steps_per_epoch = -(-len(self.inputs) // self.frames_per_batch)

    def at(self, step: int) -> Batch:
        starts = np.random.default_rng([self.seed, step]).integers(len(self.inputs) - EXCERPT, size=self.size)
        frames = starts[:, None] + np.arange(EXCERPT)
        return Batch(self.inputs.take(frames, 0), self.targets.take(frames[:, WARM_UP:], 0))


class Fitting(Loop):
    LOSS_NAMES = ("onset", "sounding", "settled", "fresh")

    def __init__(self, recipe: NoteRecipe, design: Design, excerpts: Excerpts, resume_file: Path) -> None:
        torch.manual_seed(recipe.seed)
        self.model = NoteModel(len(design.taps) + CONTEXT_INPUTS, design.units, design.cells)
        super().__init__(design, self.model, resume_file)  # type: ignore[arg-type]
        self.whole, self.excerpts, self.weights = recipe, excerpts, torch.tensor(design.loss_weights)
        matrices = [
            layer.weight for layer in (self.model.dense, self.model.from_input, self.model.from_state)
        ]
        others = [p for p in self.model.parameters() if all(p is not matrix for matrix in matrices)]
        rate, decay = design.training.rate, design.training.weight_decay
        self.optimizers = [
            StackedMuon([[matrix] for matrix in matrices], rate, decay),
            torch.optim.AdamW(others, rate, betas=(0.9, 0.99), weight_decay=decay, fused=True),
        ]

    def identity(self) -> str:
        return repr((self.whole, self.recipe))

    def batches(self) -> Excerpts:
        return self.excerpts

    def losses(self, module: torch.nn.Module, batch: Batch, late: bool) -> tuple[Tensor, Tensor]:
        logits, targets = module(torch.from_numpy(batch.inputs))[:, WARM_UP:], torch.from_numpy(batch.targets)
        parts = torch.nn.functional.binary_cross_entropy_with_logits(logits, targets, reduction="none").mean(
            (0, 1)
        )
        return parts @ self.weights, parts

    def update(self, module: torch.nn.Module, batch: Batch, rate: float, late: bool) -> Tensor:
        parts = super().update(module, batch, rate, late)
        self.model.keep_in_range()
        return parts


def found_notes(network: NoteNetwork, transform: Transform, take: Take) -> np.ndarray:
    events = [
        event for event in note_events(transform, take.pitches, take.voiced, network) if not event.continues
    ]
    starts, ends = ([event for event in events if event.kind == kind] for kind in (ON, OFF))
    step = transform.hop / RATE
    return np.array(
        [(a.frame * step, b.frame * step, b.key + b.bend) for a, b in zip(starts, ends, strict=True)]
    )


def fit(recipe: NoteRecipe, index: int, folder: Path) -> None:
    design = recipe.networks[index]
    transform, *others = (open_model(model).config.transform for model in design.models)
    if any(other.hop != transform.hop for other in others):
        raise InputError(f"the models of network {design.name} have different hops")
    kinds = [(melodies.kind, takes_of(recipe, melodies, index)) for melodies in recipe.melodies]
    learnt = [take for _, takes in kinds for i, take in enumerate(takes) if i % HELD_OUT]
    output = folder / f"{design.name}.npz"
    fitting = Fitting(
        recipe, design, Excerpts(learnt, design, transform.hop, recipe.seed), resume_file_of(output)
    )
    fitting.run(SAVE_EVERY)
    thresholds = np.array(design.thresholds)
    network = NoteNetwork(transform.hop, design.ahead, design.taps, thresholds, **fitting.model.quantized())
    with replacing(output) as scratch:
        scratch.write_bytes(network.packed())
    fitting.resume_file.unlink(missing_ok=True)
    print(f"{output}: F1 on held-out tunes, without offsets / with them")
    for kind, takes in kinds:
        tallies = [tally(take.notes, found_notes(network, transform, take)) for take in takes[::HELD_OUT]]
        print(f"  {kind:10} {f1_text(np.sum(tallies, 0))}", flush=True)


def main(words: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m frcn.training.note_fitting", description=__doc__)
    parser.add_argument("recipe", type=Path, nargs="?", default=RECIPE, help="default: the shipped finder's")
    parser.add_argument("--network", metavar="NAME", help="train only this one of the recipe's networks")
    parser.add_argument(
        "--output-dir",
        type=Path,
        default=NOTE_WEIGHTS,
        metavar="DIR",
        help="default: where the generator reads",
    )
    arguments = parser.parse_args(words)
    torch.set_num_threads(1)  # more only wait for each other
    try:
        recipe = read_note_recipe(arguments.recipe)
        names = [design.name for design in recipe.networks]
        if arguments.network not in (None, *names):
            raise InputError(unknown("network", arguments.network, names))
        arguments.output_dir.mkdir(parents=True, exist_ok=True)
        for index, name in enumerate(names):
            if arguments.network in (None, name):
                fit(recipe, index, arguments.output_dir)
    except (InputError, OSError) as error:
        print(f"frcn: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
