"""What is done to a recording before it is scored: nothing, noise, or a scene."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..scenes import accompaniment, rooms, talkers

SCENES = ("room", "voices", "music")
SCENE_SOUNDS = 24  # rooms, crowds or songs, from which each recording gets one
SCENE_SEED = 2**31 - 1  # the same every time, so that scores are paired


class Condition(NamedTuple):
    scene: str | None = None
    snr: float | None = None
    sounds: Sequence[np.ndarray] = ()  # impulse responses for a room; otherwise what is added


def scene(name: str, snr: float, source: Path | None) -> Condition:
    """`source` is a folder of impulse responses (without one, rooms are simulated), of speech, or a font."""
    rng = np.random.default_rng(SCENE_SEED)
    if name == "room":
        simulated = (rooms.simulated_room(rng) for _ in range(SCENE_SOUNDS))
        return Condition(name, None, rooms.measured_rooms(source) if source else [*simulated])
    assert source
    make = talkers.talk if name == "voices" else accompaniment.accompaniment
    return Condition(name, snr, [*make(source, SCENE_SOUNDS, rng)])
