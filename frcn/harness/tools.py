"""The programs that a board needs, and how to get those that are missing."""

import ast
import configparser
import os
import shutil
import sysconfig

from ..codegen.base.errors import InputError
from ..codegen.base.text import read_text
from ..codegen.board import Board
from .failures import HarnessError

PIP_PACKAGES = {"meson", "ninja", "pyocd"}
DEBIAN_PACKAGES = {
    "cc": "gcc",
    "x86_64-linux-gnu-gcc": "gcc-x86-64-linux-gnu",
    "aarch64-linux-gnu-gcc": "gcc-aarch64-linux-gnu libc6-dev-arm64-cross",
    "arm-none-eabi-gcc": "gcc-arm-none-eabi libnewlib-arm-none-eabi",
    "qemu-aarch64": "qemu-user",
    "qemu-x86_64": "qemu-user",
    "qemu-system-arm": "qemu-system-arm",
    "clang-19": "clang-19 lld-19 llvm-19 wasi-libc libclang-rt-19-dev-wasm32",
    "node": "nodejs",
    "openocd": "openocd",
    "ssh": "openssh-client",
    "llvm-mca": "llvm-19",
    "llvm-objdump": "llvm-19",
}


def search_path() -> str:
    """The PATH, and then this Python's scripts: pip puts Meson there, activated or not."""
    return os.pathsep.join([os.environ.get("PATH", os.defpath), sysconfig.get_path("scripts")])


def find(tool: str) -> str | None:
    names = [f"{tool}-{version}" for version in range(19, 30)] if tool.startswith("llvm-") else []
    return next(filter(None, (shutil.which(name, path=search_path()) for name in (*names, tool))), None)


def how_to_install(tool: str) -> str:
    if tool in PIP_PACKAGES:
        return f"pip install {tool}"
    return (
        f"sudo apt-get install {DEBIAN_PACKAGES[tool]}" if tool in DEBIAN_PACKAGES else "put it on the PATH"
    )


def require(tool: str, failure: type[HarnessError]) -> str:
    if not (path := find(tool)):
        raise failure(f"{tool} is missing: {how_to_install(tool)}")
    return path


def compiler_of(board: Board) -> str | None:
    """The board's C compiler, or None if its cross file computes the name."""
    if not board.cross_file:
        return os.environ.get("CC", "cc").split(" ")[0] or "cc"
    parser = configparser.ConfigParser(interpolation=None)
    try:
        parser.read_string(read_text(board.cross_file), str(board.cross_file))
        command = ast.literal_eval(parser["binaries"]["c"])
    except configparser.Error as error:
        raise InputError(str(error)) from None
    except (KeyError, ValueError, SyntaxError):
        return None
    return command if isinstance(command, str) else command[0]


def needed_by(board: Board) -> dict[str, str]:
    """Each tool, and what it is for."""
    emulator = (board.stand_in or board).facts.emulator
    tools = {"meson": "build", "ninja": "build"}
    if compiler := compiler_of(board):
        tools[compiler] = "build"
    if emulator and emulator.command:
        tools[emulator.command[0]] = "emulate"
    if board.facts.flash.openocd or board.facts.flash.pyocd:
        tools["openocd" if board.facts.flash.openocd else "pyocd"] = "flash"
    return tools


def last_lines(output: str | bytes, count: int = 25) -> str:
    text = output.decode(errors="replace") if isinstance(output, bytes) else output
    return "\n".join(text.strip().splitlines()[-count:])
