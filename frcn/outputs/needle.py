"""A tuner's needle, in plain characters that every terminal has."""

import shutil
from typing import TextIO

from .note import fractional_key
from .rows import NOTE_NAMES
from .track import Track

IN_TUNE_CENTS = 3
WIDEST_HALF, NARROWEST_HALF = 25, 5  # columns for 50 cents
MARGIN = 3  # columns, so that the echo of Ctrl-C does not wrap the line
TERMINAL_SECONDS, PIPE_SECONDS = 0.05, 0.1  # from one reading to the next


def scale(cents: float | None, half: int) -> str:
    marks = ["-"] * half + ["|"] + ["-"] * half
    if cents is not None:
        pointer = "O" if abs(cents) <= IN_TUNE_CENTS else ">" if cents < 0 else "<"
        marks[half + round(cents / 50 * half)] = pointer
    return f"[{''.join(marks)}]"


def reading(hz: float | None, level: float, a4: float, columns: int) -> str:
    """The needle points the way to tune, and is round when the note is in tune."""
    cents, note, figures = None, "--", ""
    if hz is not None:
        place = fractional_key(hz, a4)
        key = round(place)
        cents = 100 * (place - key)
        note = f"{NOTE_NAMES[key % 12]}{key // 12 - 1}"
        figures = f"{cents:+5.1f} cents {hz:8.2f} Hz"
    figures = f"{figures:23} {max(level, -120):4.0f} dB"
    half = min(max((columns - len(figures) - 9) // 2, NARROWEST_HALF), WIDEST_HALF)
    return f"{note:4} {scale(cents, half)} {figures}"[:columns]


class Needle:
    """On a terminal it is one line, drawn over and over. Elsewhere each reading has a line."""

    def __init__(self, file: TextIO, a4: float) -> None:
        self.file, self.a4, self.redraws = file, a4, file.isatty()
        self.due = 0.0
        self.drawn = 0  # columns

    def show(self, track: Track) -> None:
        if not len(track) or track.time[-1] < self.due:
            return
        self.due = track.time[-1] + (TERMINAL_SECONDS if self.redraws else PIPE_SECONDS) - 1e-6
        hz = float(track.frequency[-1]) if track.voiced[-1] else None
        columns = shutil.get_terminal_size().columns - MARGIN if self.redraws else 80
        text = reading(hz, float(track.level[-1]), self.a4, columns)
        self.file.write(f"\r{text}" if self.redraws else f"{text}\n")
        self.file.flush()
        self.drawn = len(text) * self.redraws

    def clear(self) -> None:
        """Before any other text."""
        if self.drawn:
            self.file.write(f"\r{' ' * self.drawn}\r")
            self.file.flush()
        self.drawn = 0
