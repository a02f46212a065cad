"""Sounds that are made for training, with exact labels."""
