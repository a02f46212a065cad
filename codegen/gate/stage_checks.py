"""What the stages around the network must give: the reference of frcn_self_test_stages.c."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..model.checkpoint import Checkpoint
from ..model.transform import RATE, Transform, spectra
from ..stages import dynamics, phase, resampler
from ..stages.decoder import around_peak, decode, decoder_part
from ..stages.part import Part, tables_of
from ..stages.periodicity import Periods, periods
from .digests import Expectations, disturbed, octaves
from .probes import SOUNDS, TONES, Sound, made_up_frames, scrambled_unit, sound_samples
from .tolerances import (
    DECODER_DISTURBANCE,
    DECODER_ERROR,
    DYNAMICS_ERROR,
    FEATURE_TOLERANCE,
    PERIOD_ERROR,
    PHASE_DISTURBANCE,
    PHASE_ERROR,
    RESAMPLER_ERROR,
)

RATES = (8000, 11025, 44100, 96000)
RESAMPLED = 200  # samples
DECODED = 56  # frames
TONE_FRAMES = 18
# A sound, and the share of its pitch that the network is taken to have found.
PERIOD_TRIALS = (
    (2, 3),
    (2, 2),
    (2, 1 / 2),
    (2, 2),
    (2, 1.4),
    (3, 1),
    (1, 1),
    (1, 1 / 3),
    (4, 1),
    (6, 1 / 2),
    (7, 1),
)
PITCH, RIVAL, VOICING, LEVEL, RIVAL_SHARE = range(5)


def windows(transform: Transform, sounds: Sequence[Sound] = SOUNDS, frames: int = 1) -> np.ndarray:
    """The first `frames` of every sound. Noise brings an offset with it."""
    at = transform.hop * np.arange(frames)[:, None] + np.arange(transform.window)
    return (
        np.concatenate([sound_samples(sound, RATE, at.max() + 1)[at] + sound.noise for sound in sounds])
        / 32768
    )


def features(transform: Transform) -> np.ndarray:
    return abs(spectra(transform, windows(transform)))


def expect_signal_stages(transform: Transform, expected: Expectations) -> Part:
    inputs = scrambled_unit(np.arange(RESAMPLED))
    for rate in RATES:
        outputs = resampler.resample(inputs, rate, resampler.lead(rate))
        expected.floats(outputs[: RESAMPLED * RATE // rate], RESAMPLER_ERROR)
    for frame in features(transform):
        expected.within(frame, FEATURE_TOLERANCE * frame.max())
    attacks = dynamics.attacks(transform, 0.1 * made_up_frames(transform, len(SOUNDS)))
    expected.floats(np.c_[dynamics.levels(transform, windows(transform)), attacks], DYNAMICS_ERROR)
    arrays: dict[str, np.ndarray] = {
        "test_rates": np.array(RATES, np.uint32),
        "test_sounds": np.array(SOUNDS + TONES, np.int16),
    }
    constants = {
        "FEATURE_TOLERANCE": FEATURE_TOLERANCE,
        "TEST_RESAMPLED": RESAMPLED,
        "GOLDEN_FRAMES": len(SOUNDS),
    }
    return Part(constants, tables_of(arrays))


def course(quantity: int, wavering: float, first: int = 0, length: int = DECODED) -> np.ndarray:
    frames = first + np.arange(length)
    held = scrambled_unit((quantity << 16) + frames // (11 - 2 * quantity))
    return held + wavering * (scrambled_unit((quantity << 16) + 256 + frames) - held)


def posteriors(bins: int) -> np.ndarray:
    def peaks(quantity: int, wavering: float) -> np.ndarray:
        return (1 + (np.arange(bins) - bins / 2 * (1 + course(quantity, wavering))[:, None]) ** 2) ** -2

    both = 2 * peaks(PITCH, 3 / bins) + (1 + course(RIVAL_SHARE, 0.5))[:, None] * peaks(RIVAL, 0.25)
    return both / both.sum(1, keepdims=True)


def expect_decoder(checkpoint: Checkpoint, lag: int, expected: Expectations) -> None:
    transform = checkpoint.config.transform
    decoding = replace(checkpoint.decoding, lag=lag)
    frames = made_up_frames(transform, DECODED) * (0.3 + 0.25 * course(LEVEL, 0.25))[:, None] ** 2

    found = None
    if decoding.periodicity:
        roughness = 0.15 + 0.14 * course(RIVAL_SHARE, 0.5)
        found = Periods(0.98 * around_peak(posteriors(transform.bins))[0] + 1, roughness**2)

    def results(outputs: np.ndarray) -> np.ndarray:
        track = decode(
            transform, decoding, frames, outputs[:, :-1], outputs[:, -1], checkpoint.refiner, found
        )
        return np.c_[octaves(track.frequency), track.confidence, track.confidence >= decoding.threshold]

    given = np.c_[np.log(posteriors(transform.bins)), 2 + 10 * course(VOICING, 0.25)]
    expected.floats(results(given), DECODER_ERROR, map(results, disturbed(given, DECODER_DISTURBANCE, 2)))


def expect_periodicity(transform: Transform, expected: Expectations) -> dict[str, np.ndarray]:
    sounds = SOUNDS + TONES
    guesses = [(sound, sounds[sound].hz * ratio or 100) for sound, ratio in PERIOD_TRIALS]
    trials = np.array([(sound, transform.position(hz).clip(0, transform.bins - 2)) for sound, hz in guesses])
    chosen, positions = trials.astype(int).T

    def results(heard: np.ndarray) -> np.ndarray:
        found = periods(transform, heard, positions + 0.25, np.zeros(len(heard), bool))
        return np.c_[found.position / transform.bins_per_octave, found.aperiodicity]

    given = windows(transform, sounds)[chosen]
    expected.floats(results(given), PERIOD_ERROR, map(results, disturbed(given, 1e-6 * given)))
    return {"test_periods": trials.astype(np.int16)}


def expect_phase(transform: Transform, lag: int, expected: Expectations) -> None:
    hz = np.repeat([float(tone.hz) for tone in TONES], TONE_FRAMES)
    guides = np.pad(hz + hz * (hz + 64 * scrambled_unit(np.arange(len(hz)))) / 32768, (0, lag), "edge")

    def results(heard: np.ndarray) -> np.ndarray:
        return octaves(
            phase.exact_hz(
                transform, np.pad(heard, ((lag, 0), (0, 0))), guides, lag, np.arange(len(guides)) % 2
            )[: len(hz)]
        )

    given = windows(transform, TONES, TONE_FRAMES)
    expected.floats(results(given), PHASE_ERROR, map(results, disturbed(given, PHASE_DISTURBANCE)))


def expect_pitch_stages(checkpoint: Checkpoint, expected: Expectations) -> Part:
    periodic = checkpoint.decoding.periodicity
    arrays = expect_periodicity(checkpoint.config.transform, expected) if periodic else {}
    other_lag = 0 if checkpoint.decoding.lag else 4
    for lag in (checkpoint.decoding.lag, other_lag):
        expect_decoder(checkpoint, lag, expected)
    expect_phase(checkpoint.config.transform, checkpoint.decoding.lag, expected)
    work_words = decoder_part(checkpoint).work_words + checkpoint.config.transform.row
    work_words = max(work_words, periodic * 2 * checkpoint.config.transform.window)
    constants = {
        "TEST_DECODED": DECODED,
        "TEST_OTHER_LAG": other_lag,
        "TEST_TONES": len(TONES),
        "TEST_TONE_FRAMES": TONE_FRAMES,
    }
    return Part(constants, tables_of(arrays), work_words=work_words)
