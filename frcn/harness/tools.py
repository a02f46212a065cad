"""The programs that a board needs, and how to get those that are missing."""

import os
import platform
import shutil
import sysconfig

from ..codegen import cross_file
from ..codegen.board import Board
from .failures import HarnessError

PIP_PACKAGES = {"meson", "ninja", "pyocd", "esptool"}
DEBIAN_PACKAGES = {
    "cc": "gcc",
    "x86_64-linux-gnu-gcc": "gcc-x86-64-linux-gnu libc6-dev-amd64-cross",
    "aarch64-linux-gnu-gcc": "gcc-aarch64-linux-gnu libc6-dev-arm64-cross",
    "arm-none-eabi-gcc": "gcc-arm-none-eabi libnewlib-arm-none-eabi",
    "arm-linux-gnueabihf-gcc": "gcc-arm-linux-gnueabihf libc6-dev-armhf-cross",
    "riscv64-unknown-elf-gcc": "gcc-riscv64-unknown-elf picolibc-riscv64-unknown-elf",
    "qemu-aarch64": "qemu-user",
    "qemu-arm": "qemu-user",
    "qemu-x86_64": "qemu-user",
    "qemu-system-arm": "qemu-system-arm",
    "qemu-system-riscv32": "qemu-system-riscv32",
    "dfu-util": "dfu-util",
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
    if tool == f"{platform.machine()}-linux-gnu-gcc":  # no cross compiler, but this machine's own
        return "sudo apt-get install gcc libc6-dev"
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
    return next(iter(cross_file.compiler(board.cross_file)), None)


def flashers_of(board: Board) -> dict[str, str]:
    """The program of each way to flash the board, preferred first. A path starts from the board's folder."""
    recipe = board.facts.flash
    programs = {name: name for name in ("openocd", "pyocd") if getattr(recipe, name)}
    if not recipe.command:
        return programs
    own = os.path.expanduser(recipe.command[0])
    return {"command": str(board.folder / own) if "/" in own else own} | programs


def needed_by(board: Board) -> dict[str, str]:
    """Each tool, and what it is for."""
    emulator = (board.stand_in or board).facts.emulator
    tools = {"meson": "build", "ninja": "build"}
    if compiler := compiler_of(board):
        tools[compiler] = "build"
    if emulator and emulator.command:
        tools[emulator.command[0]] = "emulate"
    if flasher := next(iter(flashers_of(board).values()), None):
        tools[flasher] = "flash"
    return tools


def last_lines(output: str | bytes, count: int = 25) -> str:
    text = output.decode(errors="replace") if isinstance(output, bytes) else output
    return "\n".join(text.strip().splitlines()[-count:])
