"""Notes, drawn over a picture of the contour."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..codegen.model.transform import Transform
from .note import Note

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NAMES = 80  # more would cover each other
ROOM_OCTAVES = 0.6
SPECTRUM_ALPHA = 0.5  # so that the names stand out


def draw_notes(notes: Sequence[Note], transform: Transform, axes: "Axes") -> None:
    """A box for each note, a semitone high, with the view closed in on them."""
    if not notes:
        return
    onsets, offsets, hz = np.array([note[:3] for note in notes]).T
    rows, semitone = transform.position(hz), transform.bins_per_octave / 12
    axes.set_facecolor("black")
    axes.images[0].set_alpha(SPECTRUM_ALPHA)
    axes.barh(rows, offsets - onsets, semitone, onsets, color="#ffffff38", edgecolor="white", linewidth=0.9)
    if len(notes) <= MOST_NAMES:
        for note, row in zip(notes, rows, strict=True):
            axes.text(note.onset, row + 0.7 * semitone, note.note, color="white", fontsize=8, clip_on=True)
    room = ROOM_OCTAVES * transform.bins_per_octave
    axes.set_ylim(max(rows.min() - room, -0.5), min(rows.max() + room, transform.bins - 0.5))
