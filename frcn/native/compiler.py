"""The host's C compiler."""

import hashlib
import os
import shlex
import shutil
import subprocess
from collections.abc import Iterable, Sequence
from pathlib import Path

from ..codegen.base.errors import InputError
from ..codegen.base.files import replacing, scratch_folder
from . import zig
from .system import HERE
from .system import cpu_flags as cpu_flags

NATIVE = "-march=native" if HERE.machine.startswith("x86_64") else "-mcpu=native"
# On Windows, Clang expects Microsoft's linker, and GCC misaligns the vectors that it spills.
USUAL_NAMES = () if HERE.os == "win32" else ("cc", "gcc", "clang")
HOW_TO_INSTALL = {"linux": "sudo apt-get install gcc", "darwin": "xcode-select --install"}


class CompilerError(InputError):
    """There is no compiler, or it failed."""


def named_compiler(text: str) -> list[str]:
    try:
        words = [text] if shutil.which(text) else shlex.split(text, posix=HERE.os != "win32")
    except ValueError as error:
        raise CompilerError(f"CC is {text!r}, which is not a command: {str(error).lower()}") from None
    words = [word.strip('"') for word in words] if HERE.os == "win32" else words
    if not words or not shutil.which(words[0]):
        raise CompilerError(
            f"this needs a C compiler, and CC is {text!r}, which was not found or cannot be run; "
            "name GCC or Clang in CC, or unset it"
        )
    return words


def compiler() -> list[str]:
    if os.environ.get("CC"):
        return named_compiler(os.environ["CC"])
    if name := next(filter(shutil.which, USUAL_NAMES), None):
        return [name]
    if HERE.os not in HOW_TO_INSTALL and zig.folder():
        return list(zig.COMMAND)
    how = HOW_TO_INSTALL.get(HERE.os, "pip install ziglang")
    raise CompilerError(f"this needs a C compiler, and none was found; install one ({how}) or name it in CC")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def native_key(parts: Iterable[bytes]) -> str:
    """A cache key for code built from `parts` for this CPU. Homes are shared between machines."""
    digest = hashlib.sha256(" ".join([*HERE, *sorted(cpu_flags())]).encode())
    for part in parts:
        digest.update(hashlib.sha256(part).digest())
    return digest.hexdigest()[:24]


def compile_library(
    sources: Sequence[Path], flags: Sequence[str], library: Path, command: Sequence[str] = ()
) -> None:
    """`command` takes the place of the host's compiler."""
    words = list(command or compiler())
    name, flags = shlex.join(words), [*flags, "-lm"]
    flags = zig.flags_for(words, flags) if "ziglang" in words else flags
    # Linkers for Windows leave other files beside the library.
    with scratch_folder() as scratch:
        built = scratch / library.name
        words += ["-shared", "-fPIC", *map(str, sources), *flags, "-o", str(built)]
        try:
            done = subprocess.run(words, stdin=subprocess.DEVNULL, capture_output=True, errors="replace")
        except OSError as error:
            raise CompilerError(
                f"the C compiler ({name}) cannot be run: {error.strerror}; check CC"
            ) from None
        if done.returncode or not built.is_file():
            said = done.stderr[-4000:].strip() or "it wrote no library and no message; check CC"
            raise CompilerError(f"the C compiler failed ({name}):\n{said}")
        with replacing(library) as placed:
            shutil.copy(built, placed)
