"""What a cached build is made from. Ninja goes by dates, which mv, cp -p, rsync and tar may turn back."""

import contextlib
import hashlib
import json
import os
from pathlib import Path

from ..codegen.base.sources import ROOT, generator_files
from ..codegen.board import Board

RECORD = "inputs.json"
SOURCE_SUFFIXES = {".c", ".h", ".S", ".s", ".ld", ".in", ".ttl", ".build"}


def sources_under(folder: Path) -> list[Path]:
    """Without those in Meson's own build folders, which change as they are used."""
    if not os.access(folder, os.R_OK | os.X_OK) or (folder / "meson-private").exists():
        return []
    entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    files = [path for path in entries if path.suffix in SOURCE_SUFFIXES]
    below = (path for path in entries if path.is_dir() and not path.is_symlink())
    return files + [path for inner in below for path in sources_under(inner)]


def files_of(board: Board) -> list[Path]:
    image, tuner = board.facts.image, board.facts.tuner
    named = [*((*image.sources, image.linker_script) if image else ()), *(tuner.sources if tuner else ())]
    settings = [board.folder / "board.toml", board.tuning_file]
    return [*settings, *map(board.path, named), *sources_under(board.folder)]


def digests(board: Board, checkpoint: Path) -> dict[str, str]:
    """By path, for every input that can be read."""
    paths = [checkpoint, *generator_files(), ROOT / "meson.build", *sources_under(ROOT / "firmware")]
    paths += [*files_of(board), *(files_of(board.stand_in) if board.stand_in else ())]
    found = {}
    for path in set(paths):
        with contextlib.suppress(OSError):
            found[str(path)] = hashlib.sha256(path.read_bytes()).hexdigest()
    return found


def record(folder: Path, inputs: dict[str, str]) -> None:
    """After each run of Ninja, so that this file is no older than anything that it made."""
    (folder / RECORD).write_text(json.dumps(inputs))


def ninja_can_update(folder: Path, inputs: dict[str, str]) -> bool:
    """Whether every input that has changed since the last build also has a later date."""
    try:
        before, built_at = json.loads((folder / RECORD).read_text()), (folder / RECORD).stat().st_mtime_ns
        changed = {path for path, _ in before.items() ^ inputs.items()}
        return all(os.stat(path).st_mtime_ns > built_at for path in changed)
    except (OSError, ValueError):  # it was never set up to the end, or an input has gone
        return False
