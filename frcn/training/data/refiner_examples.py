"""What a finished network and the decoder make of whole takes: the refiner's examples, cached on disk."""

import dataclasses
from collections.abc import Sequence
from functools import cache
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from ...codegen.base.errors import InputError
from ...codegen.stages import phase, refiner
from ...codegen.stages.decoder import Decoding, smooth
from ...models import open_model
from ...tracker import Tracker
from ..recipe import Recipe, Source
from ..sounds.clip import Random
from .batches import draw
from .clip_cache import cached_file, fingerprint, random_for, settings_of
from .feature_cache import after_onsets
from .takes import TAKE_SAMPLES, Take, noise_bank, takes

SHORTER_LAG_SHARE = 0.2
STEADY = ("tones", "strings")
SIDE_BY_SIDE = 12  # takes that are decoded at once


class Examples(NamedTuple):
    """Each is (takes, frames, ...)."""

    inputs: np.ndarray
    steps: np.ndarray  # in cents
    logit: np.ndarray
    certainty: np.ndarray
    miss: np.ndarray  # cents from the smoothed pitch to the label; NaN where there is none
    voicing: np.ndarray  # NaN where it is not known
    weight: np.ndarray  # in the loss of confidence


def after_exact_pitch(miss: np.ndarray, hz: np.ndarray) -> np.ndarray:
    """On steady sound the phase stage mends larger errors the lower the pitch, so those count for less."""
    scaled = miss * np.minimum(hz / phase.LOW_HZ, 1)
    return np.where(abs(scaled) < phase.FAR_CENTS, scaled, miss)


def frame_type(cells: int) -> np.dtype:
    shapes = {"inputs": (refiner.input_count(cells),), "steps": (len(refiner.PITCH_OFFSETS),)}
    return np.dtype([(name, np.float32, shapes.get(name, ())) for name in Examples._fields])


def examples_of(
    group: Sequence[Take], source: Source, tracker: Tracker, decoding: Decoding, cells: int, rng: Random
) -> np.ndarray:
    lag = int(rng.integers(decoding.lag + 1)) if rng.random() < SHORTER_LAG_SHARE else decoding.lag
    transform = tracker.transform
    heard = [(frames := tracker.features(take.samples), *tracker.outputs(frames)) for take in group]
    frames, logits, voicing = (np.stack(part, 1) for part in zip(*heard, strict=True))
    remembering = transform if cells or decoding.memory else None
    settings = dataclasses.replace(decoding, lag=lag)
    readings, logit, _ = smooth(settings, True, frames, logits, voicing, remembering, np.float32)
    inputs, steps = refiner.inputs(readings, lag, transform.bins, cells)
    _, hz, labelled = (np.stack(part, 1) for part in zip(*group, strict=True))
    cents = 1200 / transform.bins_per_octave
    miss = cents * (transform.position(np.where(hz > 0, hz, np.nan)) - readings.position)
    miss = after_exact_pitch(miss, hz) if source.kind in STEADY else miss
    early = np.stack([after_onsets(take.hz, transform.hop) for take in group], 1)
    weight = np.where(early, source.onsets, 1)
    found = Examples(inputs, cents * steps, logit, readings.certainty, miss, labelled, weight)
    table = np.empty(hz.T.shape, frame_type(cells))
    for name, column in found._asdict().items():
        table[name] = column.swapaxes(0, 1)
    return table


class TakeBatches:
    """Whole takes for a refiner with memory, and single frames for one without."""

    steps_per_epoch = 1

    def __init__(self, recipe: Recipe, decoding: Decoding) -> None:
        self.recipe, self.decoding = recipe, decoding
        self.start = open_model(recipe.training.start_from)
        self.hop, cells = self.start.config.transform.hop, recipe.training.cells
        self.banks = cache(lambda: [noise_bank(noise, recipe) for noise in recipe.noise])
        frames = TAKE_SAMPLES // self.hop if cells else 1
        record = np.dtype([("frames", frame_type(cells), (frames,))])
        self.tables = [np.memmap(self.file_of(source), record, "r") for source in recipe.data]
        self.count = -(-recipe.training.batch // frames)
        self.frames_per_batch = self.count * frames

    def file_of(self, source: Source) -> Path:
        recipe, cells = self.recipe, self.recipe.training.cells

        def write(path: Path) -> None:
            tracker, rng = (
                Tracker(recipe.training.start_from),
                random_for(f"{recipe.seed} {settings_of(source)}"),
            )
            made = takes(source, recipe, self.banks(), rng, self.hop)
            counted = iter(tqdm(made, f"takes: {source.kind}", unit=" takes", disable=None))
            with path.open("wb") as file:
                while group := list(islice(counted, SIDE_BY_SIDE)):
                    file.write(examples_of(group, source, tracker, self.decoding, cells, rng).tobytes())
                if not file.tell():
                    raise InputError(f"{source.path or source.kind}: gives no usable frames")

        paths = (source.path, recipe.augmentation.responses, *(noise.path for noise in recipe.noise))
        scenes = (settings_of(source), recipe.noise, recipe.augmentation, recipe.split, recipe.seed)
        listener = (self.start.digest, self.decoding, frame_type(cells))
        return cached_file("takes", (scenes, listener, [*map(fingerprint, paths)]), write)

    def at(self, step: int) -> Examples:
        rng = np.random.default_rng([self.recipe.seed, step, 0])
        records, _ = draw(self.tables, [source.weight for source in self.recipe.data], self.count, rng)
        return Examples(*(np.ascontiguousarray(records["frames"][name]) for name in Examples._fields))
