"""A stretch of 16 kHz audio with its labels, and changes to it that keep the labels true."""

from dataclasses import dataclass, replace

import numpy as np
import soxr

from ...codegen.model.transform import HOP, RATE
from ...scenes.chance import Random as Random
from ...scenes.chance import log_uniform as log_uniform
from ...scenes.mixing import in_room

JUMP_OCTAVES = 2 / 12  # neighbouring labels further apart than this are not one contour
GLIDE_OCTAVES = 4 / 12  # nor is one this far from the middle of a window


@dataclass(frozen=True)
class Clip:
    samples: np.ndarray
    times: np.ndarray
    hz: np.ndarray  # 0 where there is no pitch or it is not known
    voicing: np.ndarray  # 1, 0, or NaN where it is not known

    @classmethod
    def labelled(cls, samples: np.ndarray, times: np.ndarray, hz: np.ndarray) -> "Clip":
        return cls(samples, times, hz, (hz > 0).astype(float))

    def labels_at(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Hz and voicing at `times`. Outside the labelled span neither is known."""
        position = np.interp(times, self.times, np.arange(len(self.times)))
        before, after = np.floor(position).astype(int), np.ceil(position).astype(int)
        nearest = np.rint(position).astype(int)
        octaves = np.log2(np.maximum(self.hz, 1e-3))
        on_contour = (self.hz[nearest] > 0) & (abs(octaves[after] - octaves[before]) < JUMP_OCTAVES)
        hz = np.where(on_contour, np.exp2(np.interp(times, self.times, octaves)), self.hz[nearest])
        outside = abs(times - self.times[nearest]) > np.diff(self.times).max(initial=0.01)
        return np.where(outside, 0, hz), np.where(outside, np.nan, self.voicing[nearest])


def played_faster(samples: np.ndarray, ratio: float) -> np.ndarray:
    return soxr.resample(samples.astype(np.float32), RATE * ratio, RATE, "MQ")


def transposed(clip: Clip, octaves: float) -> Clip:
    ratio = 2**octaves
    samples = played_faster(clip.samples, ratio) if octaves else clip.samples
    return Clip(samples, clip.times / ratio, clip.hz * ratio, clip.voicing)


def averaged(clip: Clip, seconds: float) -> Clip:
    """Each pitch as the mean over a window, weighted by power, which is how music is labelled."""
    times = clip.times[:, None] + np.linspace(-seconds / 2, seconds / 2, 9)
    box = np.hanning(HOP + 1)
    power = np.convolve(clip.samples.astype(float) ** 2, box)[HOP // 2 : -(HOP // 2)]
    own = np.maximum(clip.hz, 1e-3)[:, None]
    octaves = np.log2(np.maximum(clip.labels_at(times)[0], 1e-3) / own)
    weights = np.interp(times * RATE, np.arange(len(power)), power) * (abs(octaves) < GLIDE_OCTAVES)
    weights[:, [0, -1]] /= 2
    return replace(clip, hz=clip.hz * np.exp2((weights * octaves).sum(1) / (weights.sum(1) + 1e-30)))


def reverberated(clip: Clip, rng: Random) -> Clip:
    """Add a room whose echoes stay below the direct sound."""
    decay = log_uniform(rng, 0.1, 0.9)
    time = np.arange(round(0.7 * decay * RATE)) / RATE
    echoes = rng.standard_normal(len(time)) * 10 ** (-3 * time / decay) * (time > 0.003)
    response = echoes / np.linalg.norm(echoes) * 10 ** (-rng.uniform(5, 25) / 20)
    response[0] = 1
    return replace(clip, samples=in_room(clip.samples, response))
