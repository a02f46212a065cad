"""What a finished network and the decoder make of whole takes: the refiner's examples, cached on disk."""

import ctypes
import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from ...codegen.base.errors import InputError
from ...codegen.board import read_board
from ...codegen.generate import generate, write_folder
from ...codegen.model.checkpoint import Checkpoint
from ...codegen.model.decoding import cells_of
from ...codegen.options import DEFAULT_WIDTH
from ...models import options_for
from ...native.compiler import compile_library
from ...native.library import few_units, flags_for, host_kernel
from ...native.targets import best_target
from ...outputs.track import PITCH
from ..recipe import Recipe, Source
from .batches import draw
from .clip_cache import cached_file, fingerprint, random_for, settings_of
from .feature_cache import after_onsets
from .takes import TAKE_SAMPLES, Take, counts_of, noise_bank, takes

RECORDER = Path(__file__).with_name("recorder.c")
SHORTER_LAG_SHARE = 0.2
PASSES = 40  # over each example, on average


class Examples(NamedTuple):
    """Each is (takes, frames, ...)."""

    inputs: np.ndarray
    steps: np.ndarray  # in cents
    logit: np.ndarray  # of the confidence, which `cap` then multiplies
    cap: np.ndarray
    vouched: np.ndarray  # the least confidence
    miss: np.ndarray  # cents from the unrefined pitch to the label; NaN where there is none
    voicing: np.ndarray  # NaN where it is not known
    weight: np.ndarray  # in the loss of confidence


def record_of(model: Checkpoint, names: tuple[str, ...]) -> np.dtype:
    settings = model.decoding.refiner
    inputs = sum(settings.widths(cells_of(model.refiner)).values())
    shapes = {"inputs": (inputs,), "steps": (len(settings.pitch_offsets),)}
    return np.dtype([(name, np.float32, shapes.get(name, ())) for name in names])


def recorder_for(model: Checkpoint) -> ctypes.CDLL:
    options, target = options_for(read_board("host"), model, DEFAULT_WIDTH, None), best_target()
    files = generate(model, options, [host_kernel(options, target)])
    with tempfile.TemporaryDirectory(prefix="frcn-") as scratch:
        folder = Path(scratch)
        write_folder(files | {"frcn_refiner.c": RECORDER.read_text("utf-8")}, folder)
        compile_library(few_units(folder), [*flags_for(target), f"-I{folder}"], folder / "recorder.so")
        return ctypes.CDLL(str(folder / "recorder.so"))


def examples_of(take: Take, source: Source, model: Checkpoint, recorder: ctypes.CDLL, lag: int) -> np.ndarray:
    transform = model.config.transform
    fields = ("inputs", "position", "odds", "cap", "vouched", "steps", "frequency")
    heard, pitches = np.empty(len(take.hz), record_of(model, fields)), np.empty(len(take.hz), PITCH)
    recorder.frcn_record(take.samples.ctypes, len(take.samples), lag, heard.ctypes, pitches.ctypes)
    found = Examples(
        heard["inputs"],
        heard["steps"] * 1200 / transform.bins_per_octave,
        np.log(heard["odds"]),
        heard["cap"],
        heard["vouched"],
        1200 * np.log2(np.where(take.hz > 0, take.hz, np.nan) / heard["frequency"]),
        take.voicing,
        np.where(after_onsets(take.hz, transform.hop), source.onsets, 1),
    )
    table = np.empty(len(heard), record_of(model, Examples._fields))
    for name, column in found._asdict().items():
        table[name] = column
    return table


class TakeBatches:
    """Whole takes for a refiner with cells, and single frames for one without.

    `model` has the settings and the shape of the refiner that is to be trained.
    """

    steps_per_epoch = 1

    def __init__(self, recipe: Recipe, model: Checkpoint, held_out: bool = False) -> None:
        self.recipe, self.model, self.held_out = recipe, model, held_out
        self.hop = model.config.transform.hop
        self.banks = cache(lambda: [noise_bank(noise, recipe) for noise in recipe.noise])
        self.recorder = cache(lambda: recorder_for(model))
        counts = counts_of(recipe, (recipe.training.frames or 0) / PASSES / (TAKE_SAMPLES // self.hop))
        frames = TAKE_SAMPLES // self.hop if cells_of(model.refiner) else 1
        record = np.dtype([("frames", record_of(model, Examples._fields), (frames,))])
        files = [self.file_of(*each) for each in zip(recipe.data, counts, strict=True)]
        self.tables = [np.memmap(file, record, "r") for file in files]
        self.count = -(-recipe.training.batch // frames)
        self.frames_per_batch = self.count * frames

    def file_of(self, source: Source, count: int) -> Path:
        recipe, model = self.recipe, self.model

        def write(path: Path) -> None:
            rng, full_lag = random_for(f"{recipe.seed} {settings_of(source)}"), model.decoding.lag
            made = takes(source, recipe, self.banks(), rng, self.hop, count, self.held_out)
            with path.open("wb") as file:
                for take in tqdm(made, f"takes: {source.kind}", count, unit=" takes", disable=None):
                    lag = int(rng.integers(full_lag + 1)) if rng.random() < SHORTER_LAG_SHARE else full_lag
                    file.write(examples_of(take, source, model, self.recorder(), lag).tobytes())
                if not file.tell():
                    raise InputError(f"{source.path or source.kind}: gives no usable frames")

        paths = (source.path, recipe.augmentation.responses, *(noise.path for noise in recipe.noise))
        scenes = (source, count, self.held_out, recipe.noise, recipe.augmentation, recipe.split, recipe.seed)
        listener = (model.digest, model.decoding, cells_of(model.refiner))
        return cached_file("takes", (scenes, listener, [*map(fingerprint, paths)]), write)

    def at(self, step: int) -> Examples:
        rng = np.random.default_rng([self.recipe.seed, step, 0])
        records, _ = draw(self.tables, [source.weight for source in self.recipe.data], self.count, rng)
        return Examples(*(np.ascontiguousarray(records["frames"][name]) for name in Examples._fields))
