"""Typed settings from TOML or JSON: dataclasses say what is allowed, and the rest is refused."""

import dataclasses
import difflib
import math
import re
import tomllib
import types
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from .errors import InputError
from .text import read_text

T = TypeVar("T")
Key = tuple[str | int, ...]
KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text in quotes"}


class SettingError(InputError):
    """A bad value, with the keys that lead to it."""

    def __init__(self, key: Key, problem: str) -> None:
        name = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key)
        super().__init__(f"{name.lstrip('.')}: {problem}" if key else problem)
        self.key, self.problem = key, problem


def unknown(what: str, word: str, known: Iterable[str]) -> str:
    """Say that `word` is not known, and what is."""
    choices = sorted(known)
    nearest = difflib.get_close_matches(word.lower(), choices, n=1, cutoff=0.5)
    hint = f"did you mean '{nearest[0]}'?" if nearest else f"choose from {', '.join(choices)}"
    return f"unknown {what} {word!r}; {hint}"


def within(settings: object, **limits: tuple[float, float]) -> None:
    """For `__post_init__`: refuse a field that is set and outside its closed range."""
    for name, (low, high) in limits.items():
        value = getattr(settings, name)
        for item in value if isinstance(value, tuple) else [value]:
            if item is not None and not low <= item <= high:
                raise SettingError((name,), f"must be from {low:g} to {high:g}, not {item}")


def key_name(spelled: str) -> str:
    return spelled.strip().lower().replace("-", "_")


def merged(base: dict, table: dict) -> dict:
    """`table`, with what it leaves out taken from `base`. A list is replaced whole."""
    given = {key_name(key) for key in table}
    result = {key: value for key, value in base.items() if key not in given}
    for key, value in table.items():
        below = base.get(key_name(key))
        result[key] = merged(below, value) if isinstance(below, dict) and isinstance(value, dict) else value
    return result


def build(kind: type[T], table: object, key: Key = ()) -> T:
    """Make the dataclass `kind` from parsed TOML or JSON."""
    if not isinstance(table, dict):
        raise SettingError(key, f"must be a table, not {table!r}")
    hints, values = get_type_hints(kind), {}
    for spelled, value in table.items():
        name = key_name(spelled)
        if name not in hints:
            raise SettingError((*key, spelled), unknown("key", spelled, hints))
        if name in values:
            raise SettingError((*key, spelled), "is given twice")
        values[name] = convert(hints[name], value, (*key, name))
    for field in dataclasses.fields(kind):  # type: ignore[arg-type]
        required = field.default is field.default_factory is dataclasses.MISSING
        if required and field.name not in values:
            raise SettingError((*key, field.name), "is missing")
    try:
        return kind(**values)
    except SettingError as error:
        raise SettingError((*key, *error.key), error.problem) from None


def convert(hint: Any, value: Any, key: Key) -> Any:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, types.UnionType):
        return None if value is None else convert(arguments[0], value, key)
    if origin is Literal:
        if str(value).strip().lower() not in arguments:
            raise SettingError(key, unknown("value", str(value), arguments))
        return value.strip().lower()
    if origin is tuple:
        if not isinstance(value, list | tuple):
            raise SettingError(key, f"must be a list, not {value!r}")
        return tuple(convert(arguments[0], item, (*key, i)) for i, item in enumerate(value))
    if dataclasses.is_dataclass(hint):
        return build(hint, value, key)  # type: ignore[arg-type]
    if hint is float and type(value) is int and abs(value) < 2**63:
        return float(value)
    if hint is int and type(value) is float and value.is_integer():
        return int(value)
    if type(value) is not hint or (hint is float and not math.isfinite(value)):
        raise SettingError(key, f"must be {KINDS[hint]}, not {value!r}")
    return value


def line_of(text: str, key: Key) -> int:
    """The line that sets `key`, or else the last one that names a table on the way to it."""
    lines = text.lower().replace("-", "_").split("\n")
    found = 0
    for part, following in zip(key, (*key[1:], 0), strict=False):
        if isinstance(part, str):
            name = re.escape(part.lower().replace("-", "_"))
            pattern = re.compile(rf"^[^#]*?(?<!\w){name}[\"']?\s*[=\].]")
            hits = [i for i in range(found, len(lines)) if pattern.match(lines[i])]
            index = following if isinstance(following, int) and following < len(hits) else 0
            found = hits[index] if hits else found
    return found + 1


def read_toml(kind: type[T], path: Path, completed: Callable[[dict], dict] = dict) -> T:
    """Read `path`, once `completed`, as the dataclass `kind`. Errors name the file, line and cause."""
    text = read_text(path)
    try:
        return build(kind, completed(tomllib.loads(text)))
    except tomllib.TOMLDecodeError as error:
        hint = "text needs straight quotes, decimals a point, and true and false small letters"
        raise InputError(f"{path}: not valid TOML: {error}; {hint}") from None
    except SettingError as error:
        raise InputError(f"{path}, line {line_of(text, error.key)}: {error}") from None
