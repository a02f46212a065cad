"""The operating system and processor that a library is for."""

import platform
import sys
import sysconfig
from functools import cache
from typing import NamedTuple

from numpy._core._multiarray_umath import __cpu_features__

SUFFIXES = {"win32": ".dll", "darwin": ".dylib"}
MACHINES = {"amd64": "x86_64", "arm64": "aarch64"}
LINUX_NAMES = {"fma3": "fma", "avx512vnni": "avx512_vnni"}  # of the features that NumPy calls otherwise


class System(NamedTuple):
    os: str  # as sys.platform has it
    machine: str

    @property
    def library_suffix(self) -> str:
        return SUFFIXES.get(self.os, ".so")


def this_system() -> System:
    """That of this process, which may be emulated, or have 32 bits under a kernel of 64."""
    name = sysconfig.get_platform().removeprefix("win-") if sys.platform == "win32" else platform.machine()
    machine = MACHINES.get(name.lower(), name.lower())
    return System(sys.platform, machine if sys.maxsize > 2**32 else f"{machine}, 32-bit")


HERE = this_system()


@cache
def cpu_flags() -> frozenset[str]:
    """The instruction sets that the processor has and the system lets programs use, by Linux's names."""
    names = [name.lower() for name, present in __cpu_features__.items() if present]
    return frozenset(LINUX_NAMES.get(name, name) for name in names)
