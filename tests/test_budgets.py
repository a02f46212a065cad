"""Figures that are counted, not timed, and so may fail a build when they grow."""

import json

import pytest
from support import built, frcn, need

from frcn.codegen.board import read_board
from frcn.codegen.model.checkpoint import read_checkpoint
from frcn.codegen.options import Options, default_arith
from frcn.harness.cycles.estimate import inner_loop
from frcn.harness.cycles.trace import trace
from frcn.native.library import build, flags_for, host_kernel
from frcn.native.targets import targets


def counted(board, model, *options):
    need("llvm-mca", "llvm-objdump")
    built(board, model)
    result = json.loads(frcn("bench", board, "--model", model, "--emulate", *options, "--json").stdout)
    assert "under emulation" in result["method"] and "median_us" not in result["stages"]["whole"]
    return result["stages"]["whole"]


# pico's 40 kB of flash and the others' cycles, which are real time, are what the docs promise. The rest are
# today's with Debian 12's compiler and about 5% of room, so that growth is noticed. Lower one when it falls.
@pytest.mark.parametrize(
    ("board", "model", "instructions", "cycles", "flash", "ram"),
    [
        ("nucleo-f446re", "pico", 398_000, 555_000, 40_000, 23_000),
        ("nucleo-f446re", "nano", 1_160_000, 1_620_000, 56_500, 37_500),
        ("nucleo-h743zi", "lowrank", 3_420_000, 4_000_000, 70_500, 66_000),
    ],
)
def test_the_worst_frame_and_the_library_stay_within_their_budgets(
    board, model, instructions, cycles, flash, ram
):
    whole = counted(board, model, "--estimate")
    assert 0.9 * instructions < whole["worst_instructions"] <= instructions
    assert whole["estimated_cycles"] <= cycles

    size = json.loads(frcn("size", board, "--model", model, "--json").stdout)
    assert {"weights", "code", "front end"} <= set(size["flash"]) and size["ram"]["stack"] > 0
    assert sum(size["flash"].values()) <= flash and sum(size["ram"].values()) <= ram
    assert size["ram"]["globals"] == 0 and set(size["imports"]) <= {"memcpy", "memmove", "memset"}


def test_helium_keeps_its_count():
    assert 0.9 * 460_000 < counted("mps3-an547", "nano")["worst_instructions"] <= 460_000


@pytest.mark.parametrize("board", ["pi4", "pi5", "orin-nx"])
@pytest.mark.slow
def test_neon_inner_loops_do_not_spill_and_stay_near_the_peak(board):
    need("llvm-mca", "llvm-objdump")
    image = built(board, "lowrank")
    loop = inner_loop(image, trace(image, "network"))
    assert loop.spills == 0 and loop.share_of_peak >= 0.8


@pytest.mark.parametrize("target", targets().values(), ids=targets())
def test_the_host_library_keeps_its_size(target, tmp_path):
    checkpoint, library = read_checkpoint("lowrank"), tmp_path / "frcn.so"
    options = Options(arith=default_arith(read_board("host"), checkpoint, "int8", target.fast_int8))
    build(checkpoint, options, host_kernel(options, target), flags_for(target), library)
    assert library.stat().st_size <= 106_000
