"""The networks in PyTorch, and their training. Nothing else in frcn imports torch."""

from ..import_paths import moved_modules_of
from .model import Network
from .storage import load, save

__all__ = ["Network", "load", "save"]
__getattr__ = moved_modules_of(__name__)
