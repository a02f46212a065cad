"""The stream: its part of the library, and its float64 reference from samples to results."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.checkpoint import Checkpoint
from ..model.decoding import LEVEL_FLOOR
from ..model.reference import softmax
from ..model.transform import RATE, Transform, spectra
from . import dynamics, frontend, periodicity, phase, resampler
from .decoder import around_peak, decode, decoder_part
from .layout import words_of
from .part import Part, joined

DEFAULT_SILENCE = -90.0  # dBFS: 30 dB below the quietest training sound, and above the hum of 16 bits
LOUDEST_BIN = 2.0  # above anything that samples within full scale give, or the network has learnt from
HOLD_SAMPLES = 320  # a frame that is above the silence threshold keeps those so long after it audible
# A frame whose bins are all below this share of the input's swing holds only the leak or the alias
# of a sound above them.
LEAST_IN_RANGE = 0.01
# The same where the top bin is the largest, and so on the skirt of that sound. It is for 16 kHz, and grows
# with the rate, since the steps of a tone just above the range shrink with it.
LEAST_AT_THE_TOP = 0.05
NO_VOICING = -1e4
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


def hold_frames(transform: Transform) -> int:
    return 1 + HOLD_SAMPLES // transform.hop


def stream_part(checkpoint: Checkpoint, lanes: Sequence[int]) -> Part:
    """It counts the state of every stage. `lanes` are the widths of the kernels' vectors."""
    transform = checkpoint.config.transform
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
        "HOLD_FRAMES": hold_frames(transform),
        "LEAST_IN_RANGE": LEAST_IN_RANGE,
        "LEAST_AT_THE_TOP": LEAST_AT_THE_TOP,
        "NO_VOICING": NO_VOICING,
        "SKIPS_SILENCE": int(checkpoint.decoding.skip_silence),
        "DEFAULT_SILENCE": DEFAULT_SILENCE,
    }
    parts = [Part(constants), *frontend.frontend_parts(transform, lanes), resampler.resampler_part()]
    whole = joined([*parts, phase.phase_part(checkpoint.decoding.max_lag)])
    kept = joined([whole, dynamics.dynamics_part(transform), decoder_part(checkpoint)])
    return replace(whole, kept_words=words_of("frcn_stream", kept.constants))


def windows(transform: Transform, samples: np.ndarray, rate: int = RATE) -> np.ndarray:
    """The 16 kHz samples of each frame of a stream."""
    padded = resampler.resample(samples, rate, transform.window - transform.ahead, transform.ahead)
    every = np.lib.stride_tricks.sliding_window_view(padded, transform.window)
    return every[: resampler.length(len(samples), rate) : transform.hop]


def swings(transform: Transform, samples: np.ndarray, rate: int, count: int) -> np.ndarray:
    """For each frame, the largest step between two inputs in the calmest hop of its window."""
    hops = transform.window // transform.hop
    outputs = transform.ahead + resampler.lead(rate) + transform.hop * np.arange(count)
    ends = -(-outputs * rate // RATE)
    steps = abs(np.diff(np.pad(samples, (1, max(0, ends.max(initial=0) - len(samples))))))
    largest = [0.0] * (hops - 1) + [hop.max() for hop in np.split(steps, ends)[:-1]]
    return np.array([min(largest[frame : frame + hops]) for frame in range(count)])


def are_silent(transform: Transform, framed: np.ndarray) -> np.ndarray:
    last = transform.window - dynamics.LEVEL_SAMPLES
    starts = [dynamics.level_start(transform), *range(0, last, dynamics.LEVEL_SAMPLES), last]
    return np.all([dynamics.levels(transform, framed, start) < DEFAULT_SILENCE for start in starts], 0)


def track(checkpoint: Checkpoint, network: Network, samples: np.ndarray, rate: int = RATE) -> Results:
    """What `frcn_push` and `frcn_flush` give for finite samples, with the default options."""
    transform, decoding = checkpoint.config.transform, checkpoint.decoding
    framed = windows(transform, samples, rate)
    silent = are_silent(transform, framed) & decoding.skip_silence
    frames = abs(spectra(transform, framed)) * ~silent[:, None]
    loudest = frames.max(1)
    limited = frames / np.where(loudest > LOUDEST_BIN, loudest, 1)[:, None]
    least = np.where(limited[:, -1] < loudest, LEAST_IN_RANGE, LEAST_AT_THE_TOP * rate / RATE)
    skipped = silent | (loudest < least * swings(transform, samples, rate, len(frames)))
    logits, voicing = network(limited)
    nearly_even = np.log(2) * (np.arange(transform.bins) == transform.bins // 2)
    logits, voicing = np.where(skipped[:, None], nearly_even, logits), np.where(skipped, NO_VOICING, voicing)
    periods = None
    if decoding.periodicity:
        periods = periodicity.periods(transform, framed, around_peak(softmax(logits))[0], skipped)
    decoded = decode(transform, decoding, limited, logits, voicing, checkpoint.refiner, periods)
    levels = dynamics.levels(transform, framed)
    audible = np.convolve(levels >= DEFAULT_SILENCE, np.ones(hold_frames(transform)))[: len(levels)] > 0
    voiced = audible & (decoded.confidence >= decoding.threshold)
    clarity = periodicity.clarity_of(periods.aperiodicity) if periods else 0
    hz = phase.exact_hz(transform, framed, decoded.frequency, decoding.lag, clarity)
    hz = hz.clip(transform.fmin, highest_hz(transform))
    return Results(hz, decoded.confidence * audible, voiced, levels, dynamics.attacks(transform, frames))
