"""Whether a window repeats at the network's period: the reference of frcn_periodicity.c.

A learnt stage can fail on a sound unlike its training. This check is YIN's normalized difference, at a
few lags only: the network's period, its half, its third and its double. Where the sound clearly
repeats, the shortest of those periods is the pitch and the frame is voiced, whatever else was learnt.
"""

from typing import NamedTuple

import numpy as np

from ..model.transform import RATE, Transform
from .part import Part

BLOCKS, BLOCK = 8, 16  # the samples that are compared lie in blocks, spread over two periods
CLEAR, UNCLEAR = 0.015, 0.03  # between these aperiodicities, a frame's clarity falls from 1 to 0
SAME = 0.018  # a shorter period that leaves no more than this is the true one
CONTRAST = 0.06  # the least difference at half a true period; slow rumble repeats at any short lag
LEAST = 3e-5
SETTLING = 4  # samples, of the lowpass
LASTING = 320  # samples for which a period longer than the network's must be clear, before it counts
LONGEST_HELD = 960  # samples for which a clear period is tried again
SEARCHED = 48  # samples; from this period on, the lag gives the pitch more finely than the network
SEARCH_STEPS = 64  # in a period
SEARCH_REACH = 4  # steps, in one turn
# A clear frame vouches for its voicing unless it is far below the recent peak, as hum in a pause is.
PEAK_FALL = 1.15 / RATE  # nepers a sample: 10 dB a second
LEAST_DOUBT = 1e-5  # the share of the network's posterior that stays in a clear frame
SPREAD = 0.75  # bins; the deviation of the peak that takes its place
SUREST = 0.99


class Periods(NamedTuple):
    position: np.ndarray  # in bins
    aperiodicity: np.ndarray  # 0 for a sound that repeats exactly, 1 for noise


class Dip(NamedTuple):
    least: float  # the difference at its bottom
    bend: float  # half the square of the sound's mean frequency, in radians a sample


def periodicity_part() -> Part:
    constants = {
        "BLOCKS": BLOCKS,
        "BLOCK": BLOCK,
        "CLEAR": CLEAR,
        "UNCLEAR": UNCLEAR,
        "SAME": SAME,
        "CONTRAST": CONTRAST,
        "LEAST": LEAST,
        "LASTING": LASTING,
        "LONGEST_HELD": LONGEST_HELD,
        "SEARCH_REACH": SEARCH_REACH,
        "SEARCHED": SEARCHED,
        "SEARCH_STEPS": SEARCH_STEPS,
        "PEAK_FALL": PEAK_FALL,
        "LEAST_DOUBT": LEAST_DOUBT,
        "SPREAD": SPREAD,
        "SUREST": SUREST,
    }
    return Part({f"PERIOD_{name}": value for name, value in constants.items()})


