"""Cross builds, images, a user's own board, and the tuner example."""

import json
import os
import re
import shutil

import numpy as np
import pytest
from elftools.elf.elffile import ELFFile
from support import ROOT, built, frcn, need_board, run, tone

from frcn import InputError
from frcn.codegen.board import read_board, shipped_boards
from frcn.codegen.network.isa import ISAS, Kernel, default_kernel
from frcn.harness import tune
from frcn.harness.failures import NumericalError
from frcn.harness.gate import gate_build
from frcn.harness.links.connect import Where, emulator_command
from frcn.harness.links.link import ProcessLink
from frcn.models import open_model, options_for


@pytest.fixture
def own_board(tmp_path):
    need_board("mps2-an500")
    folder = tmp_path / "my pedal"
    shutil.copytree(ROOT / "boards/mps2-an500", folder, ignore=shutil.ignore_patterns("tuning.toml"))
    cross = (ROOT / "cross/mps2-an500.ini").read_text()
    (folder / "cross.ini").write_text(cross.replace("'mps2-an500'", f"'{folder}'"))
    return folder


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize("board", ["pi5", "nucleo-h743zi"])
def test_meson_cross_builds_and_gates_as_typed(board, tmp_path):
    need_board(board)
    run("meson", "setup", tmp_path, "--cross-file", f"cross/{board}.ini", "-Dmodel=nano", cwd=ROOT)
    assert re.search(r"Ok: +1", run("meson", "test", "-C", tmp_path).stdout)
    assert (tmp_path / "firmware/libfrcn.a").exists()


@pytest.mark.parametrize(
    ("board", "arith"), [("pi4", "int8"), ("pi5", "int8"), ("mps2-an500", "int8"), ("mps2-an500", "float")]
)
@pytest.mark.slow
def test_other_arithmetics_pass_under_emulation(board, arith):
    verdict = gate_build(built(board, arith=arith), Where(emulate=True))
    assert verdict.passed, verdict


def test_int8_is_the_default_only_where_it_is_fast_and_the_model_is_trained_for_it(tiny_checkpoint):
    def default(board, model, width="int8"):
        return options_for(read_board(board), open_model(model), width, None).arith

    assert [default(board, "lowrank") for board in ("pi5", "x86-64", "nucleo-f446re")] == [
        "int8",
        "int16",
        "int16",
    ]
    assert default("pi5", tiny_checkpoint) == default("pi5", "lowrank", "int16") == "float"


def test_a_board_names_its_instruction_sets_and_overrides_only_what_differs(tmp_path):
    def kernels(text, arith):
        (tmp_path / "board.toml").write_text(f'family = "linux"\n{text}')
        return read_board(tmp_path).kernels(arith)

    own = 'kernel = [{ isa = "neon", arith = "int8", mr = 2, nr = 1 }]'
    assert kernels('isa = ["NEON"]', "int8") == [default_kernel("neon", "int8")]
    assert kernels(f'isa = ["neon"]\n{own}', "int8") == [Kernel("neon", "int8", 2, 1)]
    assert kernels(f'isa = ["neon"]\n{own}', "float") == [default_kernel("neon", "float")]
    assert kernels(own, "float") == [Kernel("neon", "float", 2, 1)]
    assert [kernel.isa for kernel in kernels("", "float")] == list(ISAS)
    with pytest.raises(InputError, match="line 2: isa: unknown value 'noen'; did you mean 'neon'"):
        kernels('isa = ["noen"]', "float")


def test_a_linux_board_gets_a_static_program():
    with built("pi4").program().open("rb") as file:
        elf = ELFFile(file)
        assert elf["e_machine"] == "EM_AARCH64" and not list(elf.iter_segments("PT_INTERP"))


@pytest.mark.parametrize("board", ["nucleo-f446re", "nucleo-h743zi"])
def test_an_image_starts_with_its_stack_and_reset_vectors(board):
    image = built(board).program()
    stack, reset = np.frombuffer(image.with_suffix(".bin").read_bytes()[:8], "<u4")
    assert 0x20000000 < stack <= 0x20020000 and reset >> 20 == 0x080 and reset & 1
    assert image.with_suffix(".hex").read_text().startswith(":020000040800")


