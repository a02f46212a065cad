"""From what a user names (a shipped model, a checkpoint or a state dict) to a checkpoint and its options."""

import hashlib
from pathlib import Path
from typing import cast

from .codegen.base.errors import InputError
from .codegen.board import Board
from .codegen.model import tensorfile
from .codegen.model.checkpoint import FORMAT_VERSION, Checkpoint, is_pytorch_file, locate, read_checkpoint
from .codegen.network.isa import Arith
from .codegen.options import Options, default_arith
from .native.cache import cache_folder
from .native.targets import best_target


def checkpoint_file(model: str | Path) -> Path:
    """A state dict has no golden outputs, so PyTorch makes a checkpoint of it, once."""
    path = locate(model)
    if path.suffix.lower() == ".onnx":
        raise InputError(f"{path}: make a checkpoint of an ONNX file with `frcn import`; see docs/import.md")
    if not is_pytorch_file(path):
        return path
    try:
        digest = hashlib.sha256(tensorfile.read_bytes(path)).hexdigest()[:24]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    converted = cache_folder("checkpoints") / f"{digest}-{FORMAT_VERSION}.safetensors"
    if not converted.exists():
        try:
            from .training import load, save
        except ImportError:
            raise InputError(
                f"{path}: reading a PyTorch file needs torch; install frcn's train extra. If it is your own "
                "network, export it with torch.onnx.export and run `frcn import` on that; see docs/import.md"
            ) from None
        save(load(path), converted)
    return converted


def open_model(model: str | Path) -> Checkpoint:
    return read_checkpoint(checkpoint_file(model))


def options_for(
    board: Board, checkpoint: Checkpoint, width: str, arith: str | None, policy: str = "nf"
) -> Options:
    """Without `arith`, the board's default, which for the host depends on this processor."""
    fast_int8 = board.facts.family == "host" and best_target().prefers_int8(checkpoint.config)
    return Options(width, cast(Arith, arith or default_arith(board, checkpoint, width, fast_int8)), policy)
