"""Test inputs by formula: the reference of frcn_self_test_inputs.c."""

from typing import NamedTuple

import numpy as np

from ..model.transform import Transform

HARMONICS = 5
UINT32_MAX = 2**32 - 1


class Sound(NamedTuple):
    hz: int
    glide: int  # in Hz a second
    tone: int  # its gain, up to 32767
    noise: int
    milliseconds: int


SOUNDS = (
    Sound(0, 0, 0, 0, 60),  # silence
    Sound(640, 500, 100, 0, 130),  # quiet, high and gliding
    Sound(98, 0, 24000, 0, 100),  # loud and low
    Sound(233, 0, 6000, 2500, 110),  # a tone in noise
    Sound(0, 0, 0, 2000, 45),  # noise
)
TONES = (
    Sound(220, 8, 8000, 400, 0),
    Sound(1300, 0, 8000, 100, 0),
    Sound(55, 2, 8000, 200, 0),
)  # for the phase


def scrambled(keys: np.ndarray) -> np.ndarray:
    """A pseudo-random number from -32768 to 32767 for each key."""
    keys = np.atleast_1d(keys).astype(np.uint32)
    for _ in range(3):
        keys = (keys ^ keys >> 15) * 0x9E3779B1 + 1
    return (keys >> 16).astype(np.int64) - 32768


def scrambled_unit(keys: np.ndarray) -> np.ndarray:
    return scrambled(keys) / 32768


def divided(numbers: np.ndarray, divisor: int) -> np.ndarray:
    """Toward zero, as in C."""
    return np.sign(numbers) * (abs(numbers) // divisor)


def wave(phase: np.ndarray) -> np.ndarray:
    angle = (phase >> 16).astype(np.int64) - 32768
    return divided(angle * (32768 - abs(angle)), 16384)


def sound_samples(sound: Sound, rate: int, count: int | None = None) -> np.ndarray:
    """As integers. Without `count`, for as long as the sound lasts."""
    index = np.arange(sound.milliseconds * rate // 1000 if count is None else count, dtype=np.uint32)
    step_per_hz = UINT32_MAX // rate
    phase = index * (sound.hz * step_per_hz + index * (sound.glide * step_per_hz // (2 * rate)))
    tone = sum(divided(wave(phase * harmonic), harmonic) for harmonic in range(1, HARMONICS + 1))
    return divided(tone * sound.tone + scrambled(index) * sound.noise, 32768)


def made_up_frames(transform: Transform, count: int) -> np.ndarray:
    """Uneven magnitudes up to 1, as frcn_test_fill_frame makes them."""
    return scrambled_unit(np.arange(count * transform.row)).reshape(count, -1)[:, : transform.bins] ** 4
