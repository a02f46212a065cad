"""Scores on the clips that a recipe keeps out of training, in its own rooms and noise."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ..evaluation.metrics import scores
from ..models import open_model
from ..tracker import Tracker
from .data.clip_cache import random_for, settings_of
from .data.takes import Take, counts_of, noise_bank, takes
from .recipe import Recipe

TAKES = 100


def held_out_takes(recipe: Recipe, hop: int, total: int = TAKES) -> Iterator[Take]:
    banks = [noise_bank(noise, recipe) for noise in recipe.noise]
    for source, count in zip(recipe.data, counts_of(recipe, total), strict=True):
        yield from takes(source, recipe, banks, random_for(settings_of(source)), hop, count, held_out=True)


def scores_on(held_out: Sequence[Take], model: str | Path) -> dict[str, float]:
    """Frames whose pitch or voicing is not known are left out."""
    tracker = Tracker(model)
    tracks = [tracker.track(take.samples) for take in held_out]
    truth, voicing = (np.concatenate([take[part] for take in held_out]) for part in (1, 2))
    hz, called = np.concatenate([t.frequency for t in tracks]), np.concatenate([t.voiced for t in tracks])
    known = (voicing == 0) | (voicing == 1) & (truth > 0)
    return scores((truth * voicing)[known], hz[known], called[known])


def held_out_scores(recipe: Recipe, models: Sequence[str | Path]) -> list[dict[str, float]]:
    """Those of each model on the same takes; none if nothing voiced was held out."""
    held_out = list(held_out_takes(recipe, open_model(models[-1]).config.transform.hop))
    if not any(take.hz.any() for take in held_out):
        return []
    return [scores_on(held_out, model) for model in models]
