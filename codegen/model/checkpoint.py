"""The checkpoint: one safetensors file. See docs/checkpoint.md."""

import dataclasses
import hashlib
import importlib
import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ..base.errors import InputError
from ..base.settings import build, unknown
from ..base.sources import ROOT
from . import tensorfile
from .config import Config, Tensors
from .decoding import Decoding, check_cells

FORMAT_VERSION = 3  # earlier formats lack some settings, whose defaults are what they meant
CHECKSUMS_SINCE = 3
METADATA_KEY = "frcn"
CHECKSUMS_KEY = "crc32"
DEFAULT_MODEL = "lowrank"
GOLDEN_FRAMES = 16
HOW_TO_IMPORT = "if it is your own network, export it with torch.onnx.export and run `frcn import` on that"
PYTORCH_MARKS = (b"PK\x03\x04", b"\x80\x02\x8a\x0a")  # a zip archive, or the older pickle


@dataclass(frozen=True)
class Metadata:
    format: int
    model: Config
    decoder: Decoding = field(default_factory=Decoding)
    tuned: tuple[Literal["int8", "int4"], ...] = ()
    int8_trained: bool = False  # trained for int8 arithmetic, which may then be its default
    refined: bool = False  # whether it has the tensors of a refiner
    cells: int = 0  # of the refiner's memory

    def __post_init__(self) -> None:
        check_cells(self.cells)


@dataclass(frozen=True)
class Checkpoint:
    config: Config
    decoding: Decoding
    tensors: Tensors  # the model's, and the golden inputs and outputs
    tuned: Mapping[str, Tensors]  # the same again for each width that has weights of its own
    digest: str
    int8_trained: bool
    refiner: Tensors | None = None

    def tensors_for(self, width: str) -> Tensors:
        return self.tuned.get(width, self.tensors)

    def decode(self, frames: np.ndarray, logits: np.ndarray, voicing: np.ndarray) -> Any:
        """`stages.decoder.decode` with this model's settings, for programs that were written against it."""
        decode = importlib.import_module("..stages.decoder", __package__).decode
        return decode(self.config.transform, self.decoding, frames, logits, voicing, self.refiner)


def tensor_shapes(config: Config) -> dict[str, tuple[int, ...]]:
    return config.shapes() | {
        "golden.audio": (GOLDEN_FRAMES * config.transform.hop,),
        "golden.frames": (GOLDEN_FRAMES, config.transform.bins),
        "golden.logits": (GOLDEN_FRAMES, config.transform.bins),
        "golden.voicing": (GOLDEN_FRAMES,),
    }


def check_tensors(tensors: Tensors, shapes: Mapping[str, tuple[int, ...]]) -> None:
    for name, shape in shapes.items():
        if name not in tensors:
            raise InputError(f"tensor '{name}' is missing")
        if tensors[name].shape != shape:
            raise InputError(f"tensor '{name}' has shape {tensors[name].shape}, expected {shape}")
        if not np.isfinite(tensors[name]).all():
            raise InputError(f"tensor '{name}' holds a value that is not finite")
        if name.endswith("running_var") and tensors[name].min() < 0:
            raise InputError(f"tensor '{name}' holds a negative variance")
    if extra := sorted(set(tensors) - set(shapes)):
        raise InputError(f"tensor '{extra[0]}' is not part of this model")


def checksum(tensor: np.ndarray) -> int:
    return zlib.crc32(np.asarray(tensor, "<f4").tobytes())


def check_checksums(tensors: Tensors, text: str | None) -> None:
    try:
        stored = dict(json.loads(text or ""))
    except (TypeError, ValueError, RecursionError):
        raise InputError("the checksums of its tensors are missing or damaged") from None
    for name, tensor in tensors.items():
        if stored.get(name) != checksum(tensor):
            raise InputError(f"tensor '{name}' does not match its checksum: it has been corrupted or edited")


def parse_metadata(header: dict) -> Metadata:
    try:
        table = json.loads(header["__metadata__"][METADATA_KEY])
        version = table["format"]
    except (KeyError, TypeError, ValueError, RecursionError):
        raise InputError(
            f"not an frcn checkpoint: its metadata has no format version; {HOW_TO_IMPORT}"
        ) from None
    if type(version) is int and version > FORMAT_VERSION:
        raise InputError(
            f"format version {version} is newer than this release reads ({FORMAT_VERSION}); upgrade frcn"
        )
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(f"unknown format version {version!r}")
    return build(Metadata, table)


def parse(data: bytes) -> Checkpoint:
    if data.startswith(PYTORCH_MARKS):
        raise InputError("a PyTorch file; make a checkpoint of it with `frcn export`")
    header, body = tensorfile.parse_header(data)
    metadata = parse_metadata(header)
    checksums = header.pop("__metadata__").get(CHECKSUMS_KEY)
    shapes = tensor_shapes(metadata.model)
    every = shapes | {f"{w}.{name}": s for w in metadata.tuned for name, s in shapes.items()}
    refiner_shapes = metadata.decoder.refiner.shapes(metadata.cells) if metadata.refined else {}
    every |= refiner_shapes
    # An extra tensor is refused by its name alone, so its bytes need not be read.
    found = {
        name: tensorfile.parse_tensor(name, entry, body) if name in every else np.empty(0)
        for name, entry in header.items()
    }
    check_tensors(found, every)
    if metadata.format >= CHECKSUMS_SINCE:
        check_checksums(found, checksums)
    tuned = {str(w): {name: found[f"{w}.{name}"] for name in shapes} for w in metadata.tuned}
    digest = hashlib.sha256(data).hexdigest()[:16]
    tensors = {name: found[name] for name in shapes}
    refining = {name: found[name] for name in refiner_shapes} or None
    return Checkpoint(
        metadata.model, metadata.decoder, tensors, tuned, digest, metadata.int8_trained, refining
    )


def serialized(metadata: Metadata, tensors: Tensors) -> bytes:
    """The bytes of a checkpoint. What could not be read back is refused."""
    texts = {
        METADATA_KEY: json.dumps(dataclasses.asdict(metadata)),
        CHECKSUMS_KEY: json.dumps({name: checksum(tensors[name]) for name in sorted(tensors)}),
    }
    data = tensorfile.serialized(tensors, texts)
    parse(data)
    return data


def is_pytorch_file(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(4) in PYTORCH_MARKS
    except OSError:
        return False


def shipped_models() -> list[str]:
    return sorted(path.stem for path in (ROOT / "models").glob("*.safetensors"))


def locate(model: str | Path) -> Path:
    """The file of a shipped model's name or of a path."""
    if str(model) in shipped_models() and not isinstance(model, Path):
        return ROOT / "models" / f"{model}.safetensors"
    path = Path(model)
    if path.exists():
        return path
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"{path}: no such checkpoint")
    raise InputError(unknown("model", str(model), shipped_models()))


def read_checkpoint(model: str | Path) -> Checkpoint:
    path = locate(model)
    try:
        return parse(tensorfile.read_bytes(path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
