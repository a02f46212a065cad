"""How often C picks PyTorch's bin, over every frame of labelled corpora: python -m bench.agreement."""

import argparse
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch

from frcn import Tracker
from frcn.codegen.gate.tolerances import TOLERANCES
from frcn.codegen.model.reference import relative_error
from frcn.codegen.model.transform import HOP, RATE
from frcn.codegen.network.isa import ARITHMETICS
from frcn.codegen.options import DEFAULT_WIDTH
from frcn.evaluation import corpora
from frcn.training import load

from .report import table

COLUMNS = ("frames", "other bin", "of those, ties", "same bin, % of voiced", "largest difference", "relative")


def rows(model: str, width: str, recordings: list[corpora.Recording]) -> Iterator[list[str]]:
    """Each side computes its own features. A tie has its two best logits within the float tolerance."""
    network, trackers = load(model, width), {arith: Tracker(model, width, arith) for arith in ARITHMETICS}
    counts = {arith: Counter[str]() for arith in trackers}
    errors = {arith: np.zeros(2) for arith in trackers}
    for recording in recordings:
        samples, times, hz = recording.read()
        expected = network.outputs(network.features(torch.from_numpy(samples)).numpy())[0]
        voiced = np.interp(np.arange(len(expected)) * HOP / RATE, times, hz > 0) >= 0.5
        second, best = np.sort(expected)[:, -2:].T
        tied = best - second <= TOLERANCES["float"] * abs(expected).max(1)
        for arith, tracker in trackers.items():
            found = tracker.logits(tracker.features(samples))
            other = found.argmax(1) != expected.argmax(1)
            masks = {"all": other | True, "other": other, "tied": other & tied, "voiced": voiced}
            counts[arith].update(
                {name: int(m.sum()) for name, m in (masks | {"same": voiced & ~other}).items()}
            )
            largest = [abs(found - expected).max(), relative_error(found, expected).max()]
            errors[arith] = np.maximum(errors[arith], largest)
    for arith, count in counts.items():
        figures = [f"{count[name]:,}" for name in ("all", "other", "tied")]
        figures += [f"{100 * count['same'] / count['voiced']:.3f}", *(f"{e:.1e}" for e in errors[arith])]
        yield [f"{model}, {arith}", *figures]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.agreement", description=__doc__)
    parser.add_argument("data", nargs="+", type=Path, metavar="FOLDER")
    parser.add_argument("--model", nargs="+", default=["lowrank", "frcn"])
    parser.add_argument("--width", default=DEFAULT_WIDTH)
    arguments = parser.parse_args()
    recordings = [r for folder in arguments.data for r in corpora.recordings_of(folder)]
    found = [row for model in arguments.model for row in rows(model, arguments.width, recordings)]
    print(table((f"{arguments.width} weights", *COLUMNS), found))


if __name__ == "__main__":
    main()
