"""Checkpoint in, C out. Needs NumPy and Jinja2, and nothing else of frcn."""

import importlib
import sys

if __name__ == "codegen":  # a second copy would have classes of its own
    sys.modules[__name__] = importlib.import_module("frcn.codegen")
