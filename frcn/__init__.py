"""Neural pitch tracking, compiled to C."""

from .codegen.errors import InputError
from .tracker import Track, Tracker, track

__all__ = ["InputError", "Track", "Tracker", "track"]
