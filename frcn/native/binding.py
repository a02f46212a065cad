"""A compiled library's functions and structs, for ctypes."""

import ctypes
from pathlib import Path

from ..codegen.errors import InputError
from .state_pool import State, new_state


class COptions(ctypes.Structure):
    _fields_ = (
        ("rate", ctypes.c_uint32),
        ("lag", ctypes.c_uint32),
        ("fmin", ctypes.c_float),
        ("fmax", ctypes.c_float),
        ("threshold", ctypes.c_float),
        ("silence", ctypes.c_float),
    )


class Library:
    """The functions of frcn.h and binding.c. ctypes lets go of the GIL around each call."""

    def __init__(self, path: Path) -> None:
        try:
            self.c = c = ctypes.CDLL(str(path))
        except OSError as error:
            raise InputError(f"{error}; delete that file to have it compiled again") from None
        pointer, size = ctypes.c_void_p, ctypes.c_size_t
        for function, result, arguments in (
            (c.frcn_defaults, COptions, ()),
            (c.frcn_init, ctypes.c_int, (pointer, pointer)),
            (c.frcn_flush, size, (pointer, pointer)),
            (c.frcn_self_test, ctypes.c_int, (pointer, pointer)),
            (c.frcn_each_features, None, (pointer, pointer, size, pointer)),
            (c.frcn_each_logits, None, (pointer, pointer, size, pointer, pointer)),
        ):
            function.restype, function.argtypes = result, arguments
        sizes = (ctypes.c_uint32 * 6).in_dll(c, "frcn_sizes")
        self.state_bytes, self.kept_bytes, self.flush_pitches, self.max_lag = sizes[:4]
        self.resampler_bytes, self.resampler_slack = sizes[4:]
        if not c.frcn_self_test(self.new_state(), None):
            raise InputError(f"{path} fails the golden gate: it does not compute what PyTorch did")

    def new_state(self) -> State:
        return new_state(self.state_bytes)
