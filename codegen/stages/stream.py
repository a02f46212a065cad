"""The stream: its part of the library, and its float64 reference from samples to results."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..model.checkpoint import Checkpoint
from ..model.config import LEVEL_FLOOR
from ..model.transform import RATE, Transform, spectra
from . import dynamics, frontend, phase, resampler
from .decoder import LEAST_MAX_LAG
from .part import Part

DEFAULT_SILENCE = -90.0  # dBFS: 30 dB below the quietest training sound, and above the hum of 16 bits
LOUDEST_BIN = 2.0  # above anything that samples within full scale give, or the network has learnt from
GATE_SAMPLES = 320  # the gate stays open for so long after a frame that is loud enough
WINDOW_SLACK = 16

Network = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]  # frames to pitch and voicing logits


class Results(NamedTuple):
    frequency: np.ndarray
    confidence: np.ndarray
    voiced: np.ndarray
    level: np.ndarray
    attack: np.ndarray


def highest_hz(transform: Transform) -> float:
    return round(float(transform.hz(transform.bins - 1)), 3)


def gate_frames(transform: Transform) -> int:
    return 1 + GATE_SAMPLES // transform.hop


def stream_part(checkpoint: Checkpoint, lanes: Sequence[int]) -> Part:
    transform = checkpoint.config.transform
    max_lag = max(LEAST_MAX_LAG, checkpoint.decoding.lag)
    constants = {
        "RATE": RATE,
        "HOP": transform.hop,
        "WINDOW": transform.window,
        "WINDOW_SLACK": WINDOW_SLACK,
        "FFT_BITS": transform.fft_size.bit_length() - 1,
        "AHEAD": transform.ahead,
        "CENTRED": int(transform.centred),
        "BINS": transform.bins,
        "ROW": transform.row,
        "BINS_PER_OCTAVE": transform.bins_per_octave,
        "LOWEST_HZ": transform.fmin,
        "HIGHEST_HZ": highest_hz(transform),
        "LEVEL_FLOOR": LEVEL_FLOOR,
        "LOUDEST_BIN": LOUDEST_BIN,
        "GATE_FRAMES": gate_frames(transform),
        "DEFAULT_SILENCE": DEFAULT_SILENCE,
    }
    loudness_words = 2 * (max_lag + gate_frames(transform))
    kept_words = transform.window + WINDOW_SLACK + transform.row + 1 + loudness_words
    parts = [Part(constants, kept_words=kept_words), *frontend.frontend_parts(transform, lanes)]
    parts += [resampler.resampler_part(), phase.phase_part(max_lag)]
    return Part(
        {name: value for part in parts for name, value in part.constants.items()},
        tuple(table for part in parts for table in part.tables),
        sum(part.kept_words for part in parts),
        max(part.work_words for part in parts),
    )


def windows(transform: Transform, samples: np.ndarray, rate: int = RATE) -> np.ndarray:
    """The 16 kHz samples of each frame of a stream."""
    padded = resampler.resample(samples, rate, transform.window - transform.ahead, transform.ahead)
    every = np.lib.stride_tricks.sliding_window_view(padded, transform.window)
    return every[: resampler.length(len(samples), rate) : transform.hop]


def track(checkpoint: Checkpoint, network: Network, samples: np.ndarray, rate: int = RATE) -> Results:
    """What `frcn_push` and `frcn_flush` give for finite samples, with the default options."""
    transform = checkpoint.config.transform
    framed = windows(transform, samples, rate)
    frames = abs(spectra(transform, framed))
    loudest = frames.max(1, keepdims=True)
    limited = frames / np.where(loudest > LOUDEST_BIN, loudest, 1)
    decoded = checkpoint.decode(limited, *network(limited))
    levels = dynamics.levels(transform, framed)
    audible = np.convolve(levels >= DEFAULT_SILENCE, np.ones(gate_frames(transform)))[: len(levels)] > 0
    voiced = audible & (decoded.confidence >= checkpoint.decoding.threshold)
    attacks = dynamics.attacks(transform, frames)
    hz = phase.exact_hz(transform, framed, decoded.frequency, checkpoint.decoding.lag)
    hz = hz.clip(transform.fmin, highest_hz(transform))
    return Results(hz, decoded.confidence * audible, voiced, levels, attacks)
