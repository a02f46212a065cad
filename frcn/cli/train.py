"""frcn train"""

import argparse
import dataclasses
from pathlib import Path

from .arguments import positive


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recipe", type=Path, metavar="RECIPE", help="a TOML file")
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


def run(arguments: argparse.Namespace) -> int:
    from ..training.recipe import read_recipe
    from ..training.trainer import train

    recipe = read_recipe(arguments.recipe)
    if arguments.seed is not None:
        recipe = dataclasses.replace(recipe, seed=arguments.seed)
    if arguments.frames:
        training = dataclasses.replace(recipe.training, frames=arguments.frames, epochs=None, halve_at=None)
        recipe = dataclasses.replace(recipe, training=training)
    output = arguments.output or Path("runs", f"{arguments.recipe.stem}.safetensors")
    if train(recipe, output, arguments.save_every):
        print(output)
    return 0
