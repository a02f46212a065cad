"""frcn train"""

import argparse
import dataclasses
import shutil
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from ..inputs.notices import warn
from ..models import checkpoint_file
from .arguments import positive

if TYPE_CHECKING:
    from ..training.recipe import Recipe

SCORES = {"rpa50": "RPA", "f1": "F1"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recipe", type=Path, metavar="RECIPE", help="a TOML file, or a folder of numbered ones"
    )
    parser.add_argument(
        "--output", type=Path, metavar="FILE", help="the checkpoint (default: runs/<recipe>.safetensors)"
    )
    parser.add_argument("--seed", type=int, help="in place of the recipe's")
    parser.add_argument(
        "--frames",
        type=positive(int),
        metavar="N",
        help="train on this many frames, in place of the recipe's length",
    )
    parser.add_argument(
        "--save-every",
        type=float,
        default=30,
        metavar="SECONDS",
        help="how much a kill can lose (default: 30)",
    )
    parser.epilog = "The same command takes up an interrupted run exactly where it was last saved."


def compare(before: dict[str, float], after: dict[str, float], output: Path) -> None:
    for key, name in SCORES.items():
        print(f"held out: {name} {before[key]:.2f} before, {after[key]:.2f} after", file=sys.stderr)
        if round(after[key], 2) < round(before[key], 2):
            warn(f"{output}: {name} fell by {before[key] - after[key]:.2f} on the held-out clips")


def report(recipe: "Recipe", start: Path | None, output: Path) -> None:
    from ..training.validation import held_out_scores

    found = held_out_scores(recipe, [start, output] if start else [output])
    if not found:
        warn("no voiced clip was held out, so nothing was scored; add recordings, or raise split.validation")
    elif start:
        compare(found[0], found[1], output)
    else:
        print(
            "held out:",
            ", ".join(f"{name} {found[0][key]:.2f}" for key, name in SCORES.items()),
            file=sys.stderr,
        )


def run(arguments: argparse.Namespace) -> int:
    from ..training.recipe import read_recipe
    from ..training.trainer import train, with_trained_start

    recipe = read_recipe(arguments.recipe)
    if arguments.seed is not None:
        recipe = dataclasses.replace(recipe, seed=arguments.seed)
    if arguments.frames:
        training = dataclasses.replace(recipe.training, frames=arguments.frames, epochs=None, halve_at=None)
        recipe = dataclasses.replace(recipe, training=training)
    output = arguments.output or Path("runs", f"{arguments.recipe.stem}.safetensors")
    recipe = with_trained_start(recipe, arguments.save_every)
    with tempfile.TemporaryDirectory(prefix="frcn-") as scratch:
        start = None
        if recipe.training.start_from:  # the output may take its place
            start = Path(shutil.copy(checkpoint_file(recipe.training.start_from), scratch))
        if train(recipe, output, arguments.save_every):
            print(output, flush=True)
            report(recipe, start, output)
    return 0
