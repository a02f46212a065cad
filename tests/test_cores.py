"""Cores of other architectures, and the arithmetic that a compiler's flags choose."""

import json
import re
import shutil

import pytest
from processors import on_risc_v
from support import ROOT, STRICT, built, frcn, need, need_board, run

from frcn.codegen.board import read_board
from frcn.codegen.options import default_arith
from frcn.models import open_model

ARM, RISC_V = ["arm-none-eabi-gcc", "-mfloat-abi=hard"], ["riscv64-unknown-elf-gcc", "--specs=picolibc.specs"]


def board_like(name, folder, *changes):
    """A copy of a shipped board, with each pair of `changes` made in its board.toml or cross file."""
    need_board(name)
    shutil.copytree(ROOT / "boards" / name, folder, ignore=shutil.ignore_patterns("tuning.toml"))
    shutil.copy(ROOT / "cross" / f"{name}.ini", folder / "cross.ini")
    for path in (folder / "board.toml", folder / "cross.ini"):
        text = path.read_text()
        for old, new in changes:
            text = re.sub(old, new, text)
        path.write_text(text)
    return folder


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("default")
    frcn("generate", "pico", "--output-dir", folder)
    return folder


def macros(folder, compiler):
    text = run(need(compiler[0]), *compiler[1:], "-E", "-dM", folder / "frcn.h").stdout
    return dict(re.findall(r'#define FRCN_(\w+) "?(\w+)', text))


@pytest.mark.parametrize(
    ("compiler", "arith", "kernel"),
    [
        ([*RISC_V, "-march=rv32imafc", "-mabi=ilp32f"], "float", "scalar"),
        ([*RISC_V, "-march=rv32imafc", "-mabi=ilp32"], "float", "scalar"),
        ([*RISC_V, "-march=rv32imac", "-mabi=ilp32"], "int16", "scalar"),
        ([*ARM, "-mcpu=cortex-m33"], "int16", "scalar"),
        ([*ARM, "-mcpu=cortex-m33+nodsp"], "float", "scalar"),
        ([*ARM, "-mcpu=cortex-m55"], "int16", "helium"),
        (["arm-linux-gnueabihf-gcc", "-mfpu=neon"], "int16", "neon32"),
        (["aarch64-linux-gnu-gcc"], "float", "neon"),
    ],
)
def test_the_default_folder_takes_each_cores_arithmetic_at_one_size(folder, compiler, arith, kernel):
    found = macros(folder, compiler)
    assert (found["ARITH"], found["KERNEL"]) == (arith, kernel)
    assert found["STATE_BYTES"] == macros(folder, ["gcc"])["STATE_BYTES"]


def test_the_default_folder_passes_its_self_test_on_risc_v(folder, tmp_path):
    (tmp_path / "main.c").write_text(
        '#include "frcn.h"\n'
        "int main(void) { static frcn_state s; frcn_report r; return !frcn_self_test(&s, &r); }"
    )
    command = on_risc_v(["-O2", *STRICT, f"-I{folder}", "main.c", *folder.glob("*.c")], tmp_path)
    run(*command, input="", cwd=tmp_path)


@pytest.mark.parametrize(("name", "arith"), [("rv32", "float"), ("mps2-an505", "int16"), ("pi5", "float")])
def test_a_board_that_names_no_arithmetic_gets_that_of_its_flags(name, arith, tmp_path):
    board = read_board(board_like(name, tmp_path / "mine", (r"\n(arith|fast_int8) = .*", "")))
    assert board.facts.arith is None and default_arith(board, open_model("pico"), "int8") == arith


def test_pico_stays_within_half_a_million_instructions_on_rv32():
    need("llvm-mca", "llvm-objdump")
    built("rv32", "pico")
    result = json.loads(frcn("bench", "rv32", "--model", "pico", "--estimate", "--json").stdout)
    whole = result["stages"]["whole"]
    assert 200_000 < whole["worst_instructions"] <= 500_000
    assert whole["worst_instructions"] < whole["estimated_cycles"] < 3 * whole["worst_instructions"]


@pytest.mark.parametrize("board", ["rv32", "armhf"])
def test_size_works_on_the_other_architectures(board):
    built(board, "pico")
    done = frcn("size", board, "--model", "pico", "--json")
    size = json.loads(done.stdout)
    assert size["ram"]["stack"] > 0 and size["flash"]["weights"] > 0 and "FPU" not in done.stderr
    assert set(size["imports"]) <= {"memcpy", "memmove", "memset"}


def test_neon_does_the_networks_floats_on_armhf():
    """Left alone, GCC takes C's operators on vectors apart into scalar instructions."""
    library = built("armhf", "pico").library
    listing = run(
        "arm-linux-gnueabihf-objdump", "-d", *library.parent.glob("libfrcn.a.p/*frcn_network.c.o")
    ).stdout
    vector, scalar = (len(re.findall(rf"\tv(?:add|sub|mul|mla)\.f32\t{kind}\d", listing)) for kind in "qs")
    assert vector > 2 * scalar


def test_a_core_without_an_fpu_or_a_model_is_told_so(tmp_path):
    need("llvm-mca", "llvm-objdump")
    changes = [
        ("rv32imafc", "rv32imc"),
        ("ilp32f", "ilp32"),
        (r"\narith = .*", ""),
        ("rocket-rv32", "hazard"),
    ]
    board = board_like("rv32", tmp_path / "small", *changes)
    done = frcn("size", board, "--model", "pico", "--json")
    assert "no model fits in real time" in done.stderr
    assert "__mulsf3" in json.loads(done.stdout)["compiler_routines"]
    done = frcn("bench", board, "--model", "pico", "--estimate", status=3)
    assert "no timings for 'hazard'" in done.stderr


def test_a_trap_on_risc_v_is_reported(tmp_path):
    board = board_like("rv32", tmp_path / "faulty")
    source = (board / "board.c").read_text()
    trap = "const int byte = UART_DATA; if (byte == 'g') __builtin_trap(); return byte;"
    (board / "board.c").write_text(source.replace("return UART_DATA;", trap))
    done = frcn("gate", board, "--model", "pico", "--emulate", status=7)
    assert re.search(r"fault exception=3 pc=8000\w{4}", done.stdout)
