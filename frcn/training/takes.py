"""Clips joined into takes of several seconds and mixed with noise, for what is learnt across frames."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..codegen.errors import InputError
from ..codegen.transform import HOP, RATE
from .batches import NOISE_SPAN_DB
from .clip import Random
from .recipe import Noise, Recipe, Source
from .sources import clips, noise_clips

TAKE_FRAMES = 600
PAUSE_SHARE, PAUSE_FRAMES = 0.4, (10, 100)
DYNAMICS_DB = 4  # the deviation of a clip's level within a take
DISTANT_SNR_DB = (25, 50)  # pitched noise is a background here, not a second voice
CLEAN_SNR_DB = (30, 90)
LONGEST_BANK = 3600 * RATE  # samples held in memory for each source of noise


class Take(NamedTuple):
    samples: np.ndarray
    hz: np.ndarray  # for each frame, as in a Clip
    voicing: np.ndarray


def at_level(samples: np.ndarray, decibels: float) -> np.ndarray:
    return samples * 10 ** (decibels / 20) / np.sqrt(np.mean(np.square(samples, dtype=float)) + 1e-20)


def noise_bank(noise: Noise, recipe: Recipe, rng: Random) -> list[np.ndarray]:
    bank, held = [], 0
    for clip in noise_clips(noise, recipe.split, rng):
        if clip.samples.any():
            bank.append(clip.samples.astype(np.float32))
            held += len(clip.samples)
        if held >= LONGEST_BANK:
            break
    if not bank:
        raise InputError(f"{noise.path}: holds nothing but silence")
    return bank


def joined(source: Source, recipe: Recipe, rng: Random) -> Iterator[Take]:
    parts: list[Take] = []
    for clip in clips(source, recipe.split, rng):
        if not (frames := len(clip.samples) // HOP):
            continue
        samples = at_level(clip.samples[: frames * HOP], rng.normal(0, DYNAMICS_DB))
        hz, voicing = clip.labels_at(np.arange(frames) * HOP / RATE)
        # Where the estimators disagree, no pitch deserves confidence. Left out, such frames would get it.
        parts.append(Take(samples, hz, np.nan_to_num(voicing) if source.kind == "unlabelled" else voicing))
        if rng.random() < PAUSE_SHARE:
            pause = int(rng.integers(*PAUSE_FRAMES))
            parts.append(Take(np.zeros(pause * HOP), np.zeros(pause), np.zeros(pause)))
        if sum(len(part.hz) for part in parts) >= TAKE_FRAMES:
            yield Take(*map(np.concatenate, zip(*parts, strict=True)))
            parts = []
    if parts:
        yield Take(*map(np.concatenate, zip(*parts, strict=True)))


def takes(source: Source, recipe: Recipe, banks: Sequence[list[np.ndarray]], rng: Random) -> Iterator[Take]:
    """`banks` holds the sounds of each of the recipe's sources of noise."""
    settings, weights = recipe.augmentation, np.array([noise.weight for noise in recipe.noise])
    for take in joined(source, recipe, rng):
        samples = at_level(take.samples, 0)
        if banks:
            which = rng.choice(len(banks), p=weights / weights.sum())
            sound = banks[which][rng.integers(len(banks[which]))]
            if recipe.noise[which].pitched:
                snr = rng.uniform(*DISTANT_SNR_DB)
            elif rng.random() < settings.clean_share:
                snr = rng.uniform(*CLEAN_SNR_DB)
            else:
                snr = settings.floor_db + NOISE_SPAN_DB * rng.random() ** 2
            samples += at_level(np.resize(np.roll(sound, rng.integers(len(sound))), len(samples)), -snr)
        peak = 10 ** (-rng.uniform(0, settings.level_range_db) / 20)
        yield take._replace(samples=samples * peak / max(abs(samples).max(), 1e-9))
