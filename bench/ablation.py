"""What each stage and cue after the network buys: python -m bench.ablation RECIPE.

Each is switched off in turn, the refiner is trained again without it, and the result is scored on the clips
that the recipe holds out. RECIPE is a refiner's, and --model is what it gave.
"""

import argparse
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch

from frcn.codegen.model.checkpoint import Checkpoint
from frcn.codegen.model.decoding import CUES, Cue, Decoding
from frcn.models import open_model
from frcn.training.data.refiner_examples import Examples, TakeBatches
from frcn.training.recipe import Recipe, read_recipe
from frcn.training.refining import RIGHT_CENTS, Refiner, RefinerTrainer, f1_by_threshold

from .report import table

FRAMES, RATE = 12_000_000, 4e-3


class Selected(TakeBatches):
    """Examples are recorded once with every cue, and each trial reads its own."""

    def __init__(self, recipe: Recipe, model: Checkpoint, cues: tuple[Cue, ...], held_out: bool) -> None:
        every = tuple(cue for cue in CUES if cue != "periodicity" or model.decoding.periodicity)
        settings = replace(model.decoding.refiner, cues=every)
        decoding = replace(model.decoding, refiner=settings)
        super().__init__(
            recipe, replace(model, decoding=decoding, refiner=Refiner(8, settings).weights()), held_out
        )
        self.columns = np.concatenate([[cue in cues] * width for cue, width in settings.widths(8).items()])

    def selected(self, batch: Examples) -> Examples:
        return batch._replace(inputs=batch.inputs[..., self.columns])

    def at(self, step: int) -> Examples:
        return self.selected(super().at(step))


class Trial(RefinerTrainer):
    def batches(self, held_out: bool = False) -> Selected:
        return Selected(
            self.recipe, replace(self.start, decoding=self.decoding), self.decoding.refiner.cues, held_out
        )

    @torch.no_grad()
    def scores(self, refined: bool = True) -> np.ndarray:
        """RPA, and F1 at the best threshold."""
        batches = self.batches(held_out=True)
        frames = np.concatenate(batches.tables)["frames"]
        held = batches.selected(Examples(*(np.ascontiguousarray(frames[name]) for name in Examples._fields)))
        error, confidence = self.network.judged(self.network(torch.from_numpy(held.inputs)) * refined, held)
        rpa = np.mean(abs(error.numpy()[(held.voicing == 1) & ~np.isnan(held.miss)]) < RIGHT_CENTS)
        return 100 * np.array([rpa, f1_by_threshold([(held, error, confidence)]).max()])


def with_cues(decoding: Decoding, cues: set[Cue]) -> Decoding:
    return replace(
        decoding, refiner=replace(decoding.refiner, cues=tuple(cue for cue in CUES if cue in cues))
    )


def variants(decoding: Decoding) -> Iterator[tuple[str, Decoding]]:
    cues = set(decoding.refiner.cues)
    for cue in CUES:
        yield f"{'Without' if cue in cues else 'With'} the cue `{cue}`", with_cues(decoding, cues ^ {cue})
    overlapping = {"steps", "levels", "certainty", "peaks", "floor", "periodicity"} & cues
    yield (
        "Without " + ", ".join(f"`{cue}`" for cue in sorted(overlapping)),
        with_cues(decoding, cues - overlapping),
    )
    yield "Without the pitch's hidden Markov model", replace(decoding, jump=1.0, smoothing=0)
    yield "With the voicing's hidden Markov model", replace(decoding, switch=0.1)
    yield "Without the doubt of faint frames", replace(decoding, levels=replace(decoding.levels, faintness=0))
    yield "Without the prior", replace(decoding, memory=0.0)
    yield (
        "Without the periodicity check",
        replace(with_cues(decoding, cues - {"periodicity"}), periodicity=False),
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.ablation", description=__doc__)
    parser.add_argument("recipe", type=Path, metavar="RECIPE")
    parser.add_argument("--model", required=True)
    arguments = parser.parse_args()
    recipe, shipped = read_recipe(arguments.recipe), open_model(arguments.model).decoding

    def trained(decoding: Decoding, cells: int | None = None) -> Trial:
        training = replace(recipe.training, start_from=arguments.model, frames=FRAMES, rate=RATE, cells=cells)
        with tempfile.TemporaryDirectory() as scratch:
            torch.manual_seed(recipe.seed)
            trial = Trial(replace(recipe, training=training), decoding, Path(scratch, "resume"))
            trial.run(np.inf)
        return trial

    whole = trained(shipped)
    base = whole.scores()
    changes = {name: trained(decoding).scores() - base for name, decoding in variants(shipped)}
    changes["Without the refiner's cells"] = trained(shipped, cells=0).scores() - base
    changes["Without the refiner"] = whole.scores(refined=False) - base
    rows = [[name, *(f"{change:+.2f}" for change in pair)] for name, pair in changes.items()]
    print(table(("", "RPA", "F1"), [["As shipped", *(f"{score:.2f}" for score in base)], *rows]))


if __name__ == "__main__":
    main()
