"""A track as CSV."""

import numpy as np

from .track import Track

NOTE_NAMES = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")


def header(a4: float | None) -> str:
    return "time,frequency,confidence,voiced" + (",note,cents\n" if a4 else "\n")


def rows(track: Track, a4: float | None, time_decimals: int = 3) -> str:
    """With `a4`, the Hz of that note, each row ends in the nearest note and the cents from it."""
    columns = [column.tolist() for column in (track.time, track.frequency, track.confidence, track.voiced)]
    form = f"%.{time_decimals}f,%.3f,%.4f,%d"
    if a4:
        semitones = 57 + 12 * np.log2(track.frequency.astype(float) / a4)
        nearest = np.rint(semitones).astype(int)
        columns += [
            [f"{NOTE_NAMES[n % 12]}{n // 12}" for n in nearest.tolist()],
            (100 * (semitones - nearest)).tolist(),
        ]
        form += ",%s,%.1f"
    return "".join(form % row + "\n" for row in zip(*columns, strict=True))
