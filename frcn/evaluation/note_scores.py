"""How many notes were found, by the rules of MIREX's note tracking task."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

ONSET_SECONDS, SEMITONES = 0.05, 0.5
OFFSET_SHARE = 0.2  # of the true note's length, or ONSET_SECONDS if that is more


def tally(true: np.ndarray, found: np.ndarray) -> np.ndarray:
    """Hits, hits whose offset is right too, and all notes of both sides. Rows are onset, offset and key."""
    onsets, offsets, keys = abs(true[:, None] - found.reshape(-1, 3)).round(4).transpose(2, 0, 1)
    close = (onsets <= ONSET_SECONDS) & (keys <= SEMITONES)
    ends = offsets <= np.maximum(OFFSET_SHARE * (true[:, 1] - true[:, 0]), ONSET_SECONDS)[:, None]
    hits = [(maximum_bipartite_matching(csr_array(pairs)) >= 0).sum() for pairs in (close, close & ends)]
    return np.array([*hits, len(true) + len(found)])


def f1_text(tallied: np.ndarray) -> str:
    """F1 in per cent, without offsets and with them."""
    return " / ".join(f"{200 * hits / tallied[2]:.1f}" for hits in tallied[:2])
