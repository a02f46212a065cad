"""What one part of the library asks of the generator."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Table:
    """A constant array, `frcn_NAME` in C."""

    name: str
    values: np.ndarray
    when: str = ""  # a preprocessor condition, for a table that only some kernels read
    hot: bool = False  # read in an inner loop, so that it belongs in fast memory


@dataclass(frozen=True)
class Stored:
    """Constant data that a part's own template defines as `frcn_NAME`, for the gate's checksum."""

    name: str
    data: bytes  # as it lies in the memory of a little-endian target, where it must have no padding
    when: str = ""


@dataclass(frozen=True)
class Part:
    constants: Mapping[str, float] = field(default_factory=dict)  # each is `FRCN_NAME` in C
    tables: tuple[Table, ...] = ()
    kept_words: int = 0  # of the state, from frame to frame
    work_words: int = 0  # of the scratch memory, with which the parts take turns
    stored: tuple[Stored, ...] = ()


def tables_of(arrays: Mapping[str, np.ndarray], when: str = "") -> tuple[Table, ...]:
    return tuple(Table(name, values, when) for name, values in arrays.items())


def settings_as_constants(prefix: str, settings: object) -> dict[str, float]:
    """The numbers among the fields of a dataclass."""
    fields = vars(settings).items()
    return {f"{prefix}_{name.upper()}": value for name, value in fields if isinstance(value, int | float)}


def joined(parts: Sequence[Part]) -> Part:
    return Part(
        {name: value for part in parts for name, value in part.constants.items()},
        tuple(table for part in parts for table in part.tables),
        sum(part.kept_words for part in parts),
        max(part.work_words for part in parts),
    )
