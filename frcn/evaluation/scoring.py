"""A model's scores on labelled recordings, clean and in noise."""

import os
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..codegen import reference
from ..codegen.decoding import around_peak
from ..codegen.errors import InputError
from ..codegen.transform import HOP, RATE, add_magnitude_noise
from ..native.models import open_model
from ..tracker import Tracker
from .corpora import Recording
from .metrics import at_label_times, scores


class Variant(NamedTuple):
    model: str
    width: str
    policy: str
    arith: str | None


@dataclass(frozen=True)
class Method:
    through_torch: bool = False
    frame_by_frame: bool = False  # without the decoder's smoothing
    noise_in_transform: bool = False  # the paper's way


class Estimator:
    def __init__(self, variant: Variant, method: Method) -> None:
        self.method, self.checkpoint = method, open_model(variant.model)
        if method.through_torch:
            from ..training import load

            self.network = load(variant.model, variant.width, variant.policy)
            self.arith = "float"
        else:
            self.tracker = Tracker(variant.model, variant.width, variant.arith, policy=variant.policy)
            self.arith = self.tracker.arith

    def features(self, samples: np.ndarray) -> np.ndarray:
        if self.method.through_torch:
            return reference.features(self.checkpoint.config.transform, samples).astype(np.float32)
        return self.tracker.features(samples)

    def from_frames(self, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        logits, voicing = (
            self.network.outputs(frames) if self.method.through_torch else self.tracker.outputs(frames)
        )
        transform, decoding = self.checkpoint.config.transform, self.checkpoint.decoding
        if self.method.frame_by_frame:
            return transform.hz(around_peak(reference.softmax(logits))[0]), voicing > 0
        track = self.checkpoint.decode(frames, logits, voicing)
        return track.frequency, track.confidence >= decoding.threshold

    def estimate(
        self, samples: np.ndarray, noise: np.ndarray | None, snr: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Hz and voicing for each frame."""
        if noise is not None and self.method.noise_in_transform:
            frames = self.features(samples)
            return self.from_frames(
                add_magnitude_noise(frames, self.features(noise), np.full(len(frames), 10 ** (-snr / 20)))
            )
        if noise is not None:
            samples = samples + noise * np.sqrt(np.mean(samples**2) / max(np.mean(noise**2), 1e-20)) * 10 ** (
                -snr / 20
            )
        if self.method == Method():
            track = self.tracker.track(samples)
            return track.frequency, track.voiced
        return self.from_frames(self.features(samples))


def noise_for(recording: Recording, length: int, bank: Sequence[np.ndarray]) -> np.ndarray:
    """The same stretch for every model and SNR, so that their scores are paired."""
    rng = np.random.default_rng(zlib.crc32(os.fsencode(recording.audio.stem)))
    noise = bank[int(rng.integers(len(bank)))]
    return np.resize(np.roll(noise, rng.integers(len(noise))), length)


def evaluate(
    estimator: Estimator, recordings: Sequence[Recording], bank: Sequence[np.ndarray], snr: float | None
) -> dict[str, float]:
    """Scores at one SNR, or with None for it on the clean recordings."""
    parts = []
    for recording in recordings:
        samples, times, truth = recording.read()
        if not len(samples) or times[0] > len(samples) / RATE:
            raise InputError(f"{recording.audio}: ends before its labels begin")
        noise = None if snr is None else noise_for(recording, len(samples), bank)
        parts.append(
            (truth, *at_label_times(*estimator.estimate(samples, noise, snr or 0), times, HOP / RATE))
        )
    truth, hz, called = map(np.concatenate, zip(*parts, strict=True))
    if not truth.any():
        raise InputError(f"the labels beside {recordings[0].audio} have no voiced frame to score")
    return scores(truth, hz, called)
