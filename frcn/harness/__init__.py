"""Builds images, puts them on boards, and gates and times them."""

from ..import_paths import moved_modules_of

__getattr__ = moved_modules_of(__name__)
