"""Checkpoint in, C out. Needs NumPy and Jinja2, and nothing else of frcn."""
