"""Exact pitch from the phase of the first harmonics: the constants of frcn_phase.c, and its reference."""

from typing import NamedTuple

import numpy as np

from ..model.transform import RATE, Transform
from .part import Part

CENTS = 1200 / np.log(2)  # in a small relative step
HARMONICS = 3

# Measuring
BOX_SAMPLES = 240  # a box holds as many whole periods as fit in this, so that vibrato is not smeared,
BOX_PERIODS = 8  # and no more than this, so that a harmonic stays inside the lobe of a guide that is off
HIGH_HZ = 1000.0  # above it, the guide may be off by half a turn in a hop,
GLANCE = 20  # so the advance over this many samples gives a better one

# Judging; variances are in square cents
SPAN = 10  # frames
ROUGH_HZ = 2000.0  # above it, roughness counts in turns: noise alone would span few cents
ROUGH_SHARE = 0.1  # of a harmonic's roughness, that counts against it
STIFFNESS = 0.2  # cents by which harmonic k may be sharp, over k^2 - 1
LEAK = 1e-4  # a harmonic with this share of the power may be only the leak of the others
NOISE_SHARE = 0.02  # of the roughness, that is left after smoothing
MOTION_SHARE = 0.01  # of the pitch's variance, that is missed even when the measure is on time
VIBRATO = 2 * np.pi * 6 / RATE  # radians a sample: how fast a late measure grows stale
TRUSTED = 2.0  # the variance of the error at which trust is a half,
NEAR_CENTS = 20.0  # and the correction that halves that variance
FAR_CENTS, FARTHEST_CENTS = 60.0, 90.0  # between these, trust ends however steady the sound
LOW_HZ = 200.0  # below it the network errs by so many Hz rather than cents, and these limits widen
CLEAR_STRICTNESS = 2.0  # where the period was measured, they narrow by this instead
LEAP_CENTS = 100.0  # a move of the decoder from its recent mean that ends the last correction
STILL_CENTS = 8.0  # and one that starts to end trust, if the network hears later samples than the measure
STILL_HZ = 120.0  # below it, that move widens
RISE_SAMPLES, FADE_SAMPLES = 1280, 640  # how long trust takes to come, and a correction to go
TINY = 1e-9
LEAST_POWER = 1e-30


class Measures(NamedTuple):
    hz: np.ndarray  # (frames, harmonics): the fundamental that each implies, since the frame before
    power: np.ndarray


