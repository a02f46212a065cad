"""Counting instructions under emulation, and estimating cycles from them."""
