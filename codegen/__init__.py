"""Checkpoint in, C out. Needs only NumPy and Jinja2."""

import importlib
import sys

if __name__ == "codegen":  # a second copy would have classes of its own
    sys.modules[__name__] = importlib.import_module("frcn.codegen")
else:
    from ..import_paths import moved_modules_of

    __getattr__ = moved_modules_of(__name__)