@pytest.mark.slow
def test_a_board_outside_the_tree_works_and_edits_to_it_rebuild(own_board):
    words = ["gate", own_board, "--model", "nano", "--emulate"]
    assert "pass  my pedal" in frcn(*words).stdout
    edit(own_board / "link.ld", "LENGTH = ram_bytes", "LENGTH = 8K")
    assert re.search(r"build failure(.|\n)*RAM' overflowed by \d+ bytes", frcn(*words, status=3).stdout)
    edit(own_board / "link.ld", "LENGTH = 8K", "LENGTH = ram_bytes")
    edit(own_board / "board.toml", "flash_kb = 4096", "flash_kb = 16")
    assert re.search(r"FLASH' overflowed by \d+ bytes", frcn(*words, status=3).stdout)
    edit(own_board / "board.toml", "flash_kb = 16", "flash_kb = 4096")
    edit(own_board / "board.c", "return UART_DATA & 0xff;", "return trapped(UART_DATA & 0xff);")
    trap = "static int trapped(int byte) { if (byte == 'g') __builtin_trap(); return byte; }\n"
    edit(own_board / "board.c", "int port_read", f"{trap}int port_read")
    assert re.search(r"firmware failure.*fault exception=3 pc=0000\w{4}", frcn(*words, status=7).stdout)


def test_an_edit_to_a_cross_file_rebuilds(own_board, tmp_path):
    run(
        "meson",
        "setup",
        tmp_path / "build",
        "--cross-file",
        own_board / "cross.ini",
        "-Dmodel=nano",
        cwd=ROOT,
    )
    edit(own_board / "cross.ini", "'-mthumb'", "'-mthumb', '-DEDITED'")
    run("ninja", "-C", tmp_path / "build", "firmware/build_facts.h")
    assert "-DEDITED" in (tmp_path / "build/firmware/build_facts.h").read_text()


def test_boards_names_missing_tools_and_how_to_install_them():
    listed = json.loads(frcn("boards", "--json", env=os.environ | {"PATH": os.devnull}).stdout)
    assert [board["name"] for board in listed] == shipped_boards() and len(listed) == 13
    missing = next(board["missing"] for board in listed if board["name"] == "pi4")
    assert "sudo apt-get install qemu-user" in [entry["install"] for entry in missing]


def test_the_tuner_example_prints_notes_on_the_uart():
    samples = np.concatenate([tone(110 * 2 ** (-30 / 1200)), tone(523.25 * 2 ** (15 / 1200), 0.7)])
    with ProcessLink(emulator_command(built("nucleo-f446re"), "frcn-tuner"), 60) as uart:
        uart.wait_for("tuner ready")
        uart.write(np.rint(samples * 32767).astype("<i2").tobytes())
        lines = [uart.read_line(float("inf")).split() for _ in range(9)]
    assert lines[2][0] == "A2" and abs(int(lines[2][1]) + 30) <= 5
    assert lines[8][0] == "C5" and abs(int(lines[8][1]) - 15) <= 5


@pytest.mark.slow
def test_tune_stores_the_winner_and_later_builds_use_it(own_board):
    shapes = ["--shape", "1,1,none", "--shape", "2,2,channels"]
    report = json.loads(frcn("tune", own_board, "--model", "nano", *shapes, "--json").stdout)
    assert "no board" in report["method"] and report["trials"][0]["cost"] > report["trials"][1]["cost"]
    assert read_board(own_board).kernels("int16") == [Kernel("scalar", "int16", 2, 2)]
    assert "scalar 2x2" in frcn("bench", own_board, "--model", "nano", "--emulate").stdout
    edit(own_board / "tuning.toml", "format = 1", "format = 2")
    with pytest.raises(InputError, match="this release reads 1"):
        read_board(own_board).kernels("int16")


@pytest.mark.slow
def test_tune_discards_a_candidate_that_disagrees(tiny_checkpoint, monkeypatch, tmp_path):
    monkeypatch.setenv("FRCN_SYS", str(tmp_path))
    monkeypatch.setenv("FRCN_BOARD_FOLDER", str(tmp_path))
    cell, make, wrong = built("host", tiny_checkpoint).cell, tune.make, built("host").checkpoint

    def miscompiled(cell):
        build = make(cell)
        return type(build)(cell, wrong, build.folder) if cell.shape.startswith("3") else build

    monkeypatch.setattr(tune, "make", miscompiled)
    winner, trials = tune.tune(cell, Where(), ["3,2,channels", "1,1,none"], True, print)
    assert (winner.mr, trials[1].unit) == (1, "us") and NumericalError.kind in trials[0].discarded
