"""The forms in which frcn track writes a track, a piece at a time."""

import shutil
import tempfile
from typing import TextIO

import numpy as np

from . import rows
from .track import Track


class Table:
    suffix = ".f0.csv"

    def __init__(self, file: TextIO, a4: float | None, time_decimals: int) -> None:
        self.file, self.a4, self.time_decimals = file, a4, time_decimals
        self.begin()

    def begin(self) -> None:
        self.file.write(rows.header(self.a4))

    def add(self, track: Track) -> None:
        self.file.write(rows.rows(track, self.a4, self.time_decimals))
        self.file.flush()

    def end(self, seconds: float) -> None:
        pass


class TwoColumns(Table):
    """Seconds and Hz with no header, for mir_eval and Sonic Visualiser."""

    suffix = ".f0.txt"
    unvoiced_factor = 0

    def begin(self) -> None:
        pass

    def add(self, track: Track) -> None:
        hz = track.frequency * np.where(track.voiced, 1, self.unvoiced_factor)
        pairs = zip(track.time.tolist(), hz.tolist(), strict=True)
        self.file.writelines(f"{time:.{self.time_decimals}f}\t{value:.3f}\n" for time, value in pairs)
        self.file.flush()


class Mirex(TwoColumns):
    """An unvoiced frame keeps its frequency, negated, so that pitch is scored apart from voicing."""

    unvoiced_factor = -1


class PitchTier(Table):
    """Praat's text file of the voiced frames. Their number comes first, so they wait for the end."""

    suffix = ".PitchTier"

    def begin(self) -> None:
        self.points = tempfile.SpooledTemporaryFile(1 << 20, "w+")  # noqa: SIM115
        self.count = 0

    def add(self, track: Track) -> None:
        voiced = track.voiced
        for time, hz in zip(track.time[voiced].tolist(), track.frequency[voiced].tolist(), strict=True):
            self.count += 1
            self.points.write(f"points [{self.count}]:\n")
            self.points.write(f"    number = {time:.{self.time_decimals}f}\n    value = {hz:.3f}\n")

    def end(self, seconds: float) -> None:
        self.file.write('File type = "ooTextFile"\nObject class = "PitchTier"\n\n')
        self.file.write(f"xmin = 0\nxmax = {seconds:.6f}\npoints: size = {self.count}\n")
        with self.points:
            self.points.seek(0)
            shutil.copyfileobj(self.points, self.file)


FORMS = {"csv": Table, "two-column": TwoColumns, "mirex": Mirex, "pitchtier": PitchTier}
