"""Reads and writes float32 safetensors files with NumPy alone, so that a firmware build needs no more."""

import json
import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..base.errors import InputError

MAX_BYTES = 64 << 20
MAX_HEADER_BYTES = 1 << 20


def parse_header(data: bytes) -> tuple[dict, bytes]:
    length = int.from_bytes(data[:8], "little")
    if len(data) < 9:
        raise InputError(f"truncated: only {len(data)} bytes")
    if data[8:9] != b"{":
        raise InputError("not a safetensors file")
    if length > MAX_HEADER_BYTES:
        raise InputError(f"its header of {length} bytes is over the limit of {MAX_HEADER_BYTES}")
    if 8 + length > len(data):
        raise InputError(f"truncated: the header needs {8 + length} bytes, found {len(data)}")
    try:
        return json.loads(data[8 : 8 + length]), data[8 + length :]
    except (ValueError, RecursionError) as error:
        raise InputError(f"the header is damaged: {error}") from None


def parse_tensor(name: str, entry: dict, body: bytes) -> np.ndarray:
    try:
        kind, shape, (start, end) = entry["dtype"], entry["shape"], entry["data_offsets"]
        sound = len(shape) <= 8 and all(type(n) is int and 0 <= n < 2**31 for n in (*shape, start, end))
    except (KeyError, TypeError, ValueError):
        sound = False
    if not sound:
        raise InputError(f"the header entry of tensor '{name}' is damaged")
    if kind != "F32":
        raise InputError(f"tensor '{name}' is {kind}; checkpoints hold F32")
    if end - start != 4 * math.prod(shape):
        raise InputError(f"tensor '{name}' has {end - start} bytes, which is not shape {shape}")
    if end > len(body):
        raise InputError(f"truncated inside tensor '{name}'")
    return np.frombuffer(body[start:end], "<f4").reshape(shape)


def serialized(tensors: Mapping[str, np.ndarray], metadata: Mapping[str, str]) -> bytes:
    """In a fixed order, so that the same model gives the same bytes."""
    header: dict[str, object] = {"__metadata__": dict(metadata)}
    body = bytearray()
    for name in sorted(tensors):
        start = len(body)
        body += np.asarray(tensors[name], "<f4").tobytes()
        header[name] = {"dtype": "F32", "shape": tensors[name].shape, "data_offsets": (start, len(body))}
    text = json.dumps(header, separators=(",", ":")).encode()
    text += b" " * (-len(text) % 8)
    return len(text).to_bytes(8, "little") + text + body


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(str(error.strerror)) from None
    if len(data) > MAX_BYTES:
        raise InputError(f"larger than the limit of {MAX_BYTES >> 20} MiB")
    return data