def history_frames(max_lag: int) -> int:
    return SPAN + max(0, max_lag - SPAN // 2)


def lateness(transform: Transform) -> int:
    """Samples from the middle of the window, where phase is measured, to the frame's instant."""
    return transform.window // 2 - transform.ahead


def phase_part(max_lag: int) -> Part:
    constants = {
        "HARMONICS": HARMONICS,
        "BOX_SAMPLES": BOX_SAMPLES,
        "BOX_PERIODS": BOX_PERIODS,
        "HIGH_HZ": HIGH_HZ,
        "GLANCE": GLANCE,
        "SPAN": SPAN,
        "HISTORY": history_frames(max_lag),
        "ROUGH_HZ": ROUGH_HZ,
        "ROUGH_SHARE": ROUGH_SHARE,
        "STIFFNESS": STIFFNESS,
        "LEAK": LEAK,
        "NOISE_SHARE": NOISE_SHARE,
        "MOTION_SHARE": MOTION_SHARE,
        "VIBRATO": VIBRATO,
        "TRUSTED": TRUSTED,
        "NEAR_CENTS": NEAR_CENTS,
        "FAR_CENTS": FAR_CENTS,
        "FARTHEST_CENTS": FARTHEST_CENTS,
        "LOW_HZ": LOW_HZ,
        "CLEAR_STRICTNESS": CLEAR_STRICTNESS,
        "STILL_HZ": STILL_HZ,
        "STILL_CENTS": STILL_CENTS,
        "LEAP_CENTS": LEAP_CENTS,
        "RISE_SAMPLES": RISE_SAMPLES,
        "FADE_SAMPLES": FADE_SAMPLES,
        "TINY": TINY,
        "LEAST_POWER": LEAST_POWER,
    }
    named = {f"PHASE_{name}": value for name, value in constants.items()}
    return Part(named)


def phasors(windows: np.ndarray, hz: np.ndarray, centre: int) -> np.ndarray:
    """Each harmonic of `hz` at `centre`. The taper is two boxes of whole periods, convolved, so that it
    has a null on every other harmonic, on the negative frequencies and on an offset."""
    size, period = windows.shape[1], RATE / hz[:, None]
    long = np.minimum(period * np.clip(BOX_SAMPLES // period, 1, BOX_PERIODS), 0.75 * size)
    short = np.minimum(long, size - long)
    time = np.arange(size) + 0.5 - centre
    turned = windows * np.clip((long + short) / 2 - abs(time), 0, short)
    carrier = np.exp(-2j * np.pi * time / period)
    return np.stack([(turned := turned * carrier).sum(1) for _ in range(HARMONICS)], 1)


def advance_hz(turns: np.ndarray, expected_hz: np.ndarray, samples: int) -> np.ndarray:
    """The frequency nearest to the expected one that advances by `turns`, give or take whole ones."""
    excess = turns - expected_hz * samples / RATE
    return expected_hz + (excess - np.rint(excess)) * RATE / samples


def measure(transform: Transform, windows: np.ndarray, guide: np.ndarray) -> Measures:
    found = phasors(windows, guide, transform.window // 2)
    turns = np.angle(found) / (2 * np.pi)
    high, expected = guide > HIGH_HZ, guide.copy()
    earlier = np.angle(phasors(windows[high], guide[high], transform.window // 2 - GLANCE)) / (2 * np.pi)
    expected[high] = advance_hz(turns[high, 0] - earlier[:, 0], guide[high], GLANCE)
    numbers = np.arange(1, HARMONICS + 1)
    advances = np.diff(turns, axis=0, prepend=0)
    return Measures(
        advance_hz(advances, expected[:, None] * numbers, transform.hop) / numbers, abs(found) ** 2
    )


def judge(
    transform: Transform, measures: Measures, hz: np.ndarray, lag: int, clarity: np.ndarray | float = 0
) -> tuple[np.ndarray, np.ndarray]:
    """For each frame, the cents by which the measures would correct `hz`, and how far to trust that."""
    frames, numbers = np.arange(len(hz)), np.arange(1, HARMONICS + 1)
    later = np.minimum(lag, frames[::-1])
    now = np.minimum(later, SPAN // 2)
    span = np.pad(measures.hz, ((SPAN, 0), (0, 0)))[(frames + now + SPAN)[:, None] - np.arange(SPAN)]
    cents = (span / hz[:, None, None] - 1) * CENTS  # (frames, span from the newest back, harmonics)

    roughness = (np.diff(cents, 2, axis=1) ** 2).mean(1) * np.maximum(
        hz[:, None] * numbers / ROUGH_HZ, 1
    ) ** 2
    power = measures.power[frames + later]
    total = power.sum(1, keepdims=True) + LEAST_POWER
    roughness += (LEAK / (power / total + TINY)) ** 2
    weights = 1 / (ROUGH_SHARE * roughness + (STIFFNESS * (numbers**2 - 1)) ** 2 + TINY)
    weights /= weights.sum(1, keepdims=True)
    noise = (weights**2 * roughness).sum(1)
    curve = np.einsum("fsh,fh->fs", cents, weights)

    taps = np.arange(1, SPAN + 1) * np.arange(SPAN, 0, -1)
    mean = curve @ taps / taps.sum()
    motion = (curve - mean[:, None]) ** 2 @ taps / taps.sum()
    detail = (curve[frames, now] + curve[frames, np.maximum(now - 1, 0)]) / 2 - mean
    correction = mean + detail**3 / (detail**2 + noise + TINY)

    late = lateness(transform) + (later == 0) * (transform.hop // 2)
    stale = (VIBRATO * late) ** 2 * np.maximum(motion - noise, 0)  # noise does not grow stale
    error = NOISE_SHARE * noise + MOTION_SHARE * motion + stale
    slack = np.maximum(LOW_HZ / hz, 1)
    distance = abs(correction) * np.maximum(1 / slack, CLEAR_STRICTNESS * clarity)
    doubt = error / slack**2 * (1 + (distance / NEAR_CENTS) ** 2) / TRUSTED
    agreement = np.clip((FARTHEST_CENTS - distance) / (FARTHEST_CENTS - FAR_CENTS), 0, 1)
    return correction, agreement / (1 + doubt**2)


def exact_hz(
    transform: Transform, windows: np.ndarray, hz: np.ndarray, lag: int, clarity: np.ndarray | float = 0
) -> np.ndarray:
    """The decoder's `hz` for a stream's `windows`, corrected. A frame's guide is the result it brings out."""
    hz = hz.astype(float)
    guided = measure(transform, windows[lag:], hz[: max(0, len(hz) - lag)])
    measures = Measures(*(np.pad(part, ((len(hz) - len(part), 0), (0, 0))) for part in guided))
    corrections, limits = judge(transform, measures, hz, lag, clarity)
    keep = 1 - transform.hop / FADE_SAMPLES
    offsets, offset, trust, usual = np.empty_like(hz), 0.0, 0.0, 0.0
    for frame, (now, limit) in enumerate(zip(hz.tolist(), limits.tolist(), strict=True)):
        moved = min(max((usual - now) / now * CENTS, -LEAP_CENTS), LEAP_CENTS)
        usual = now + now * keep * moved / CENTS
        still = min(max(2 - abs(moved) * min(now / STILL_HZ, 1) / STILL_CENTS, 0), 1)
        trust = min(limit * (still if lateness(transform) else 1), trust + transform.hop / RISE_SAMPLES)
        held = keep * (1 - abs(moved) / LEAP_CENTS) * offset
        offset = offsets[frame] = trust * corrections[frame] + (1 - trust) * held
    return hz * (1 + offsets / CENTS)
