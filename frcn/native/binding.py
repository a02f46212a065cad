"""A compiled library's functions and structs, for ctypes."""

import ctypes
from pathlib import Path

from ..codegen.base.errors import InputError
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


class CReport(ctypes.Structure):
    _fields_ = (
        ("logit_error", ctypes.c_float),
        ("feature_error", ctypes.c_float),
        ("cents_error", ctypes.c_float),
        ("wrong_bins", ctypes.c_uint32),
        ("damaged_weights", ctypes.c_uint32),
        ("stage", ctypes.c_char_p),
    )


class Library:
    """The functions of frcn.h and binding.c. ctypes lets go of the GIL around each call."""

    def __init__(self, path: Path) -> None:
        try:
            self.c = ctypes.CDLL(str(path))
            self._declare()
        except OSError as error:
            remedy = "if programs may not run from that folder, name another in FRCN_CACHE"
            raise InputError(f"{error}; {remedy}") from None
        except (AttributeError, ValueError):
            raise InputError(f"{path} lacks frcn's functions; check CC") from None
        report = CReport()
        if not self.c.frcn_self_test(self.new_state(), ctypes.byref(report)):
            stage = report.stage.decode()
            raise InputError(f"{path} fails the golden gate: the first stage that differs is {stage}")

    def _declare(self) -> None:
        c = self.c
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

    def new_state(self) -> State:
        return new_state(self.state_bytes)
