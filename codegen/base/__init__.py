"""Errors, files, text and settings: what every other part stands on."""
