"""Where the sources and the cache are, in a checkout and in an installed package alike."""

import os
from pathlib import Path

from .codegen.sources import ROOT

__all__ = ["ROOT", "cache_folder"]


def cache_folder(*parts: str) -> Path:
    """A folder for what can be made again: $FRCN_CACHE, or frcn/ in the user's cache."""
    home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    folder = Path(os.environ.get("FRCN_CACHE") or Path(home, "frcn"), *parts).absolute()
    folder.mkdir(parents=True, exist_ok=True)
    return folder
