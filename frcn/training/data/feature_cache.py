"""Frames of each source, transformed once and mapped from disk, so they need not fit in memory."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
from tqdm import tqdm

from ...codegen.base.errors import InputError
from ...codegen.model.transform import HOP, RATE, Transform, spectra, windows
from ..recipe import Noise, Source, Split
from ..sounds.clip import Clip, Random
from .clip_cache import VERSION as VERSION
from .clip_cache import cached_clips, cached_file, fingerprint, random_for, settings_of
from .sources import relabelled, room_giver

STORED_RMS = 64.0  # every clip is scaled to this, which centres it in the range of float16
CHUNK = 256
ONSET_SECONDS = 0.04
BASS_HZ = 70  # a window holds only a few periods below it
NEW_NOTE_OCTAVES = 0.06
BEYOND_OCTAVES = 0.06  # a pitch this far outside the bins counts as none


def record_type(transform: Transform) -> np.dtype:
    """Spectra stay complex: adding two of them is the same as mixing the waveforms."""
    return np.dtype(
        [
            ("spectrum", np.float16, 2 * transform.bins),
            ("gain", np.float32),  # back to the recording's own level
            ("hz", np.float32),
            ("voicing", np.float32),
        ]
    )


def after_onsets(hz: np.ndarray, hop: int) -> np.ndarray:
    """Whether each frame lies at the start of a note."""
    frames = round(ONSET_SECONDS * RATE / hop)
    octaves = np.log2(np.maximum(hz, 1e-3))
    starts = (hz > 0) & (abs(np.diff(octaves, prepend=octaves[:1])) > NEW_NOTE_OCTAVES)
    return np.convolve(starts, np.ones(frames))[: len(hz)] > 0


def records(
    clip: Clip, transform: Transform, every: int, rng: Random, onsets: float = 1, bass: float = 1
) -> Iterable[np.ndarray]:
    """Every `every`th frame; `onsets` times as many where a note starts, and `bass` where it is low."""
    samples = clip.samples.astype(np.float32)
    if not samples.any():
        return
    gain = np.sqrt(np.mean(samples**2)) / STORED_RMS
    frames = windows(transform, samples / gain)
    indices = np.arange(len(frames))
    hz, voicing = clip.labels_at(indices * transform.hop / RATE)
    early = after_onsets(hz, transform.hop)
    extra = early * (onsets - 1) + ((hz > 0) & (hz < BASS_HZ)) * (bass - 1)
    wanted = (indices % every == rng.integers(every)) | (rng.random(len(hz)) < extra / every)
    position = transform.position(np.maximum(hz, 1e-3))
    outside = np.maximum(-position, position - (transform.bins - 1)) / transform.bins_per_octave
    beyond = (hz > 0) & (outside > BEYOND_OCTAVES)
    hz[beyond] = voicing[beyond] = 0
    useful = np.flatnonzero(wanted & ((outside <= 0) | (hz == 0) & ~np.isnan(voicing)))
    for start in range(0, len(useful), CHUNK):
        part = useful[start : start + CHUNK]
        table = np.empty(len(part), record_type(transform))
        table["spectrum"] = spectra(transform, frames[part]).view(np.float32)
        table["gain"], table["hz"], table["voicing"] = gain, hz[part], voicing[part]
        yield table


def cached_frames(
    source: Source | Noise, split: Split, transform: Transform, responses: str = ""
) -> np.ndarray:
    settings = settings_of(source)

    def write(path: Path) -> None:
        rng, made = random_for(settings), cached_clips(source, split)
        every, emphases = 2 * HOP // transform.hop, (1.0, 1.0)
        if isinstance(source, Source):
            room = room_giver(source.rooms, responses, rng)
            made = (replace(clip, samples=room(clip.samples)) for clip in relabelled(made, source, rng))
            every, emphases = source.every, (source.onsets, source.bass)
        with path.open("wb") as file:
            for clip in tqdm(made, f"features: {source.kind}", unit=" clips", disable=None):
                file.writelines(table.tobytes() for table in records(clip, transform, every, rng, *emphases))
            if not file.tell():
                raise InputError(f"{source.path or source.kind}: gives no usable frames")

    identity = (settings, split, transform, fingerprint(source.path), fingerprint(responses))
    return np.memmap(cached_file("features", identity, write), record_type(transform), "r")
