"""Jinja2, with filters that print NumPy values as C."""

import textwrap
from functools import cache

import jinja2
import numpy as np

from .base.errors import InputError
from .base.sources import KERNEL_TEMPLATES, TEMPLATES


def c_float(value: float) -> str:
    """The shortest text that reads back as the same float32."""
    if not abs(value) <= np.finfo(np.float32).max:
        raise InputError(f"the weights fold to {value:g}, which does not fit in a float")
    return f"{np.float32(value)!s}f"


def c_string(text: str) -> str:
    """Octal escapes keep any text, trigraphs included, a string."""
    plain = set(range(32, 127)) - set(b'"\\?')
    return '"' + "".join(chr(b) if b in plain else f"\\{b:03o}" for b in text.encode(errors="replace")) + '"'


def c_type(array: np.ndarray) -> str:
    return "float" if array.dtype.kind == "f" else f"{array.dtype.name}_t"


def c_shape(array: np.ndarray) -> str:
    return "".join(f"[{size}]" for size in array.shape)


def c_value(value: np.ndarray | float) -> str:
    array = np.asarray(value)
    if array.ndim == 0:
        return c_float(float(array)) if array.dtype.kind == "f" else str(array)
    if array.ndim > 1:
        return "{\n" + textwrap.indent(",\n".join(map(c_value, array)), "    ") + "\n}"
    is_float = array.dtype.kind == "f"
    numbers = list(map(c_float if is_float else str, array.tolist()))
    step = 8 if is_float else 16
    lines = [", ".join(numbers[i : i + step]) for i in range(0, len(numbers), step)]
    return f"{{{lines[0]}}}" if len(lines) == 1 else "{\n    " + ",\n    ".join(lines) + "\n}"


def require(condition: bool, claim: str) -> str:
    if not condition:
        raise AssertionError(f"template needs: {claim}")
    return ""


@cache
def environment() -> jinja2.Environment:
    found = jinja2.Environment(
        loader=jinja2.FileSystemLoader([TEMPLATES, KERNEL_TEMPLATES]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    found.filters |= {f.__name__: f for f in (c_float, c_string, c_type, c_shape, c_value)}
    found.globals["require"] = require
    return found


def render(template: str, **values: object) -> str:
    return environment().get_template(f"{template}.j2").render(values).rstrip() + "\n"
