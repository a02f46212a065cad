"""Neural pitch tracking, compiled to C."""

from .import_paths import moved_module

# isort: split
from .codegen.errors import InputError
from .inputs.notices import InputWarning
from .tracker import Track, Tracker, track

__all__ = ["InputError", "InputWarning", "Track", "Tracker", "track"]
__getattr__ = moved_module
