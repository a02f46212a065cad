"""Zig's Clang, from the ziglang package, which compiles for every system from any of them."""

import importlib.util
import sys
from collections.abc import Sequence
from pathlib import Path

from .system import HERE

COMMAND = (sys.executable, "-m", "ziglang", "cc")
SPELLED_OTHERWISE = {"-march=armv8.2-a+dotprod": "-mcpu=baseline+v8_2a+dotprod"}
UNKNOWN = ("-Wl,-z,noseparate-code", "-nostartfiles")


def folder() -> Path | None:
    spec = importlib.util.find_spec("ziglang")
    return Path(spec.origin).parent if spec and spec.origin else None


def windows_flags() -> list[str]:
    """The library needs only memcpy and its kin, and ntdll has those."""
    headers = Path(folder() or "", "lib/libc/include/any-windows-any")
    return ["-nostdlib", "-isystem", str(headers), "-DFRCN_OWN_DLL_ENTRY", "-lntdllcrt"]


def flags_for(command: Sequence[str], flags: Sequence[str]) -> list[str]:
    """GCC's flags as Zig takes them. Unless told otherwise, it builds for the processor that it runs on."""
    known = [SPELLED_OTHERWISE.get(flag, flag) for flag in flags if flag not in UNKNOWN]
    target = command[command.index("-target") + 1] if "-target" in command else HERE.os
    if "windows" in target or target == "win32":
        return ["-mcpu=baseline", *(flag for flag in known if flag != "-lm"), *windows_flags()]
    return ["-mcpu=baseline", *known, "-rtlib=none"]
