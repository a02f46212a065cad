"""Tables of numbers as people and spreadsheets save them."""

import csv
import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..codegen.base.errors import InputError
from ..codegen.base.text import read_text

NO_PITCH = {"", "nan", "na", "n/a", "#n/a", "-", "--undefined--"}
COMMENT = re.compile(r"\s*(sep=|#(?!n/a|div/0!|value!|ref!|num!|name\?))", re.I)  # not a spreadsheet's error
TIME_NAMES = re.compile(r"(t|time\w*|sec\w*)\b")
FREQUENCY_NAMES = re.compile(r"(f0\w*|freq\w*|hz|pitch\w*)\b")
VOICED_WORDS = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}


def rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    """The line number and the trimmed cells of each line that is not blank or a comment."""
    lines = [
        (number, line)
        for number, line in enumerate(read_text(path).split("\n"), 1)
        if line.strip(' \t,;"') and not COMMENT.match(line)
    ]
    # Titles and totals stand at the ends, so the middle line shows how cells are divided.
    sample = lines[len(lines) // 2][1].strip() if lines else ""
    unquoted = re.sub(r'"[^"]*"', "x", sample)
    spaced = re.fullmatch(r"[\d.,]*\d( +[\d.,]*\d)+", unquoted)
    delimiter = next((d for d in ";\t|," if d in unquoted and not spaced), " ")
    for number, line in lines:
        try:
            text = line.strip() if delimiter == " " else line
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{path}, line {number}: {error}") from None
        yield number, [cell.strip() for cell in cells]


def number(cell: str) -> float | None:
    """The value of a cell with a decimal point or comma, or None if it is not a number."""
    text = cell.replace("\N{MINUS SIGN}", "-")
    if "," in text and "." in text:  # the last of the two is the decimal mark
        text = text.replace("," if text.rfind(",") < text.rfind(".") else ".", "")
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def read_column(path: Path) -> np.ndarray:
    """The first number on each line."""
    values = []
    for line, text in enumerate(read_text(path).split("\n"), 1):
        if cells := text.split():
            if (value := number(cells[0])) is None:
                raise InputError(f"{path}, line {line}: {cells[0]!r} is not a number")
            values.append(value)
    if not values:
        raise InputError(f"{path}: holds no labels")
    return np.array(values)


def named_columns(cells: list[str], where: str) -> tuple[int, int, int | None] | None:
    """The time, frequency and voiced columns, if `cells` is a header."""
    names = [cell.lower() for cell in cells]
    time = next((i for i, name in enumerate(names) if TIME_NAMES.match(name)), None)
    frequency = next((i for i, name in enumerate(names) if FREQUENCY_NAMES.match(name)), None)
    if time is None or frequency is None:
        return None
    for name in (names[time], names[frequency]):
        if re.search(r"(?<![a-z])(ms|msec|milli\w+|samples|khz|midi|cents)(?![a-z])", name):
            raise InputError(f"{where}: column {name!r} must be in seconds or Hz")
    return time, frequency, names.index("voiced") if "voiced" in names else None


def read_pitch_labels(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Seconds and Hz from a `time,frequency` file. Hz is 0 where it is unvoiced."""
    header: tuple[int, int, int | None] | None = None
    times: list[float] = []
    pitches: list[float] = []
    for line, cells in rows(path):
        where = f"{path}, line {line}"
        if all(number(cell) is None for cell in cells[:2]):
            header = named_columns(cells, where) or header
            if not times or named_columns(cells, where):
                continue
        if header is None:
            cells = cells[next((i for i, cell in enumerate(cells) if cell), 0) :]
            if len(cells) > 2 and all(map(str.isdigit, cells[:3])):
                raise InputError(f"{where}: commas divide both cells and decimals; use points")
        time_at, frequency_at, voiced_at = header or (0, 1, None)
        if len(cells) <= max(time_at, frequency_at, voiced_at or 0):
            raise InputError(f"{where}: expected a time and a frequency, found {cells}")
        time = number(cells[time_at])
        hz = 0 if cells[frequency_at].lower() in NO_PITCH else number(cells[frequency_at])
        if time is None or time < 0:
            raise InputError(f"{where}: {cells[time_at]!r} is not a time in seconds")
        if hz is None or 0 < hz < 8 or hz > 24000:
            raise InputError(
                f"{where}: {cells[frequency_at]!r} is not a frequency in Hz"
                + ("; is it kHz?" if hz and hz < 8 else "")
            )
        if times and time <= times[-1]:
            raise InputError(f"{where}: time {time:g} does not come after {times[-1]:g}")
        voiced = True if voiced_at is None else VOICED_WORDS.get(cells[voiced_at].lower())
        if voiced is None:
            raise InputError(f"{where}: voiced must be 0 or 1, not {cells[voiced_at or 0]!r}")
        times.append(time)
        pitches.append(max(hz, 0) * voiced)  # MIREX marks unvoiced frames with a minus sign
    if not times:
        raise InputError(f"{path}: holds no rows of time and frequency")
    return np.array(times), np.array(pitches, float)
