"""What the columns beside time and frequency say about voicing in a label file."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..codegen.base.errors import InputError
from .notices import warn

THRESHOLD = 0.5  # as in CREPE's own plots
WORDS = {
    **dict.fromkeys(("true", "t", "yes", "y", "v", "voiced", "np.true_"), 1.0),
    **dict.fromkeys(("false", "f", "no", "n", "u", "uv", "unvoiced", "np.false_"), 0.0),
}
# By the letters of a name. "uv" is left out, since programs use it both ways round.
NAMES = {
    "flag": r"(is|f0|pitch)?(voiced?|voicing|vuv)(flags?|mask|decision)?",
    "inverse": r"(is)?unvoiced(flags?|mask)?",
    "probability": r"(f0|pitch|voiced|voicing)?(conf(idences?)?|probs?|probabilit(y|ies)|periodicity)",
}
IMPLIED = ("", "index", "frame", "note", "cents")  # these only repeat the time or the pitch


class Column(NamedTuple):
    number: int  # from 1
    name: str | None  # None if there is no header
    values: dict[int, float | None]  # by row, for cells that are not empty; None if not a number

    def __str__(self) -> str:
        return f"column {self.name!r}" if self.name else f"column {self.number}"

    @property
    def kind(self) -> str | None:
        """Whatever is only ever 0 or 1 is a flag, if it is called a probability or has no name."""
        kind, seen = kind_of(self.name or ""), set(self.values.values())
        if (kind == "probability" and seen <= {0, 1}) or (self.name is None and seen in ({0, 1}, {1})):
            return "flag"
        if kind == "probability" and not all(map(is_share, seen)):
            return None
        return kind

    def says_voiced(self, rows: int) -> np.ndarray:
        shares = np.full(rows, np.nan)
        shares[list(self.values)] = list(self.values.values())
        return shares < THRESHOLD if self.kind == "inverse" else shares >= THRESHOLD


def is_share(value: float | None) -> bool:
    return value is not None and 0 <= value <= 1


def kind_of(name: str) -> str | None:
    letters = re.sub(r"[(\[].*|[^a-z0]", "", name.lower())
    return next((kind for kind, pattern in NAMES.items() if re.fullmatch(pattern, letters)), None)


def check_flags(path: Path, lines: list[int], column: Column, pitched: np.ndarray) -> None:
    for row, line in enumerate(lines):
        if not is_share(column.values.get(row, None if pitched[row] else 0)):
            raise InputError(f"{path}, line {line}: {column} must be 0 or 1, true or false, or a probability")


def voiced_rows(path: Path, lines: list[int], columns: list[Column], pitched: np.ndarray) -> np.ndarray:
    """A flag decides, or else frequencies that are left out, or else a probability."""
    flags = [column for column in columns if column.kind in ("flag", "inverse")]
    chances = [column for column in columns if column.kind == "probability"]
    unknown = [
        column
        for column in columns
        if not column.kind and (column.name is None or column.name.lower() not in IMPLIED)
    ]
    if unknown:
        named = ", ".join(map(str, unknown[:5]))
        warn(
            f"{path}: not understood, and so ignored: {named}; head a voicing column 'voiced' or 'confidence'"
        )
    for column in flags:
        check_flags(path, lines, column, pitched)
    if flags:
        return np.all([column.says_voiced(len(lines)) for column in flags], axis=0)
    if not chances:
        return pitched
    voiced = chances[0].says_voiced(len(lines))
    if pitched[list(chances[0].values)].all():
        return voiced
    if (pitched & ~voiced).any():
        warn(f"{path}: {chances[0]} is ignored, since the frequencies already say what is unvoiced")
    return pitched
