"""The generated C as a shared library for this machine: prebuilt, cached, or compiled now."""

import hashlib
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from ..codegen.base.files import scratch_folder
from ..codegen.base.sources import generator_files
from ..codegen.board import read_board
from ..codegen.model.checkpoint import DEFAULT_MODEL, Checkpoint, read_checkpoint
from ..codegen.network.isa import Kernel
from ..codegen.options import DEFAULT_WIDTH, Options, default_arith
from .binding import COptions as COptions
from .binding import Library as Library
from .cache import cache_folder, is_intact, locked, seal, unusable
from .compiler import compile_library, usable_cores
from .system import HERE, System
from .targets import Target, best_target, targets

BINDINGS = sorted(Path(__file__).parent.glob("*.c"))
BINDING = Path(__file__).with_name("binding.c")
PREBUILT = Path(__file__).parent.with_name("prebuilt")
FLAGS = ("-std=c11", "-O2", "-fno-math-errno", "-ffp-contract=off", "-fno-asynchronous-unwind-tables", "-s")
# Padding each segment to a page would add an eighth to the file, and nothing runs at load or exit.
LINUX_FLAGS = ("-Wl,-z,noseparate-code", "-Wl,-z,norelro", "-nostartfiles")
# A dylib would otherwise be named after the scratch folder that it was built in.
SYSTEM_FLAGS = {"linux": LINUX_FLAGS, "darwin": ("-Wl,-install_name,@rpath/frcn.dylib",)}


def host_kernel(options: Options, target: Target) -> Kernel:
    return next(kernel for kernel in read_board("host").kernels(options.arith) if kernel.isa == target.isa)


def file_name(
    checkpoint: Checkpoint, options: Options, kernel: Kernel, flags: Sequence[str], system: System = HERE
) -> str:
    """The same wherever it is worked out: systems sort paths and end lines in their own ways."""
    digest = hashlib.sha256(repr((checkpoint.digest, options, kernel, list(flags), system)).encode())
    for source in sorted(
        path.read_bytes().replace(b"\r\n", b"\n") for path in (*generator_files(), *BINDINGS)
    ):
        digest.update(source)
    return digest.hexdigest()[:24] + system.library_suffix


def flags_for(target: Target, system: System = HERE) -> list[str]:
    return [*FLAGS, *SYSTEM_FLAGS.get(system.os, ()), *target.flags.split()]


def few_units(folder: Path) -> list[Path]:
    """A generated folder as two files to compile, since x86's intrinsics are slow to read."""
    network, others = folder / "frcn_network.c", folder / "others.c"
    names = sorted(path.name for path in folder.glob("frcn_*.c") if path != network)
    others.write_text("".join(f'#include "{name}"\n' for name in names), encoding="utf-8")
    return [network, others]


def build(
    checkpoint: Checkpoint,
    options: Options,
    kernel: Kernel,
    flags: Sequence[str],
    library: Path,
    compiler: Sequence[str] = (),
) -> None:
    from ..codegen.generate import generate, write_folder  # Jinja2 is slow to import, and rarely needed

    with scratch_folder() as scratch:
        write_folder(generate(checkpoint, options, [kernel]), scratch)
        compile_library([*few_units(scratch), *BINDINGS], [*flags, f"-I{scratch}"], library, compiler)
    seal(library)


def library_file(checkpoint: Checkpoint, options: Options, kernel: Kernel | None = None) -> Path:
    target = best_target()
    kernel, flags = kernel or host_kernel(options, target), flags_for(target)
    name = file_name(checkpoint, options, kernel, flags)
    if is_intact(PREBUILT / name):
        return PREBUILT / name
    compiler_key = hashlib.sha256(os.fsencode(os.environ.get("CC", ""))).hexdigest()[:8]
    path = cache_folder("libraries", compiler_key) / name
    if not is_intact(path):
        with locked(path):
            try:
                if not is_intact(path):
                    build(checkpoint, options, kernel, flags, path)
            except OSError as error:
                raise unusable(error) from None
    return path


def prebuild(
    folder: Path,
    models: Sequence[str],
    system: System = HERE,
    compiler: Sequence[str] = (),
    only: Sequence[str] = (),
) -> None:
    """The libraries that a wheel carries, for every instruction set or for `only` these."""
    host = read_board("host")
    chosen = [target for name, target in targets(system).items() if not only or name in only]

    def build_one(checkpoint: Checkpoint, target: Target) -> None:
        fast_int8 = target.prefers_int8(checkpoint.config)
        options = Options(arith=default_arith(host, checkpoint, DEFAULT_WIDTH, fast_int8))
        # The kernels of board.toml, since a tuning is one machine's.
        kernel = next(k for k in host.facts.kernel if (k.isa, k.arith) == (target.isa, options.arith))
        flags = flags_for(target, system)
        library = folder / file_name(checkpoint, options, kernel, flags, system)
        build(checkpoint, options, kernel, flags, library, compiler)

    with ThreadPoolExecutor(usable_cores()) as pool:
        builds = [
            pool.submit(build_one, read_checkpoint(model), target) for model in models for target in chosen
        ]
        for built in builds:
            built.result()


def prebuild_default(folder: Path) -> None:
    prebuild(folder, [DEFAULT_MODEL])
