"""Frames of each source, transformed once and mapped from disk, so they need not fit in memory."""

import dataclasses
import hashlib
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from tqdm import tqdm

from ..codegen.errors import InputError
from ..codegen.files import replacing
from ..codegen.transform import HOP, RATE, Transform, spectra, windows
from ..evaluation.corpora import files_in
from ..native.cache import cache_folder
from .clip import Clip, Random
from .recipe import Noise, Source, Split
from .sources import clips, noise_clips

VERSION = 1  # raise it when a source would give other frames than before
STORED_RMS = 64.0  # every clip is scaled to this, which centres it in the range of float16
CHUNK = 256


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


def records(clip: Clip, transform: Transform, every: int, rng: Random) -> Iterable[np.ndarray]:
    samples = clip.samples.astype(np.float32)
    if not samples.any():
        return
    gain = np.sqrt(np.mean(samples**2)) / STORED_RMS
    frames = windows(transform, samples / gain)
    chosen = np.arange(rng.integers(every), len(frames), every)
    hz, voicing = clip.labels_at(chosen * HOP / RATE)
    position = transform.position(np.maximum(hz, 1e-3))
    in_range = (position >= 0) & (position <= transform.bins - 1)
    useful = np.flatnonzero(in_range | (hz == 0) & ~np.isnan(voicing))
    for start in range(0, len(useful), CHUNK):
        part = useful[start : start + CHUNK]
        table = np.empty(len(part), record_type(transform))
        table["spectrum"] = spectra(transform, frames[chosen[part]]).view(np.float32)
        table["gain"], table["hz"], table["voicing"] = gain, hz[part], voicing[part]
        yield table


def fingerprint(path: str) -> list[tuple[str, int, int]]:
    files = [] if not path else files_in(Path(path)) if Path(path).is_dir() else [Path(path)]
    return [(str(file), file.stat().st_size, file.stat().st_mtime_ns) for file in files]


def cached_frames(source: Source | Noise, split: Split, transform: Transform) -> np.ndarray:
    settings = repr(dataclasses.replace(source, path=source.path and "path", weight=1.0))
    identity = repr((VERSION, settings, split, transform, fingerprint(source.path)))
    path = cache_folder("features") / f"{hashlib.sha256(identity.encode()).hexdigest()[:24]}.bin"
    if not path.exists():
        rng = np.random.default_rng(list(hashlib.sha256(settings.encode()).digest()))
        if isinstance(source, Source):
            made, every = clips(source, split, rng), source.every
        else:
            made, every = noise_clips(source, split, rng), 2
        with replacing(path) as scratch, scratch.open("wb") as file:
            for clip in tqdm(made, f"features: {source.kind}", unit=" clips", disable=None):
                file.writelines(table.tobytes() for table in records(clip, transform, every, rng))
            if not file.tell():
                raise InputError(f"{source.path or source.kind}: gives no usable frames")
    return np.memmap(path, record_type(transform), "r")
