"""Clips joined into takes of several seconds and put into scenes, for what is learnt across frames."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...codegen.base.errors import InputError
from ...codegen.model.transform import HOP, RATE
from ...scenes.mixing import at_level, stretch_of
from ..recipe import Noise, Recipe, Source, Split
from ..sounds.channels import band_limited
from ..sounds.clip import Clip, Random, log_uniform
from .batches import snr_range
from .clip_cache import cached_clips
from .sources import relabelled, room_giver

TAKE_SAMPLES = 8 * RATE
PAUSE_SHARE, PAUSE_SECONDS = 0.55, (0.1, 1.5)
SOUNDING_SHARE = 0.8  # of a take, roughly
DYNAMICS_DB = 3  # the deviation of a clip's level within a take
TURN_DB = 36  # the most by which the next source is quieter or louder
DISTANT_SNR_DB = (25, 50)  # pitched noise is a background here, not a second voice
CLEAN_SNR_DB = (30, 90)
LONGEST_BANK = 3600 * RATE  # samples held in memory for each source of noise


class Take(NamedTuple):
    samples: np.ndarray
    hz: np.ndarray  # for each frame, as in a Clip
    voicing: np.ndarray

    def cut(self, start: int, end: int | None) -> "Take":
        """Both are in samples, and whole hops."""
        hop = len(self.samples) // len(self.hz)
        frames = slice(start // hop, end and end // hop)
        return Take(self.samples[start:end], self.hz[frames], self.voicing[frames])


def noise_bank(noise: Noise, recipe: Recipe) -> list[np.ndarray]:
    bank, held = [], 0
    for clip in cached_clips(noise, recipe.split):
        if clip.samples.any():
            bank.append(clip.samples.astype(np.float32))
            held += len(clip.samples)
        if held >= LONGEST_BANK:
            break
    if not bank:
        raise InputError(f"{noise.path}: holds nothing but silence")
    return bank


def silence(samples: int, hop: int) -> Take:
    frames = samples // hop
    return Take(np.zeros(frames * hop), np.zeros(frames), np.zeros(frames))


def one_after_another(parts: Sequence[Take]) -> Take:
    return Take(*map(np.concatenate, zip(*parts, strict=True)))


def spread_clips(source: Source, split: Split, count: int, rng: Random, held_out: bool) -> Iterator[Clip]:
    """Runs of clips from all over the source, enough for `count` takes. A small source is used again."""
    total = sum(len(clip.samples) for clip in cached_clips(source, split, held_out))
    while total:
        left, chosen = 0, False
        for clip in cached_clips(source, split, held_out):
            if left <= 0:
                left, chosen = TAKE_SAMPLES, rng.random() * total < SOUNDING_SHARE * count * TAKE_SAMPLES
            left -= len(clip.samples)
            if chosen:
                yield clip


def parts_of(chosen: Iterable[Clip], source: Source, rng: Random, hop: int) -> Iterator[Take]:
    for clip in relabelled(chosen, source, rng):
        if not (frames := len(clip.samples) // hop):
            continue
        if rng.random() < PAUSE_SHARE:
            yield silence(round(RATE * log_uniform(rng, *PAUSE_SECONDS)), hop)
        samples = at_level(clip.samples[: frames * hop], rng.normal(0, DYNAMICS_DB))
        hz, voicing = clip.labels_at(np.arange(frames) * hop / RATE)
        # Where the estimators disagree, no pitch deserves confidence. Left out, such frames would get it.
        yield Take(samples, hz, np.nan_to_num(voicing) if source.kind == "unlabelled" else voicing)


def joined(parts: Iterable[Take]) -> Iterator[Take]:
    """Takes of one length."""
    rest = None
    for part in parts:
        rest = one_after_another([rest, part]) if rest else part
        while len(rest.samples) > TAKE_SAMPLES:
            yield rest.cut(0, TAKE_SAMPLES)
            rest = rest.cut(TAKE_SAMPLES, None)


def background(recipe: Recipe, banks: Sequence[list[np.ndarray]], rng: Random) -> np.ndarray:
    """At its level beside a take of unit power."""
    weights = np.array([noise.weight for noise in recipe.noise])
    which = rng.choice(len(banks), p=weights / weights.sum())
    noise, sound = recipe.noise[which], banks[which][rng.integers(len(banks[which]))]
    if noise.pitched and not noise.snr_db:
        snr = rng.uniform(*DISTANT_SNR_DB)
    elif not noise.snr_db and rng.random() < recipe.augmentation.clean_share:
        snr = rng.uniform(*CLEAN_SNR_DB)
    else:
        lowest, highest = snr_range(noise, recipe.augmentation)
        snr = lowest + (highest - lowest) * rng.random() ** 2
    return at_level(stretch_of(sound, TAKE_SAMPLES, rng), -snr)


def with_turn(take: Take, other: Take, start: int, rng: Random) -> Take:
    """Another source takes over at a level of its own. The quieter of the two keeps unit power."""
    step = rng.uniform(-TURN_DB, TURN_DB / 3)
    first, second = take.cut(0, start), other.cut(start, None)
    return one_after_another(
        [
            first._replace(samples=first.samples * 10 ** (max(-step, 0) / 20)),
            second._replace(samples=second.samples * 10 ** (max(step, 0) / 20)),
        ]
    )


def takes(
    source: Source,
    recipe: Recipe,
    banks: Sequence[list[np.ndarray]],
    rng: Random,
    hop: int = HOP,
    count: int = 100,
    held_out: bool = False,
) -> Iterator[Take]:
    """`banks` holds the sounds of each of the recipe's sources of noise."""
    settings = recipe.augmentation
    room = room_giver(source.rooms, settings.responses, rng)
    parts = parts_of(spread_clips(source, recipe.split, count, rng, held_out), source, rng, hop)
    earlier = None
    for take in islice(joined(parts), count):
        if rng.random() >= source.untouched:
            if rng.random() < settings.band_limited:
                take = take._replace(samples=band_limited(take.samples, rng))
            alone = take._replace(samples=at_level(room(take.samples), 0))
            take, quiet_by = alone, 0.0
            if earlier and rng.random() < settings.turns:
                take = with_turn(alone, earlier, HOP * int(rng.integers(100, 500)), rng)
                quiet_by = rng.uniform(10, 50)
            earlier = alone if not earlier or rng.random() < 0.2 else earlier
            if banks:
                under = background(recipe, banks, rng) * 10 ** (-quiet_by / 20)
                take = take._replace(samples=take.samples + under)
        peak = 10 ** (-rng.uniform(0, settings.level_range_db) / 20)
        yield take._replace(
            samples=(take.samples * peak / max(abs(take.samples).max(), 1e-9)).astype(np.float32)
        )


def counts_of(recipe: Recipe, total: float) -> list[int]:
    """How many of `total` takes each source gives."""
    weights = sum(source.weight for source in recipe.data)
    return [math.ceil(total * source.weight / weights) for source in recipe.data]
