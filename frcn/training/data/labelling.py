"""Labels for recordings that have none: made by programs, so model-labelled."""

import numpy as np

from ..sounds.clip import Clip, played_faster
from .estimators import STEP, estimate, grid, praat, remembered

AGREEMENT_CENTS = 50
SHORTEST_RUN = 5  # steps


def cents_apart(first: np.ndarray, second: np.ndarray | float) -> np.ndarray:
    """Infinite where either has no pitch."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.nan_to_num(abs(1200 * np.log2(first / second)), nan=np.inf, posinf=np.inf)


def without_short_runs(mask: np.ndarray) -> np.ndarray:
    box = np.ones(SHORTEST_RUN)
    if len(mask) < SHORTEST_RUN:
        return np.zeros_like(mask)
    return np.convolve(np.convolve(mask, box, "same") == SHORTEST_RUN, box, "same") > 0


def by_agreement(samples: np.ndarray, low: float, high: float) -> Clip:
    """Pitch where Praat and Harvest agree, even on creak; voicing only where Praat is sure of it."""
    found = estimate(samples, low, high)
    # Praat centres its longest lag on the step, so it reports an ordinary pitch this much late.
    late = round((1 / low - 1 / np.sqrt(low * high)) / 2 / STEP)
    sure, eager = (np.pad(track, (0, late))[late:] for track in (found.praat, found.eager_praat))
    hz = np.where(cents_apart(found.harvest, eager) < AGREEMENT_CENTS, np.sqrt(found.harvest * eager), 0)
    voiced = cents_apart(found.harvest, sure) < 3 * AGREEMENT_CENTS
    return Clip(samples, grid(samples), hz, np.select([voiced, sure == 0], [1.0, 0.0], np.nan))


def by_nominal_note(samples: np.ndarray, midi: float) -> Clip:
    """Label one note: Praat gives the cents, and the nominal note vouches for the octave."""
    nominal = 440 * 2 ** ((midi - 69) / 12)
    slowing = max(1.0, nominal / 800)  # Praat is coarse when a period is a few samples long
    slow = played_faster(samples, 1 / slowing) if slowing > 1 else samples
    heard = nominal / slowing
    hz = slowing * remembered(slow, f"note {midi:g}", lambda: praat(slow, heard / 1.3, heard * 2.4))
    hz[cents_apart(hz, nominal) > 80] = 0
    hz *= without_short_runs(hz > 0)
    return Clip(samples, grid(slow) / slowing, hz, np.where(hz > 0, 1, np.nan))
