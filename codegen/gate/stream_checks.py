"""What a whole stream may give: the reference of frcn_self_test_stream.c, and of the host's audio."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..model.transform import HOP, RATE
from ..stages.part import Part, tables_of
from ..stages.stream import Results, track
from .digests import Expectations, disturbed
from .golden import Golden
from .probes import SOUNDS, Sound, sound_samples
from .tolerances import CENTS_TOLERANCES, CONFIDENCE_TOLERANCE, STREAM_DYNAMICS_ERROR

TRIAL_PAIRS = 4
SPREAD_MARGIN = 2  # a few trials do not meet the worst that memory makes of small errors
FULL_SCALE = 4096  # of the stream of floats, whose loud tone is beyond it


class Stream(NamedTuple):
    rate: int  # floats at the model's own rate, and int16 at any other
    sounds: tuple[Sound, ...]

    def samples(self) -> np.ndarray:
        whole = np.concatenate([sound_samples(sound, self.rate) for sound in self.sounds])
        return whole / (FULL_SCALE if self.rate == RATE else 32768)


STREAMS = (Stream(RATE, SOUNDS[:3]), Stream(44100, SOUNDS[3:]))


@dataclass(frozen=True)
class Bounds:
    """For each result."""

    hz: np.ndarray  # 0 where it is unvoiced, or rounding alone can move the pitch far
    least_confidence: np.ndarray
    most_confidence: np.ndarray
    refused_voicing: np.ndarray  # 0 or 1, or 2 where either may come
    dynamics: np.ndarray  # level and attack


def bounds(golden: Golden, samples: np.ndarray, rate: int) -> Bounds:
    """The stream is run again and again, with noise well above the arithmetic's on the network's outputs."""
    ran: list[np.ndarray] = []

    def network(frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        ran.extend(golden.outputs_and_errors(frames))
        return ran[0][:, :-1], ran[0][:, -1]

    def trial(outputs: np.ndarray) -> Results:
        return track(golden.checkpoint, lambda _: (outputs[:, :-1], outputs[:, -1]), samples, rate)

    exact = track(golden.checkpoint, network, samples, rate)
    outputs, errors = ran
    # Neighbouring frames are alike, and so may their errors be.
    trials = [*map(trial, (outputs + errors, outputs - errors, *disturbed(outputs, errors, TRIAL_PAIRS)))]
    cents = np.max([abs(1200 * np.log2(trial.frequency / exact.frequency)) for trial in trials], 0)
    spread = SPREAD_MARGIN * np.max([abs(trial.confidence - exact.confidence) for trial in trials], 0)
    least, most = (exact.confidence + sign * (spread + CONFIDENCE_TOLERANCE) for sign in (-1, 1))
    threshold = golden.checkpoint.decoding.threshold
    settled = np.all([trial.voiced == exact.voiced for trial in trials], 0)
    settled &= (least > threshold) | (most < threshold)
    clear = exact.voiced & (cents < CENTS_TOLERANCES[golden.options.arith])
    return Bounds(
        np.where(clear, exact.frequency.round(4), 0),
        least.clip(0, 1),
        most.clip(0, 1),
        np.where(settled, 1 - exact.voiced.astype(int), 2),
        np.column_stack([exact.level, exact.attack]),
    )


def as_bytes(found: Sequence[Bounds]) -> np.ndarray:
    rows = [
        np.c_[np.floor(255 * b.least_confidence), np.ceil(255 * b.most_confidence), b.refused_voicing]
        for b in found
    ]
    return np.concatenate(rows).astype(np.uint8)


def expect_streams(golden: Golden, expected: Expectations) -> Part:
    found = [bounds(golden, stream.samples(), stream.rate) for stream in STREAMS]
    expected.floats(np.concatenate([each.dynamics for each in found]), STREAM_DYNAMICS_ERROR)
    lengths = [(len(stream.sounds), len(each.hz)) for stream, each in zip(STREAMS, found, strict=True)]
    every = HOP // golden.checkpoint.config.transform.hop  # bounds for each 10 ms keep the tables small
    arrays = {
        "test_streams": np.c_[[stream.rate for stream in STREAMS], np.cumsum(lengths, 0)].astype(np.uint16),
        "expected_hz": np.concatenate([each.hz for each in found])[::every],
        "expected_bounds": as_bytes(found)[::every],
    }
    constants = {
        "CENTS_TOLERANCE": CENTS_TOLERANCES[golden.options.arith],
        "TEST_EVERY": every,
        "TEST_STREAMS": len(STREAMS),
        "TEST_FULL_SCALE": FULL_SCALE,
    }
    return Part(constants, tables_of(arrays))
