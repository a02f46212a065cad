"""For each instruction set, ways to build a C program that uses it and to run that program."""

import platform
from pathlib import Path

import pytest
from support import PROGRAMS, SANITIZE, STRICT, need, run

from frcn.native.compiler import cpu_flags
from frcn.native.targets import X86_TARGETS

WASI = """
const { WASI } = require("node:wasi");
const wasi = new WASI({ version: "preview1", returnOnExit: false });
const code = new WebAssembly.Module(require("node:fs").readFileSync("program"));
wasi.start(new WebAssembly.Instance(code, { wasi_snapshot_preview1: wasi.wasiImport }));
"""
TRAPS = ["-fsanitize=undefined", "-fsanitize-undefined-trap-on-error"]
# Each instruction set's processors. "plain" builds its kernel for this machine, without its header.
PROCESSORS = {
    "avx512": ["avx512-vnni", "avx512"],
    "avx2": ["avx2"],
    "neon": ["cortex-a76", "cortex-a72"],
    "neon32": ["cortex-a8", "cortex-a15"],
    "sse2": ["sse2"],
    "wasm": ["node"],
    "helium": ["cortex-m55"],
    "scalar": ["cortex-m4", "rv32"],
}
# The flags of those that run 32-bit Linux. The first has no fused multiply-add.
ARMHF = {"cortex-a8": "-mfpu=neon", "cortex-a15": "-mfpu=neon-vfpv4"}
MACHINES = {"cortex-m4": "mps2-an386", "cortex-m55": "mps3-an547"}


def on_this_machine(processor, clang, flags, folder):
    if processor == "plain":
        unit = ["-DFRCN_PLAIN_C"]
    elif platform.machine() == "x86_64" and cpu_flags() >= set(X86_TARGETS[processor].needs.split()):
        unit = X86_TARGETS[processor].flags.split()
    else:
        pytest.skip(f"this processor lacks {processor}")
    run(
        need("clang-19" if clang else "gcc"),
        *unit,
        "-Wno-psabi",
        *SANITIZE,
        *flags,
        "-lm",
        "-oprogram",
        cwd=folder,
    )
    return ["./program"]


def on_a_cortex_m(processor, clang, flags, folder):
    gcc, target = need("arm-none-eabi-gcc", "qemu-system-arm"), [f"-mcpu={processor}", "-mfloat-abi=hard"]
    headers = Path(run(gcc, "-print-file-name=libc.a").stdout.strip()).resolve().parents[1] / "include"
    compiler = (
        [need("clang-19"), "--target=arm-none-eabi", "-fshort-enums", "-isystem", headers] if clang else [gcc]
    )
    run(*compiler, *target, *flags, "-c", cwd=folder)
    link = ["--specs=rdimon.specs", "-Wl,--section-start=.vectors=0", PROGRAMS / "semihosted.c"]
    run(gcc, *target, *link, *folder.glob("*.o"), "-lm", "-oprogram", cwd=folder)
    quiet = ["-display", "none", "-serial", "none", "-monitor", "none"]
    return ["qemu-system-arm", "-machine", MACHINES[processor], *quiet, "-semihosting", "-kernel", "program"]


def on_a_cortex_a(processor, flags, folder):
    narrow = processor in ARMHF
    gcc = [need("arm-linux-gnueabihf-gcc"), ARMHF[processor]] if narrow else [need("aarch64-linux-gnu-gcc")]
    run(*gcc, f"-mcpu={processor}", "-static", *TRAPS, *flags, "-lm", "-oprogram", cwd=folder)
    return [need("qemu-arm" if narrow else "qemu-aarch64"), "-cpu", processor, "program"]


def on_risc_v(flags, folder):
    """With picolibc's own start-up code."""
    target = [
        "-march=rv32imafc",
        "-mabi=ilp32f",
        "--specs=picolibc.specs",
        "--oslib=semihost",
        "--crt0=hosted",
    ]
    memory = {"flash": 0x8000_0000, "flash_size": 1 << 22, "ram": 0x8040_0000, "ram_size": 1 << 22}
    layout = [f"-Wl,--defsym=__{name}={value}" for name, value in (memory | {"stack_size": 1 << 18}).items()]
    run(need("riscv64-unknown-elf-gcc"), *target, *layout, *flags, "-lm", "-oprogram", cwd=folder)
    machine = ["-machine", "virt", "-bios", "none", "-display", "none", "-serial", "none", "-monitor", "none"]
    console = ["-chardev", "stdio,id=out", "-semihosting-config", "enable=on,chardev=out"]
    return [need("qemu-system-riscv32"), *machine, *console, "-kernel", "program"]


def output_on(processor, folder, sources, clang=False, level="-O1"):
    """The bytes that the program prints."""
    flags = ["-std=c11", level, *STRICT, "-I.", *sources]
    if processor in MACHINES:
        command = on_a_cortex_m(processor, clang, flags, folder)
    elif processor.startswith("cortex-a"):
        command = on_a_cortex_a(processor, flags, folder)
    elif processor == "rv32":
        command = on_risc_v(flags, folder)
    elif processor == "node":
        run(
            need("clang-19", "wasm-ld-19"),
            "--target=wasm32-wasi",
            "-msimd128",
            *flags,
            "-oprogram",
            cwd=folder,
        )
        command = [need("node"), "--no-warnings", "-e", WASI]
    else:
        command = on_this_machine(processor, clang, flags, folder)
    return run(*command, input=b"", cwd=folder).stdout
