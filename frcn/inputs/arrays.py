"""What audio libraries hand over (arrays, tensors, lists and buffers) as (samples, channels)."""

import array as typed_array
from typing import Any, NamedTuple

import numpy as np

from ..codegen.base.errors import InputError

MOST_ARRAY_CHANNELS = 64
MOST_LEADING_CHANNELS = 8  # more rows than this are likely to be a batch of recordings
BYTES_REMEDY = (
    "bytes do not say how their samples are encoded; pass np.frombuffer(data, np.int16), or the type "
    "that the stream was opened with, and add .reshape(-1, channels) if it has several"
)


def is_untyped(samples: Any) -> bool:
    """Whether it is a buffer of plain bytes, as PyAudio and sounddevice's raw streams give."""
    if isinstance(samples, np.ndarray | np.generic | typed_array.array):
        return False
    try:
        with memoryview(samples) as view:
            return view.format.lstrip("@=<>!") in ("B", "c")
    except (TypeError, ValueError, BufferError):
        return False


def from_tensor(tensor: Any) -> np.ndarray:
    """NumPy has no bfloat16, and takes no tensor that is in a graph or on another device."""
    tensor = tensor.detach().cpu()
    return (tensor.float() if tensor.is_floating_point() else tensor).resolve_neg().numpy()


def as_array(samples: Any) -> np.ndarray:
    if is_untyped(samples):
        raise InputError(BYTES_REMEDY)
    try:
        if hasattr(samples, "detach") and hasattr(samples, "is_floating_point"):
            array = from_tensor(samples)
        else:
            array = samples.filled(0) if hasattr(samples, "filled") else np.asarray(samples)
    except (TypeError, ValueError, RuntimeError, OverflowError) as error:
        raise InputError(
            f"samples must be one array of numbers, not this {type(samples).__name__}: {error}"
        ) from None
    if array.dtype.kind == "V" and array.dtype.name == "bfloat16":  # as JAX has it
        return array.astype(np.float32)
    if array.dtype.kind in "SU" and not array.ndim:
        raise InputError("samples must be floats or integers, not text; read a file with soundfile.read")
    if array.dtype.kind not in "fiu":
        raise InputError(f"samples must be floats or integers, not {array.dtype}")
    return array


class Arrangement(NamedTuple):
    """Where the channels of a two-dimensional array are."""

    axis: int
    channels: int


def arrangement_of(shape: tuple[int, ...], most_channels: int) -> Arrangement:
    """soundfile and sounddevice put the samples first; torchaudio and librosa put the channels first."""
    rows, columns = shape
    could_lead = 0 < rows <= MOST_LEADING_CHANNELS
    if 0 < columns <= most_channels and not (could_lead and columns > MOST_LEADING_CHANNELS):
        return Arrangement(1, columns)
    if could_lead and (rows == 1 or not 0 < columns <= most_channels):
        return Arrangement(0, rows)
    if could_lead:
        raise InputError(
            f"cannot tell the samples from the channels in the shape {shape}; pass a longer block"
        )
    raise InputError(
        f"samples must have the shape (samples,), (samples, channels) or, with at most "
        f"{MOST_LEADING_CHANNELS} channels, (channels, samples), not {shape}"
    )
