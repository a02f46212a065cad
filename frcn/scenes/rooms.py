"""Impulse responses, measured or simulated, whose direct sound is at sample 0 so that labels stay true."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..codegen.base.errors import InputError
from ..codegen.model.transform import RATE
from ..evaluation.corpora import audio_in
from ..inputs.audio import read_audio
from .chance import Random, log_uniform

DIRECT_SAMPLES = 40
LONGEST_RESPONSE = RATE
MEASURED_SHARE = 0.4


def measured_rooms(folder: Path) -> list[np.ndarray]:
    rooms = []
    for path in audio_in(folder):
        response = read_audio(path, 0)
        if not response.any():
            raise InputError(f"{path}: an impulse response cannot be silent")
        direct = np.argmax(abs(response) >= 0.3 * abs(response).max())
        rooms.append(response[max(0, direct - 2) :][:LONGEST_RESPONSE])
    return rooms


def simulated_room(rng: Random) -> np.ndarray:
    """Reflections that grow denser with the square of time, and whose treble dies first."""
    decay = log_uniform(rng, 0.18, 1.1)
    time = np.arange(round(0.7 * decay * RATE)) / RATE
    density = np.minimum(1, 0.004 + (time / rng.uniform(0.03, 0.12)) ** 2)
    arrivals = (rng.random(len(time)) < density) & (time > rng.uniform(0.002, 0.008))
    echoes = arrivals * rng.standard_normal(len(time)) / np.sqrt(density) * 10 ** (-3 * time / decay)
    dull = np.convolve(echoes, [0.25, 0.5, 0.25], "same")
    echoes += (dull - echoes) * np.minimum(1, rng.uniform(0, 4) * time / decay)
    response = echoes / np.linalg.norm(echoes) * 10 ** (rng.uniform(-9, 9) / 20)
    response[0] = 1
    return response


def random_room(measured: Sequence[np.ndarray], rng: Random) -> np.ndarray:
    """A simulated room, or one of the `measured` with the microphone nearer or further."""
    if not measured or rng.random() > MEASURED_SHARE:
        return simulated_room(rng)
    response = measured[int(rng.integers(len(measured)))].copy()
    response[DIRECT_SAMPLES:] *= 10 ** (rng.uniform(-8, 2) / 20)
    return response
