"""The networks in PyTorch, and their training. Nothing else in frcn imports torch."""

from .model import Network
from .storage import load, save

__all__ = ["Network", "load", "save"]
