"""Neural pitch tracking, compiled to C."""

from .import_paths import moved_module

# isort: split
from .codegen.base.errors import InputError
from .inputs.notices import InputWarning
from .outputs.note import Note, NoteEvent
from .outputs.tuning import find_a4
from .tracker import Track, Tracker, track
from .transcription import NoteFinder, notes

__all__ = [
    "InputError",
    "InputWarning",
    "Note",
    "NoteEvent",
    "NoteFinder",
    "Track",
    "Tracker",
    "find_a4",
    "notes",
    "track",
]
__getattr__ = moved_module
