#!/usr/bin/env python3
"""Builds the wheels for Linux, Windows and macOS, on any of them. Needs frcn's `wheels` extra."""

import argparse
import importlib.util
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent


class Platform(NamedTuple):
    tag: str
    os: str
    machine: str
    zig_target: str  # with the oldest system that the tag promises

    @property
    def compiler(self) -> list[str]:
        return [sys.executable, "-m", "ziglang", "cc", "-target", self.zig_target]


PLATFORMS = {
    "linux-x86-64": Platform("manylinux_2_17_x86_64", "linux", "x86_64", "x86_64-linux-gnu.2.17"),
    "linux-aarch64": Platform("manylinux_2_17_aarch64", "linux", "aarch64", "aarch64-linux-gnu.2.17"),
    "windows-x86-64": Platform("win_amd64", "win32", "x86_64", "x86_64-windows-gnu"),
    "macos-x86-64": Platform("macosx_11_0_x86_64", "darwin", "x86_64", "x86_64-macos.11.0"),
    "macos-arm64": Platform("macosx_11_0_arm64", "darwin", "aarch64", "aarch64-macos.11.0"),
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "platforms", nargs="*", metavar="PLATFORM", help=f"{', '.join(PLATFORMS)} (default: all)"
    )
    parser.add_argument("--output-dir", type=Path, default=ROOT / "dist", metavar="DIR", help="default: dist")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.platforms if name not in PLATFORMS]:
        parser.error(f"unknown platform {unknown[0]}; choose from {', '.join(PLATFORMS)}")
    if not all(map(importlib.util.find_spec, ("hatchling", "ziglang"))):
        parser.error("this needs hatchling and ziglang: pip install '.[wheels]'")
    command = [sys.executable, "-m", "hatchling", "build", "--target", "wheel"]
    command += ["--directory", str(arguments.output_dir.absolute())]
    for name in arguments.platforms or PLATFORMS:
        if status := subprocess.call(command, cwd=ROOT, env=os.environ | {"FRCN_WHEEL_PLATFORM": name}):
            return status
    return 0


if __name__ == "__main__":
    sys.exit(main())
