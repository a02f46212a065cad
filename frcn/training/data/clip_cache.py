"""The clips of each source, made once for every model that learns from them."""

import dataclasses
import hashlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
from tqdm import tqdm

from ...codegen.base.files import replacing
from ...evaluation.corpora import CORPORA, files_in
from ...native.cache import cache_folder, locked
from ..recipe import Noise, Source, Split
from ..sounds.clip import Clip, Random
from .sources import dry_clips, noise_clips

VERSION = 3  # raise it when a source would give other clips than before


def fingerprint(path: str) -> list[tuple[str, int, int]]:
    files = [] if not path else files_in(Path(path)) if Path(path).is_dir() else [Path(path)]
    return [(str(file), file.stat().st_size, file.stat().st_mtime_ns) for file in files]


def cached_file(folder: str, identity: object, write: Callable[[Path], None]) -> Path:
    digest = hashlib.sha256(repr((VERSION, identity)).encode()).hexdigest()[:24]
    path = cache_folder(folder) / f"{digest}.bin"
    if path.exists():
        return path
    with locked(path):  # a run beside this one may be making the same file
        if not path.exists():
            with replacing(path) as scratch:
                write(scratch)
    return path


def settings_of(source: Source | Noise) -> str:
    """All that decides what a source holds, wherever its files are and however it is mixed."""
    mixing = {"weight": 1.0} | ({"snr_db": ()} if isinstance(source, Noise) else {"untouched": 0.0})
    return repr(dataclasses.replace(source, path=source.path and "path", **mixing))  # type: ignore[arg-type]


def random_for(settings: str) -> Random:
    return np.random.default_rng(list(hashlib.sha256(settings.encode()).digest()))


def write_clips(clips: Iterable[Clip], path: Path, kind: str) -> None:
    with path.open("wb") as file:
        for clip in tqdm(clips, f"clips: {kind}", unit=" clips", disable=None):
            np.save(file, clip.samples.astype(np.float32))
            np.save(file, np.stack([clip.times, clip.hz, clip.voicing]))


def read_clips(path: Path) -> Iterator[Clip]:
    with path.open("rb") as file:
        while file.peek(1):
            yield Clip(np.load(file), *np.load(file))


def cached_clips(source: Source | Noise, split: Split, held_out: bool = False) -> Iterator[Clip]:
    """Before any room. Corpora and folders of noise are large and quick to read, so they are not copied."""
    if isinstance(source, Source):
        dry = dataclasses.replace(source, reverb=0.0, rooms=0.0, every=1, onsets=1.0, bass=1.0, label_ms=0.0)
        settings = settings_of(dry) + " held out" * held_out
        made = dry_clips(source, split, random_for(settings), held_out)
    else:
        settings = settings_of(source)
        made = noise_clips(source, split, random_for(settings))
    if source.kind in (*CORPORA, "folder", "chime-home"):
        return made
    identity = (settings, split, fingerprint(source.path))
    return read_clips(cached_file("clips", identity, lambda path: write_clips(made, path, source.kind)))