def differences(transform: Transform, window: np.ndarray, lag: int, step: int) -> np.ndarray:
    """The squared difference at `lag`, and a `step` to either side, over twice the variance."""
    room = transform.window - lag - step - SETTLING
    if room < BLOCKS * BLOCK:
        return np.ones(3)
    stride = (min(max(2 * lag, BLOCKS * BLOCK), room) - BLOCK) // (BLOCKS - 1)
    span = stride * (BLOCKS - 1) + BLOCK
    end = min(transform.window - transform.ahead + (span + lag) // 2, transform.window)
    first = max(end - span, lag + step + SETTLING)
    at = (first + stride * np.arange(BLOCKS)[:, None] + np.arange(BLOCK)).ravel()
    earlier = window[at - lag + step * np.array([[1], [0], [-1]])]
    return (((window[at] - earlier) ** 2).mean(1) + 1e-20) / (2 * window[at].var() + 1e-20)


def searched(transform: Transform, window: np.ndarray, period: float, turns: int = 1) -> float:
    """The nearby period with the least difference, by a parabola; again if that lies beyond its lags."""
    for _ in range(turns * (period >= SEARCHED)):
        lag, step = int(period + 0.5), int(period / SEARCH_STEPS + 0.5)
        shorter, middle, longer = differences(transform, window, lag, step)
        steps = (shorter - longer) / (2 * max(shorter + longer - 2 * middle, 1e-9))
        period = lag + step * float(np.clip(steps, -SEARCH_REACH, SEARCH_REACH))
        if abs(steps) < 1:
            break
    return period


def dip_at(transform: Transform, window: np.ndarray, period: float) -> Dip:
    """Between the lags next to `period`. A cosine is fitted, since a period may be only four samples."""
    shorter, middle, longer = differences(transform, window, max(int(period + 0.5), 1), 1)
    likeness, bend = 1 - middle, max((shorter + longer) / 2 - middle, 1e-9)
    if likeness < 0.3:
        return Dip(middle, bend)
    slope, versine = min(abs(longer - shorter) / 2, bend), min(bend / likeness, 1.5)
    return Dip(max(1 - np.sqrt(likeness**2 + slope**2 / (versine * (2 - versine))), 0), bend)


def smoothed(window: np.ndarray) -> np.ndarray:
    """A lowpass, since treble differs at every whole lag if the period lies between two."""
    return np.convolve(np.pad(window, (SETTLING, 0)), [1, 4, 6, 4, 1], "valid")


def period_of(
    transform: Transform, window: np.ndarray, position: float, held: float | None = None
) -> tuple[float, float]:
    """The position and the aperiodicity. `held` is where recent frames were clear."""
    window = smoothed(window)
    guess = RATE / float(transform.hz(position))
    period = searched(transform, window, guess, turns=3)
    found, bend = dip_at(transform, window, period)
    unclear = (position, min(found, 1))
    if moved := found >= UNCLEAR:
        # Three times the period is not tried: two notes a fourth apart repeat at that.
        again = [] if held is None else [(RATE / float(transform.hz(held)), UNCLEAR)]
        for tried, limit in ((2 * guess, SAME), *again):
            period = searched(transform, window, tried)
            found, bend = dip_at(transform, window, period)
            if found < limit:
                break
        else:
            return unclear
    half = dip_at(transform, window, period / 2).least
    other = dip_at(transform, window, period / (4 if half < SAME else 3)).least
    if half < SAME:
        period, found, half = period / 2, half, other
    elif other < SAME:
        period, found = period / 3, other
    elif moved and min(half, other) < CONTRAST:
        return unclear
    measured = float(transform.position(RATE / period))
    if not 0 <= measured <= transform.bins - 1:
        return position, 1.0
    # Noise can repeat by chance where under two of its waves are compared.
    wave = min(np.pi * np.sqrt(2 / bend), period)
    weakness = max(2 * wave / max(transform.window - period, 1), 1) * max(CONTRAST / (half + 1e-9), 1)
    # With little contrast the octave is in doubt, and is left to the network.
    return measured, min(max((found + LEAST) * weakness**2, CONTRAST - half), 1)


def periods(transform: Transform, windows: np.ndarray, guesses: np.ndarray, skipped: np.ndarray) -> Periods:
    """A stream's, from the network's `guesses`. The frames that are `skipped` have none."""
    found, semitone = Periods(guesses.copy(), np.ones(len(guesses))), transform.bins_per_octave / 12
    held, lasted = 0.0, 0
    for index, (window, guess) in enumerate(zip(windows, guesses.tolist(), strict=True)):
        if skipped[index]:
            lasted = 0
            continue
        position, aperiodicity = period_of(transform, window, guess, held if lasted else None)
        if aperiodicity < UNCLEAR:
            lasted = min(lasted * (abs(position - held) < semitone) + transform.hop, LONGEST_HELD)
            held = position
        else:
            lasted = max(lasted - transform.hop, 0)
        # A pluck sets lower strings ringing for a moment.
        early = position < guess - 6 * semitone and lasted <= LASTING
        found.position[index], found.aperiodicity[index] = (
            (guess, CONTRAST) if early else (position, aperiodicity)
        )
    return found


def clarity_of(aperiodicity: np.ndarray) -> np.ndarray:
    return np.clip((UNCLEAR - aperiodicity) / (UNCLEAR - CLEAR), 0, 1)


def sharpened(posterior: np.ndarray, found: Periods) -> np.ndarray:
    """A clear frame's posterior becomes a peak at the measured period."""
    away = np.arange(posterior.shape[1]) - found.position[:, None]
    peak = np.exp(-((away / SPREAD) ** 2) / 2) * ((away > -3) & (away <= 3)) / (SPREAD * np.sqrt(2 * np.pi))
    clarity = clarity_of(found.aperiodicity)[:, None] * (1 - LEAST_DOUBT)
    return (1 - clarity) * posterior + clarity * peak


def vouched(transform: Transform, aperiodicity: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The least confidence of each frame. The clearer it is, the further below the peak it may lie."""
    fallen = PEAK_FALL * transform.hop * np.arange(len(levels))
    below = np.maximum.accumulate(levels + fallen) - fallen - levels
    return SUREST * clarity_of(aperiodicity) * np.clip(-np.log(aperiodicity) - 2 * below, 0, 1)
