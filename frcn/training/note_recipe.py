"""A recipe for the note finder's networks. See docs/notes.md."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import numpy as np

from ..codegen.base.settings import SettingError, read_toml, within
from ..codegen.stages.note_network import CONTEXT_INPUTS, HISTORY, OUTPUTS
from .recipe import Training, located

SYNTHESIZED = ("plucked", "synthetic", "metronome")


@dataclass(frozen=True)
class Melodies:
    kind: Literal[
        "sung", "joined", "bowed", "picked", "fingered", "soundfont", "plucked", "synthetic", "metronome"
    ]
    tunes: int
    path: str = ""
    recordings: int = 100  # of speech, for `sung`

    def __post_init__(self) -> None:
        within(self, tunes=(2, 1e6), recordings=(1, 1e6))
        if bool(self.path) == (self.kind in SYNTHESIZED):
            raise SettingError(
                ("path",), f"{'has no use' if self.path else 'is missing'} for kind '{self.kind}'"
            )


@dataclass(frozen=True)
class Design:
    name: str
    models: tuple[str, ...]
    ahead: int
    key_taps: tuple[int, ...]
    confidence_taps: tuple[int, ...]
    level_taps: tuple[int, ...]
    attack_taps: tuple[int, ...]
    loss_weights: tuple[float, ...]
    thresholds: tuple[float, ...] = field(repr=False)  # a run can resume under others
    training: Training
    units: int = 32
    cells: int = 16
    every: int = 1  # it learns from one tune in so many
    soft_onset_ms: float = 0  # how much later a note is heard to start if it has no attack

    def __post_init__(self) -> None:
        within(
            self, ahead=(2, HISTORY - 1), units=(4, 64), cells=(4, 32), loss_weights=(0, 100), every=(1, 100)
        )
        within(self, soft_onset_ms=(0, 100))
        reach = (self.ahead - HISTORY + 1, self.ahead)
        within(self, key_taps=reach, confidence_taps=reach, level_taps=reach, attack_taps=reach)
        if not self.name.isalnum():
            raise SettingError(("name",), "names a file, so it must be letters and digits")
        if not self.models:
            raise SettingError(("models",), "needs at least one")
        if not self.training.frames:
            raise SettingError(("training",), "needs frames in place of epochs")
        if any(size % 4 for size in (self.units, self.cells, len(self.taps) + CONTEXT_INPUTS)):
            raise SettingError((), "units, cells and the number of taps must be multiples of 4")
        for name in ("loss_weights", "thresholds"):
            if len(getattr(self, name)) != OUTPUTS:
                raise SettingError((name,), f"needs {OUTPUTS} numbers")

    @property
    def taps(self) -> np.ndarray:
        """As a NoteNetwork has them."""
        columns = (self.key_taps, self.confidence_taps, self.level_taps, self.attack_taps)
        return np.array([(i, self.ahead - tap) for i, taps in enumerate(columns) for tap in taps], np.uint8)


@dataclass(frozen=True)
class NoteRecipe:
    melodies: tuple[Melodies, ...]
    networks: tuple[Design, ...]
    rooms: str = ""
    noise: str = ""
    seed: int = 1

    def __post_init__(self) -> None:
        within(self, seed=(0, 2**32))
        if not self.melodies:
            raise SettingError(("melodies",), "needs at least one kind")


def read_note_recipe(path: Path) -> NoteRecipe:
    recipe = read_toml(NoteRecipe, path)
    return replace(
        recipe,
        melodies=tuple(replace(x, path=x.path and located(x.path, path)) for x in recipe.melodies),
        rooms=recipe.rooms and located(recipe.rooms, path),
        noise=recipe.noise and located(recipe.noise, path),
    )
