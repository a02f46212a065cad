"""The generated C as a library for this machine."""

from ..import_paths import moved_modules_of

__getattr__ = moved_modules_of(__name__)
