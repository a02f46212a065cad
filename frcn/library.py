"""The generated C as a shared library for this machine: prebuilt, cached, or compiled now."""

import ctypes
import hashlib
import os
import platform
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from .codegen.board import read_board
from .codegen.checkpoint import DEFAULT_MODEL, Checkpoint, read_checkpoint
from .codegen.errors import InputError
from .codegen.kernel import Kernel
from .codegen.options import DEFAULT_WIDTH, Options, default_arith
from .codegen.sources import generator_files
from .compiler import compile_library
from .paths import cache_folder, locked
from .state_pool import State, new_state
from .targets import Target, best_target, targets

BINDING = Path(__file__).with_name("binding.c")
PREBUILT = Path(__file__).with_name("prebuilt")
FLAGS = ("-std=c11", "-O2", "-fno-math-errno", "-ffp-contract=off", "-fno-asynchronous-unwind-tables", "-s")
# Padding each segment to a page would add an eighth to the file, and nothing runs at load or exit.
LINUX_FLAGS = ("-Wl,-z,noseparate-code", "-Wl,-z,norelro", "-nostartfiles") if sys.platform == "linux" else ()


def host_kernel(options: Options, target: Target) -> Kernel:
    return next(kernel for kernel in read_board("host").kernels(options.arith) if kernel.isa == target.isa)


def file_name(checkpoint: Checkpoint, options: Options, kernel: Kernel, flags: Sequence[str]) -> str:
    digest = hashlib.sha256(repr((checkpoint.digest, options, kernel, flags, platform.machine())).encode())
    for path in (*generator_files(), BINDING):
        digest.update(path.read_bytes())
    return f"{digest.hexdigest()[:24]}.so"


def flags_for(target: Target) -> list[str]:
    return [*FLAGS, *LINUX_FLAGS, *target.flags.split()]


def build(
    checkpoint: Checkpoint, options: Options, kernel: Kernel, flags: Sequence[str], library: Path
) -> None:
    from .codegen.generate import generate, write_folder  # Jinja2 is slow to import, and rarely needed

    with tempfile.TemporaryDirectory() as scratch:
        write_folder(generate(checkpoint, options, [kernel]), Path(scratch))
        compile_library([*sorted(Path(scratch).glob("*.c")), BINDING], [*flags, f"-I{scratch}"], library)


def library_file(checkpoint: Checkpoint, options: Options, kernel: Kernel | None = None) -> Path:
    target = best_target()
    kernel, flags = kernel or host_kernel(options, target), flags_for(target)
    name = file_name(checkpoint, options, kernel, flags)
    if (PREBUILT / name).exists():
        return PREBUILT / name
    path = cache_folder("libraries", hashlib.sha256(os.environ.get("CC", "").encode()).hexdigest()[:8]) / name
    if not path.exists():
        with locked(path):
            if not path.exists():
                build(checkpoint, options, kernel, flags, path)
    return path


def prebuild_default(folder: Path) -> None:
    """The libraries that a wheel carries, with the kernels of board.toml: a tuning is one machine's."""
    checkpoint, host = read_checkpoint(DEFAULT_MODEL), read_board("host")
    for target in targets().values():
        options = Options(arith=default_arith(host, checkpoint, DEFAULT_WIDTH, target.fast_int8))
        kernel = next(k for k in host.facts.kernel if (k.isa, k.arith) == (target.isa, options.arith))
        flags = flags_for(target)
        build(checkpoint, options, kernel, flags, folder / file_name(checkpoint, options, kernel, flags))


class COptions(ctypes.Structure):
    _fields_ = (
        ("rate", ctypes.c_uint32),
        ("lag", ctypes.c_uint32),
        ("fmin", ctypes.c_float),
        ("fmax", ctypes.c_float),
        ("threshold", ctypes.c_float),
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
        self.state_bytes, self.flush_pitches, self.max_lag = (ctypes.c_uint32 * 3).in_dll(c, "frcn_sizes")
        if not c.frcn_self_test(self.new_state(), None):
            raise InputError(f"{path} fails the golden gate: it does not compute what PyTorch did")

    def new_state(self) -> State:
        return new_state(self.state_bytes)
