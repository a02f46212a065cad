"""The trace, and the models that turn it into cycles."""

import dataclasses
import json
from collections import Counter

import pytest
from support import built, frcn, need

from frcn.harness.bench import Benchmark
from frcn.harness.cycles import cortex_m
from frcn.harness.cycles.estimate import CoreModel, block_costs
from frcn.harness.cycles.trace import Timing, all_runs, last_runs, read_log


def lines(text):
    return [f"{line} " for line in text.split("; ")]


@pytest.mark.parametrize(
    ("code", "cycles"),
    [
        ("ldr r0, [r4]; ldr r1, [r4, #4]; ldr r2, [r5]", 4),
        ("ldr r0, [r4]; ldr r1, [r0]", 4),
        ("ldr r0, [r4], #4; ldr r1, [r5]", 4),
        ("str r0, [r4, #8]; str r0, [r4, r1]", 3),
        ("vldr s0, [r0]; vldr s1, [r0, #4]; vstr s2, [r1]; vldr d2, [r0]", 9),
        ("vmul.f32 s0, s1, s2; vadd.f32 s3, s0, s4", 3),
        ("vmul.f32 s0, s1, s2; vadd.f32 s0, s10, s4", 2),
        ("vfma.f32 s0, s1, s2; vdiv.f32 s3, s4, s5", 17),
        ("ldm r0!, {r1, r2, r3}; vpush {d8, d9}; ldrd r0, r1, [r2]", 12),
    ],
)
def test_the_cortex_m4_follows_its_manual(code, cycles):
    assert cortex_m.cortex_m4_cycles(lines(code)) == cycles


def test_the_cortex_m7_loads_two_registers_a_cycle_and_pairs_its_branches():
    need("llvm-mca")
    blocks = ["ldm r0, {r1, r2, r3, r4, r5, r6, r8, r9}", "bx lr", "cmp r0, r1; it lt; movlt r2, r3; bne 0x8"]
    many, branch, conditional = block_costs(built("nucleo-h743zi"), [lines(block) for block in blocks])
    assert many == pytest.approx(4, abs=0.2) and branch == 0.5 and conditional <= 3.2


def test_a_cache_drops_the_line_that_was_used_longest_ago():
    assert cortex_m.misses([1, 2, 1, 3, 1, 2], 2) == {1: 1, 2: 2, 3: 1}
    assert cortex_m.misses([*range(65)] * 3, 64).total() == 195
    assert cortex_m.mispredictions(Counter({(8, 8): 90, (8, 20): 10, (20, 8): 9})) == {8: 10}


@pytest.mark.parametrize("marks", [("080003fc", "080003fe", "08000402"), ("3fc", "3fe", "002")])
def test_a_log_is_read_without_any_disassembly(marks, tmp_path):
    translation = "".join(f" ---- {mark} 00000000\n mov_i32 r0,r1\n" for mark in marks)
    ran = "Trace 0: 0x7f00 [00800400/080003fc/00000110/ff000200] main\n"
    abandoned = "Stopped execution of TB chain before 0x7f00 [080003fc] main\n"
    (tmp_path / "log").write_text(f"OP:\n{translation}\n{ran * 3}{abandoned}")
    assert read_log(tmp_path / "log") == ({0x80003FC: [0x80003FC, 0x80003FE, 0x8000402]}, [0x80003FC] * 2)


@pytest.fixture(scope="module")
def traced():
    need("llvm-objdump")
    build = built("nucleo-f446re")
    return build, last_runs(build, [Timing("network")])[0]


def test_both_emulators_count_the_same_instructions(traced):
    build, under_unicorn = traced
    assert all_runs(build, [Timing("network")])[0][0].instructions == pytest.approx(
        under_unicorn.instructions, abs=50
    )


def test_wait_states_cost_for_code_and_for_tables_in_flash(traced):
    build, trace = traced
    model = CoreModel(build, trace)
    memory, usual = model.memory, model.flash_cycles(trace).total()

    def waiting(**changes):
        model.memory = dataclasses.replace(memory, **changes)
        return model.flash_cycles(trace).total()

    assert usual > 0 and waiting(wait_states=0) == 0 and waiting(wait_states=10) == 2 * usual
    assert waiting(instruction_cache_bytes=16) > usual + trace.instructions / 2
    assert waiting(data_cache_bytes=0) > usual


def test_a_frame_that_outlasts_its_hop_is_said_not_to_fit():
    result = Benchmark("board", "cell", "method", {}, 0, hop_us=5000)
    assert result.conclude(4000, "here") and not result.conclude(5500, "there")
    assert result.verdicts[1] == "DOES NOT FIT there: the worst frame takes 110.0% of the 5 ms hop"


def test_the_profile_adds_up_and_a_rate_counts_the_resampler():
    need("llvm-objdump")
    built("mps2-an505", "pico")
    words = ["bench", "mps2-an505", "--model", "pico", "--emulate", "--json"]
    plain = json.loads(frcn(*words).stdout)["stages"]["whole"]
    result = json.loads(frcn(*words, "--profile", "--rate", 44100).stdout)
    whole, rows = result["stages"]["whole"], result["profile"].values()
    assert whole["worst_instructions"] >= whole["instructions"] > plain["instructions"] + 5000
    assert 0.9 < sum(row["estimated_cycles"] for row in rows) / whole["estimated_cycles"] <= 1
    assert result["fits"] is False and "DOES NOT FIT at 20 MHz" in result["verdicts"][0]
    assert "must be from 8000 to 384000" in frcn(*words, "--rate", 7999, status=2).stderr
