"""Warnings about input that can be read, but may not be what its user thinks it is."""

import sys
import warnings
from collections.abc import Callable
from types import FrameType

Notice = Callable[[str], None]  # takes a warning about the input at hand


class InputWarning(UserWarning):
    """The message names what was noticed, and the remedy."""


def warn(message: str) -> None:
    """The warning points at the first caller outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "frcn":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)
