"""The H743's own images: its clocks on the model of the chip, and its monitor under Renode."""

import math
import re

import numpy as np
import pytest
from renode import RenodeLink
from support import built, cents, need_board, tone

from frcn.codegen.board import read_board
from frcn.harness import tuner
from frcn.harness.build import Cell, make
from frcn.harness.elf import Program
from frcn.harness.gate import check
from frcn.harness.links.connect import confirmed
from frcn.harness.links.monitor import Monitor
from frcn.models import open_model, options_for

BOARD, RATE = "nucleo-h743zi", 48000


def chip_with(revision="V", **clocks):
    need_board(BOARD)
    board = read_board(BOARD)
    build = make(Cell(board, "pico", options_for(board, open_model("pico"), "int8", None), tuner="text"))
    chip = tuner.powered_on(build, revision)
    vars(chip).update(clocks)
    return chip


def last_hz(chip):
    return float(re.findall(r"([\d.]+) Hz", chip.text())[-1])


def test_the_tuner_is_right_on_an_rc_oscillator_and_follows_its_drift():
    chip = chip_with(external_error=0.01)
    tuner.start(chip, tone(440, 1.5, RATE), RATE)
    chip.run(0.35)
    assert cents(chip.adc.rate, 32000) < 0.15 and cents(last_hz(chip), 440) < 0.5
    assert "warning" not in chip.text()

    chip = chip_with(external_error=-0.004)
    tuner.start(chip, np.zeros(RATE), RATE)
    chip.external_error = -0.002
    chip.run(0.5)
    assert cents(chip.adc.rate, 32000) > 3
    chip.run(0.52)
    assert cents(chip.adc.rate, 32000) < 0.25


@pytest.mark.parametrize(
    ("revision", "external_hz", "mhz"),
    [
        ("V", 25e6 / 3, 479.17),
        ("Y", 25e6 / 3, 400),
        ("V", 25e6 / 4, 478.125),
        ("Y", 5e6, 400),
        ("V", 16e6, 480),
    ],
)
def test_every_setting_of_the_st_link_gives_a_rated_clock_and_the_right_rate(revision, external_hz, mhz):
    chip = chip_with(revision, external_hz=external_hz)
    tuner.start(chip, np.zeros(100), RATE)
    chip.run(0.01)  # the model faults on an overclocked core, and on a wrong baud rate
    assert chip.core_hz() == pytest.approx(1e6 * mhz, abs=5e3) and cents(chip.adc.rate, 32000) < 0.15
    assert "tuner ready" in chip.text()


def test_without_a_crystal_the_tuner_warns():
    chip = chip_with(external_error=0.01, crystal_start_seconds=math.inf)
    tuner.start(chip, np.zeros(100), RATE)
    chip.run(0.15)
    assert "tens of cents off" in chip.text()


@pytest.mark.parametrize("board", [BOARD, "nucleo-f446re", "rv32"])
def test_a_loader_that_zeroes_the_rest_of_each_segment_spares_the_flash(board):
    program = Program(built(board, "pico").program())
    zeroed = [
        (s.stored_at + len(s.data), s.stored_at + s.size) for s in program.segments if s.size > len(s.data)
    ]
    assert zeroed and all(start >= program.flash.stop or end <= program.flash.start for start, end in zeroed)


def test_the_very_image_passes_its_gate_under_renode(tmp_path):
    """It loads the ELF, as a probe would."""
    build = built(BOARD, "pico")
    with RenodeLink(build.program(), tmp_path) as link:
        link.wait_for("= ready")
        figures = check(confirmed(Monitor(link), build), build)
    assert 0 < figures["host_logit_error"] <= figures["host_tolerance"]
