"""Tables of numbers as people and spreadsheets save them."""

import csv
import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..codegen.base.errors import InputError
from ..codegen.base.text import read_text
from . import voicing

NO_PITCH = {"", "nan", "na", "n/a", "#n/a", "-", "--", "none", "--undefined--"}
DECIMAL = re.compile(r"-?\d*[.,]\d")
TIME_NAMES = re.compile(r"(t|time\w*|sec\w*)\b")
FREQUENCY_NAMES = re.compile(r"(f0\w*|freq\w*|hz|pitch\w*)\b")
COMMENT = re.compile(r"\s*(sep=|#(?!n/a|div/0!|value!|ref!|num!|name\?))", re.I)  # not a spreadsheet's error


def rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    """The line number and the trimmed cells of each line that is not blank or a comment."""
    return rows_of(read_text(path).split("\n"), path)


def rows_of(text: list[str], path: Path) -> Iterator[tuple[int, list[str]]]:
    lines = [
        (number, line)
        for number, line in enumerate(text, 1)
        if line.strip(' \t,;"') and not COMMENT.match(line)
    ]
    # Titles and totals stand at the ends, so the middle line shows how cells are divided.
    sample = lines[len(lines) // 2][1].strip() if lines else ""
    unquoted = re.sub(r'"[^"]*"', "x", sample)
    spaced = re.fullmatch(r"[\d.,]*\d( +[\d.,]*\d)+", unquoted)
    delimiter = next((d for d in ";\t|," if d in unquoted and not spaced), " ")
    for number, line in lines:
        try:
            trimmed = line.strip() if delimiter == " " else line
            cells = next(csv.reader([trimmed], delimiter=delimiter, skipinitialspace=True))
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


def named_columns(names: list[str], where: str) -> tuple[int, int] | None:
    """The time and frequency columns, if `names` is a header."""
    names = ["" if voicing.kind_of(name) else name.lower().lstrip("# ") for name in names]
    time = next((i for i, name in enumerate(names) if TIME_NAMES.match(name)), None)
    frequency = next((i for i, name in enumerate(names) if FREQUENCY_NAMES.match(name)), None)
    if time is None or frequency is None:
        return None
    for name in (names[time], names[frequency]):
        if re.search(r"(?<![a-z])(ms|msec|milli\w+|samples|khz|midi|cents)(?![a-z])", name):
            raise InputError(f"{where}: column {name!r} must be in seconds or Hz")
    return time, frequency


def names_in_comment(line: str) -> list[str]:
    """np.savetxt puts its header after "# " just as it was typed, whatever divides the cells below."""
    text = line.strip().removeprefix("#").strip()
    names = re.split(r"[,;\t|]" if re.search(r"[,;\t|]", text) else r" +(?![ (\[])", text)
    return [name.strip(" \"'") for name in names]


def names_above(text: list[str], line: int, cells: list[str], path: Path) -> list[str]:
    """The last of the comments before `line` that could be the header of `cells`."""
    for above in range(line - 1, 0, -1):
        names = names_in_comment(text[above - 1]) if COMMENT.match(text[above - 1]) else []
        if len(names) == len(cells) and (
            any(map(voicing.kind_of, names[2:])) or named_columns(names, f"{path}, line {above}")
        ):
            return names
    return []


def read_pitch_labels(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Seconds and Hz from a `time,frequency` file. Hz is 0 where it is unvoiced."""
    text = read_text(path).split("\n")
    table = list(rows_of(text, path))
    has_decimals = any(DECIMAL.match(cell) for _, cells in table for cell in cells)
    names: list[str] = []
    header: tuple[int, int] | None = None
    lines, times, pitches = list[int](), list[float](), list[float]()
    others: dict[int, dict[int, float | None]] = {}  # by column, then by row
    for line, cells in table:
        where = f"{path}, line {line}"
        if all(number(cell) is None for cell in cells[:2]):
            found = named_columns(cells, where)
            if found or not (times or header):
                names, header = cells, found
            if found or not times:
                continue
        if not times and not header and (commented := names_above(text, line, cells, path)):
            names, header = commented, named_columns(commented, where)
        if header is None:
            cells = cells[next((i for i, cell in enumerate(cells) if cell), 0) :]
            if not has_decimals and len(cells) > 2 and all(map(str.isdigit, cells[:3])):
                raise InputError(f"{where}: commas divide both cells and decimals; use points")
        time_at, frequency_at = header or (0, 1)
        if len(cells) <= max(time_at, frequency_at):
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
        for column, cell in enumerate(cells):
            if cell.lower() not in NO_PITCH and column not in (time_at, frequency_at):
                others.setdefault(column, {})[len(times)] = voicing.WORDS.get(cell.lower(), number(cell))
        lines.append(line)
        times.append(time)
        pitches.append(max(hz, 0))  # MIREX marks unvoiced frames with a minus sign
    if not times:
        raise InputError(f"{path}: holds no rows of time and frequency")
    columns = [
        voicing.Column(at + 1, names[at] if at < len(names) else None, cells)
        for at, cells in sorted(others.items())
    ]
    all_hz = np.array(pitches, float)
    return np.array(times), all_hz * voicing.voiced_rows(path, lines, columns, all_hz > 0)
