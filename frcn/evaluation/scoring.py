"""A model's scores on labelled recordings, clean, in noise and in rooms."""

import os
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..codegen.base.errors import InputError
from ..codegen.model import reference
from ..codegen.model.transform import RATE, add_magnitude_noise
from ..codegen.stages import stream
from ..codegen.stages.decoder import around_peak, decode
from ..models import open_model
from ..scenes.mixing import in_room, stretch_of
from ..tracker import Tracker
from .corpora import Recording
from .metrics import at_label_times, calibration_error, scores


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


class Estimate(NamedTuple):
    hz: np.ndarray
    voiced: np.ndarray
    confidence: np.ndarray


def with_noise(samples: np.ndarray, noise: np.ndarray | None, snr: float) -> np.ndarray:
    if noise is None:
        return samples
    return samples + noise * np.sqrt(np.mean(samples**2) / max(np.mean(noise**2), 1e-20)) * 10 ** (-snr / 20)


class Estimator:
    def __init__(self, variant: Variant, method: Method) -> None:
        self.method, self.checkpoint = method, open_model(variant.model)
        self.period = self.checkpoint.config.transform.hop / RATE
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

    def decoded(self, frames: np.ndarray) -> Estimate:
        """Frames have no phase, so this is without the exact pitch and the periodicity check."""
        logits, voicing = (self.network if self.method.through_torch else self.tracker).outputs(frames)
        transform, decoding = self.checkpoint.config.transform, self.checkpoint.decoding
        if self.method.frame_by_frame:
            position, certainty = around_peak(reference.softmax(logits))
            return Estimate(transform.hz(position), voicing > 0, certainty * reference.sigmoid(voicing))
        track = decode(transform, decoding, frames, logits, voicing, self.checkpoint.refiner)
        return Estimate(track.frequency, track.confidence >= decoding.threshold, track.confidence)

    def from_frames(self, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.decoded(frames)[:2]

    def results(self, samples: np.ndarray, noise: np.ndarray | None, snr: float) -> Estimate:
        gain = 10 ** (-snr / 20)
        if noise is not None and self.method.noise_in_transform:
            frames = self.features(samples)
            return self.decoded(add_magnitude_noise(frames, self.features(noise), np.full(len(frames), gain)))
        samples = with_noise(samples, noise, snr)
        if self.method.frame_by_frame:
            return self.decoded(self.features(samples))
        if self.method.through_torch:
            found = stream.track(
                self.checkpoint, lambda x: self.network.outputs(x.astype(np.float32)), samples
            )
            return Estimate(found.frequency, found.voiced, found.confidence)
        track = self.tracker.track(samples)
        return Estimate(track.frequency, track.voiced, track.confidence)

    def estimate(
        self, samples: np.ndarray, noise: np.ndarray | None, snr: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Hz and voicing for each frame."""
        return self.results(samples, noise, snr)[:2]


def random_for(recording: Recording) -> np.random.Generator:
    """The same draws for every model and SNR, so that their scores are paired."""
    return np.random.default_rng(zlib.crc32(os.fsencode(recording.audio.stem)))


def noise_for(recording: Recording, length: int, bank: Sequence[np.ndarray]) -> np.ndarray:
    rng = random_for(recording)
    return stretch_of(bank[int(rng.integers(len(bank)))], length, rng)


def in_a_room(recording: Recording, samples: np.ndarray, rooms: Sequence[np.ndarray]) -> np.ndarray:
    wet = in_room(samples, rooms[int(random_for(recording).integers(len(rooms)))])
    return wet * abs(samples).max() / max(abs(wet).max(), 1e-20)


def evaluate(
    estimator: Estimator,
    recordings: Sequence[Recording],
    bank: Sequence[np.ndarray],
    snr: float | None,
    rooms: Sequence[np.ndarray] = (),
) -> dict[str, float]:
    """Scores at one SNR, or with None for it without noise. Each recording gets one of the `rooms`."""
    parts, period = [], estimator.period
    for recording in recordings:
        samples, times, truth = recording.read()
        if not len(samples) or times[0] > len(samples) / RATE:
            raise InputError(f"{recording.audio}: ends before its labels begin")
        if rooms:
            samples = in_a_room(recording, samples, rooms)
        noise = None if snr is None else noise_for(recording, len(samples), bank)
        found = estimator.results(samples, noise, snr or 0)
        hz, nearest = at_label_times(found.hz, np.arange(len(found.hz)), times, period)
        parts.append((truth, hz, found.voiced[nearest], found.confidence[nearest]))
    truth, hz, called, confidence = map(np.concatenate, zip(*parts, strict=True))
    if not truth.any():
        raise InputError(f"the labels beside {recordings[0].audio} have no voiced frame to score")
    return scores(truth, hz, called) | {"calibration": calibration_error(truth, hz, confidence)}
