"""Other people talking, made from a folder of speech."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..codegen.base.errors import InputError
from ..codegen.model.transform import RATE
from ..evaluation.corpora import audio_in
from ..inputs.audio import read_audio
from .chance import Random
from .mixing import at_level, in_room, stretch_of
from .rooms import simulated_room

TALK_SECONDS = 8
CROWDS = (1, 1, 2, 2, 3, 3, 4, 6)
DISTANT_SHARE = 0.3


def talk(folder: Path, count: int, rng: Random) -> Iterator[np.ndarray]:
    """`count` stretches, each of one or several talkers at once."""
    files = audio_in(folder)
    for _ in range(count):
        crowd = np.zeros(TALK_SECONDS * RATE)
        for index in rng.integers(len(files), size=rng.choice(CROWDS)):
            speech = read_audio(files[index])
            if not speech.any():
                raise InputError(f"{files[index]}: holds nothing but silence")
            crowd += at_level(stretch_of(speech, len(crowd), rng), rng.normal(0, 2))
        yield in_room(crowd, simulated_room(rng)) if rng.random() < DISTANT_SHARE else crowd
