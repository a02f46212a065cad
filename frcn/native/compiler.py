"""The host's C compiler, and a cache of what it has built."""

import hashlib
import os
import platform
import shlex
import shutil
import subprocess
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

from ..codegen.errors import InputError
from ..codegen.files import replacing

NATIVE = "-march=native" if platform.machine() in ("x86_64", "AMD64") else "-mcpu=native"


class CompilerError(InputError):
    """There is no compiler, or it failed."""


def compiler() -> list[str]:
    names = [os.environ["CC"]] if os.environ.get("CC") else ["cc", "gcc", "clang"]
    for words in map(shlex.split, names):
        if shutil.which(words[0]):
            return words
    raise CompilerError(
        f"this needs a C compiler, and {' or '.join(names)} was not found; "
        "install one (sudo apt-get install gcc) or name it in CC"
    )


@cache
def cpu_flags() -> frozenset[str]:
    """The instruction sets that Linux lists for this CPU; empty elsewhere."""
    try:
        with Path("/proc/cpuinfo").open() as lines:
            line = next((x for x in lines if x.startswith(("flags", "Features"))), "")
    except OSError:
        return frozenset()
    return frozenset(line.partition(":")[2].split())


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def native_key(parts: Iterable[bytes]) -> str:
    """A cache key for code built from `parts` for this CPU. Homes are shared between machines."""
    digest = hashlib.sha256(" ".join([platform.machine(), *sorted(cpu_flags())]).encode())
    for part in parts:
        digest.update(hashlib.sha256(part).digest())
    return digest.hexdigest()[:24]


def compile_library(sources: Sequence[Path], flags: Sequence[str], library: Path) -> None:
    with replacing(library) as scratch:
        command = [*compiler(), "-shared", "-fPIC", *map(str, sources), *flags, "-lm"]
        done = subprocess.run([*command, "-o", scratch], capture_output=True, text=True)
        if done.returncode:
            raise CompilerError(f"the C compiler failed:\n{done.stderr[-4000:]}")
