"""The generated C as a shared library for this machine: prebuilt, cached, or compiled now."""

import hashlib
import os
import platform
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from ..codegen.board import read_board
from ..codegen.checkpoint import DEFAULT_MODEL, Checkpoint, read_checkpoint
from ..codegen.kernel import Kernel
from ..codegen.options import DEFAULT_WIDTH, Options, default_arith
from ..codegen.sources import generator_files
from .binding import COptions as COptions
from .binding import Library as Library
from .cache import cache_folder, locked
from .compiler import compile_library
from .targets import Target, best_target, targets

BINDINGS = sorted(Path(__file__).parent.glob("*.c"))
BINDING = Path(__file__).with_name("binding.c")
PREBUILT = Path(__file__).parent.with_name("prebuilt")
FLAGS = ("-std=c11", "-O2", "-fno-math-errno", "-ffp-contract=off", "-fno-asynchronous-unwind-tables", "-s")
# Padding each segment to a page would add an eighth to the file, and nothing runs at load or exit.
LINUX_FLAGS = ("-Wl,-z,noseparate-code", "-Wl,-z,norelro", "-nostartfiles") if sys.platform == "linux" else ()


def host_kernel(options: Options, target: Target) -> Kernel:
    return next(kernel for kernel in read_board("host").kernels(options.arith) if kernel.isa == target.isa)


def file_name(checkpoint: Checkpoint, options: Options, kernel: Kernel, flags: Sequence[str]) -> str:
    digest = hashlib.sha256(repr((checkpoint.digest, options, kernel, flags, platform.machine())).encode())
    for path in (*generator_files(), *BINDINGS):
        digest.update(path.read_bytes())
    return f"{digest.hexdigest()[:24]}.so"


def flags_for(target: Target) -> list[str]:
    return [*FLAGS, *LINUX_FLAGS, *target.flags.split()]


def build(
    checkpoint: Checkpoint, options: Options, kernel: Kernel, flags: Sequence[str], library: Path
) -> None:
    from ..codegen.generate import generate, write_folder  # Jinja2 is slow to import, and rarely needed

    with tempfile.TemporaryDirectory() as scratch:
        write_folder(generate(checkpoint, options, [kernel]), Path(scratch))
        compile_library([*sorted(Path(scratch).glob("*.c")), *BINDINGS], [*flags, f"-I{scratch}"], library)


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
