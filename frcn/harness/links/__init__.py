"""Talking to a board: its serial line, its shell and its monitor."""
