"""The default folder passes its gate under the compilers and flags of other people's firmware."""

import re
from functools import cache
from pathlib import Path

import pytest
from support import PROGRAMS, STRICT, need, run

from frcn.codegen.board import read_board
from frcn.codegen.generate import generate, write_folder
from frcn.codegen.model.checkpoint import read_checkpoint
from frcn.codegen.network.isa import ARITHMETICS
from frcn.codegen.options import Options
from frcn.native.compiler import NATIVE

MODEL = "pico"
WARNINGS = [*STRICT, "-Wno-deprecated-ofast"]
LEVELS = ["-O0", "-O1", "-O2", "-O3", "-Os", "-Ofast", "-O2 -flto"]
UNSAFE_MATH = [
    "-O2 -funsafe-math-optimizations",
    "-O2 -fassociative-math -fno-signed-zeros -fno-trapping-math",
    "-O2 -ffinite-math-only -freciprocal-math -ffp-contract=fast",
]
REGISTERS = {
    "gcc": ["-O2 -ffixed-r9", "-O2 -fPIC -msingle-pic-base -mpic-register=r9 -mno-pic-data-is-text-relative"],
    "clang": ["-O2 -ffixed-r9", "-O2 -frwpi"],
}
CORES = {"cortex-m4": ("fpv4-sp-d16", "mps2-an386"), "cortex-m7": ("fpv5-d16", "mps2-an500")}


def cells(extra=None):
    """Every flag with both compilers. The arithmetics take turns, and so does whatever `turn` picks."""
    return [
        pytest.param(compiler, flags.split(), ARITHMETICS[(turn + first) % 3], turn, id=f"{compiler} {flags}")
        for first, compiler in enumerate(("gcc", "clang"))
        for turn, flags in enumerate([*LEVELS, *UNSAFE_MATH, *(extra or {}).get(compiler, [])])
    ]


@cache
def default_files(arith):
    return generate(read_checkpoint(MODEL), Options(arith=arith), read_board("host").kernels(arith))


def sources(folder, arith):
    write_folder(default_files(arith), folder)
    return sorted(path.name for path in folder.glob("*.c"))


@pytest.mark.parametrize(("compiler", "flags", "arith", "turn"), cells())
def test_on_this_machine(tmp_path, compiler, flags, arith, turn):
    command = [need("gcc")] if compiler == "gcc" else [need("clang-19", "ld.lld-19"), "-fuse-ld=lld"]
    # The best vector unit, the one that every such machine has, or none.
    unit = [[NATIVE], [], ["-U__SSE2__", "-U__ARM_NEON"]][turn // 2 % 3]
    files = [*sources(tmp_path, arith), PROGRAMS / "gate.c"]
    run(*command, *flags, *unit, *WARNINGS, "-I.", *files, "-lm", cwd=tmp_path)
    assert run(tmp_path / "a.out").stdout == "passed\n"


def clang_for_arm(gcc):
    libc = Path(run(gcc, "-print-file-name=libc.a").stdout.strip()).resolve()
    return [
        need("clang-19", "ld.lld-19"),
        "--target=arm-none-eabi",
        "-isystem",
        libc.parent.parent / "include",
    ]


@pytest.mark.parametrize(("compiler", "flags", "arith", "turn"), cells(REGISTERS))
def test_on_a_cortex_m(tmp_path, compiler, flags, arith, turn):
    gcc = need("arm-none-eabi-gcc", "qemu-system-arm")
    core = [*CORES][turn % 2]
    fpu, machine = CORES[core]
    target = [f"-mcpu={core}", "-mthumb", "-mfloat-abi=hard", f"-mfpu={fpu}", "-fshort-enums"]
    reserves_r9 = turn >= len(LEVELS) + len(UNSAFE_MATH)
    command = [*([gcc] if compiler == "gcc" else clang_for_arm(gcc)), *target, *flags, *WARNINGS]
    # Only the integer kernels have assembly that could want the register.
    run(*command, "-c", *sources(tmp_path, "int16" if reserves_r9 else arith), cwd=tmp_path)
    objects = sorted(tmp_path.glob("*.o"))
    if reserves_r9:
        listing = run("arm-none-eabi-objdump", "-d", *objects).stdout
        assert not re.findall(r".*(?:\tr9,|\tldrd\S*\t\w+, r9|\{[^}]*\br9\b).*", listing)
    if compiler == "clang" and "-flto" in flags:
        run("ld.lld-19", "-r", *objects, "-o", "library.o", cwd=tmp_path)
        objects = ["library.o"]
    link = ["-nostartfiles", f"-T{PROGRAMS / 'gate.ld'}", "-ffixed-r9", *({"-flto"} & {*flags})]
    link += ["-Wl,--no-warn-mismatch"]  # libc was built without a reserved r9, but restores it
    run(gcc, *target, "-O2", *link, "-I.", PROGRAMS / "gate.c", *objects, "-lm", cwd=tmp_path)
    emulator = [
        "qemu-system-arm",
        "-machine",
        machine,
        "-display",
        "none",
        "-semihosting",
        "-kernel",
        "a.out",
    ]
    assert run(*emulator, input="", cwd=tmp_path).stderr == "passed"
