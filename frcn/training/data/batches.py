"""Augmented batches. A batch depends on the seed and the step alone, so training can resume."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import torch

from ...codegen.model.transform import Transform, add_magnitude_noise
from ..recipe import Augmentation, Noise, Recipe
from ..sounds.channels import random_band
from ..sounds.clip import Random
from .feature_cache import STORED_RMS, cached_frames

NOISE_SPAN_DB = 36  # waveform noise reaches from the floor up by this much, denser near the floor
PITCHED_SNR_DB = (10, 40)  # a pitched interferer stays clearly below the signal
NOISE_ONLY_SHARE = 0.04
LOUDEST_RMS = 0.7
DEEPEST_CUT = 1e-3  # a window leaks about so much into the bins outside a band
LEAST_KEPT = 0.02  # of a frame's power: a band that leaves less may leave no pitch either


class Batch(NamedTuple):
    frames: np.ndarray
    hz: np.ndarray  # 0 where there is no pitch to learn
    voicing: np.ndarray  # NaN where there is no voicing to learn


def complex_spectra(records: np.ndarray) -> np.ndarray:
    halves = torch.from_numpy(np.ascontiguousarray(records["spectrum"]))
    return halves.float().numpy().view(np.complex64)


def amplitude(decibels: np.ndarray) -> np.ndarray:
    return np.exp((decibels * (np.log(10) / 20)).astype(np.float32))


def draw(
    tables: Sequence[np.ndarray], weights: Sequence[float], count: int, rng: Random
) -> tuple[np.ndarray, np.ndarray]:
    """Random records in random order, and the table that each came from."""
    counts = rng.multinomial(count, np.array(weights) / sum(weights))
    drawn = [np.asarray(t).take(rng.integers(len(t), size=n)) for t, n in zip(tables, counts, strict=True)]
    order = rng.permutation(count)
    # As plain bytes, records are copied whole and not field by field.
    whole = np.concatenate([table.view(f"V{table.itemsize}") for table in drawn])
    return whole[order].view(tables[0].dtype), np.repeat(np.arange(len(tables)), counts)[order]


def snr_range(noise: Noise, settings: Augmentation) -> tuple[float, ...]:
    if noise.snr_db:
        return noise.snr_db
    return PITCHED_SNR_DB if noise.pitched else (settings.floor_db, settings.floor_db + NOISE_SPAN_DB)


@lru_cache
def filter_bank(transform: Transform, count: int = 4096) -> np.ndarray:
    """Gains of random microphones and channels: smooth curves, some with a band cut away."""
    rng = np.random.default_rng(0)
    hz = transform.hz(np.arange(transform.bins))
    ripples = np.cos(np.outer(np.arange(1, 7), np.linspace(0, np.pi, transform.bins)))
    curves = rng.standard_normal((count, 6)) * [5, 3, 2, 2, 1.5, 1.5] * rng.random((count, 1))
    low_cut = np.exp(rng.uniform(np.log(30), np.log(400), (count, 1)))
    high_cut = np.exp(rng.uniform(np.log(3000), np.log(5000), (count, 1)))
    level = curves @ ripples
    level -= (rng.random((count, 1)) < 0.25) * 10 * np.log10(1 + (low_cut / hz) ** 4)
    level -= (rng.random((count, 1)) < 0.08) * 10 * np.log10(1 + (hz / high_cut) ** 40)
    return amplitude(level)


@lru_cache
def band_bank(transform: Transform, count: int = 1024) -> np.ndarray:
    rng, hz = np.random.default_rng(0), transform.hz(np.arange(transform.bins))
    return np.array([np.maximum(random_band(rng, hz), DEEPEST_CUT) for _ in range(count)], np.float32)


class Batches:
    def __init__(self, recipe: Recipe, transform: Transform) -> None:
        self.recipe, self.transform = recipe, transform
        self.data = [
            cached_frames(source, recipe.split, transform, recipe.augmentation.responses)
            for source in recipe.data
        ]
        self.noise = [cached_frames(noise, recipe.split, transform) for noise in recipe.noise]
        self.starts = np.cumsum([0, *map(len, self.data)])
        self.steps_per_epoch = max(1, int(self.starts[-1]) // recipe.training.batch)
        self.frames_per_batch = recipe.training.batch
        self.shuffled: tuple[int, np.ndarray] = (-1, np.empty(0))

    def epoch_records(self, step: int) -> np.ndarray:
        """Without replacement: each epoch visits every frame once."""
        epoch, index = divmod(step, self.steps_per_epoch)
        if epoch != self.shuffled[0]:
            rng = np.random.default_rng([self.recipe.seed, epoch, 1])
            self.shuffled = (epoch, rng.permutation(int(self.starts[-1])))
        size = self.recipe.training.batch
        chosen = np.resize(self.shuffled[1][index * size : (index + 1) * size], size)
        tables = np.searchsorted(self.starts, chosen, "right") - 1
        rows = chosen - self.starts[tables]
        return np.concatenate([self.data[t][r : r + 1] for t, r in zip(tables, rows, strict=True)])

    def at(self, step: int) -> Batch:
        recipe, size = self.recipe, self.recipe.training.batch
        rng = np.random.default_rng([recipe.seed, step, 0])
        if recipe.training.epochs:
            records, sources = self.epoch_records(step), None
        else:
            records, sources = draw(self.data, [source.weight for source in recipe.data], size, rng)
        made = Batch(complex_spectra(records), records["hz"].copy(), records["voicing"].copy())
        batch = made._replace(frames=self.filtered(made.frames, rng))
        if self.noise:
            noise, origin = draw(self.noise, [n.weight for n in recipe.noise], size, rng)
            if recipe.augmentation.domain == "waveform":
                batch = self.mix_waveforms(batch, self.filtered(complex_spectra(noise), rng), origin, rng)
            else:
                batch = self.mix_magnitudes(batch, abs(complex_spectra(noise)), rng)
        if sources is not None:
            untouched = rng.random(size) < np.array([source.untouched for source in recipe.data])[sources]
            for changed, original in zip(batch, made, strict=True):
                changed[untouched] = (
                    abs(original[untouched]) if changed.dtype.kind == "f" else original[untouched]
                )
        gain = records["gain"]
        if span := recipe.augmentation.level_range_db:
            gain = amplitude(-rng.uniform(0, span, size)) * np.float32(LOUDEST_RMS / STORED_RMS)
        return batch._replace(frames=abs(batch.frames) * gain[:, None])

    def filtered(self, spectra: np.ndarray, rng: Random) -> np.ndarray:
        settings, size = self.recipe.augmentation, len(spectra)
        if not settings.filters:
            return spectra
        bank, bands = filter_bank(self.transform), band_bank(self.transform)
        gains = bank[rng.integers(len(bank), size=size)]
        power = abs(spectra) ** 2 + 1e-12
        rows = np.flatnonzero(rng.random(size) < settings.band_limited)
        band = bands[rng.integers(len(bands), size=len(rows))]
        kept = (power[rows] * band**2).sum(1) > LEAST_KEPT * power[rows].sum(1)
        gains[rows[kept]] *= band[kept]
        # A filter changes the colour and leaves the power, and so the SNR, as it was.
        return spectra * (gains * np.sqrt(power.sum(1) / (power * gains**2).sum(1))[:, None])

    def mix_waveforms(self, batch: Batch, noise: np.ndarray, origin: np.ndarray, rng: Random) -> Batch:
        """Noise at an SNR between whole clips, so that it buries their quiet frames."""
        settings, size = self.recipe.augmentation, len(noise)
        pitched = np.array([source.pitched for source in self.recipe.noise])[origin]
        lowest, highest = np.array([snr_range(source, settings) for source in self.recipe.noise])[origin].T
        snr = lowest + (highest - lowest) * rng.random(size) ** np.where(pitched, 1, 1.6)
        clean = rng.random(size) < settings.clean_share
        snr = np.where(clean, rng.uniform(40, 110, size), snr)
        alone = ~pitched & ~clean & (rng.random(size) < NOISE_ONLY_SHARE)
        frames = batch.frames * ~alone[:, None] + noise * amplitude(-snr)[:, None]
        voicing = np.where(pitched & ~clean & (batch.voicing == 0), np.nan, batch.voicing)
        return Batch(frames, np.where(alone, 0, batch.hz), np.where(alone, 0, voicing))

    def mix_magnitudes(self, batch: Batch, noise: np.ndarray, rng: Random) -> Batch:
        """The paper's noise-range augmentation, with its beta uniform up to the floor."""
        clean = abs(batch.frames)
        beta = rng.uniform(0, 10 ** (-self.recipe.augmentation.floor_db / 20), len(clean))
        return batch._replace(frames=add_magnitude_noise(clean, noise, beta))
