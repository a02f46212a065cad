"""frcn gate --folder and frcn bench --folder, through a pty, on images that our Meson build did not make."""

import ast
import configparser
import json
import re
import shutil

import pytest
from bench_rig import Wire
from support import PROGRAMS, ROOT, STRICT, frcn, need, need_board, run

from frcn.codegen.board import read_board, shipped_boards

CORE = ROOT / "tests/stand_ins/cores/stand_in"
EXAMPLE = ROOT / "firmware/examples/monitor.c"
LINUX_BOARDS = [name for name in shipped_boards() if read_board(name).facts.family == "linux"]


def generated(folder, *options, model="pico"):
    frcn("generate", model, "--monitor", "--output-dir", folder, *options)
    return folder


def ask(command, folder, image, *options, status=0):
    with Wire(image) as wire:
        words = ["--folder", folder, "--port", wire.port, "--timeout", 60, "--json", "-"]
        done = frcn(command, *words, *options, status=status)
    return json.loads(done.stdout or "null"), done.stderr


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return generated(tmp_path_factory.mktemp("project") / "frcn")


@pytest.fixture(scope="module")
def image(folder):
    """The Arduino sketch on a stand-in core, around the library as CMake builds it."""
    project = folder.parent
    shutil.copy(folder / "examples/Monitor/Monitor.ino", project / "sketch.cpp")
    (project / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.13)\nproject(app C CXX)\n"
        f"add_compile_options({' '.join(STRICT)})\nadd_subdirectory(frcn)\n"
        f'add_executable(app sketch.cpp "{CORE}/main.cpp")\n'
        f'target_compile_options(app PRIVATE -include "{CORE}/Arduino.h")\ntarget_link_libraries(app frcn)\n'
    )
    run(need("cmake", "g++"), "-GNinja", "-Bbuild", cwd=project)
    assert "without optimization" not in run("cmake", "--build", "build", cwd=project).stdout
    return [project / "build/app"]


def test_the_sketch_passes_the_gate_with_nothing_but_its_folder(folder, image, tmp_path):
    moved = shutil.copytree(folder, tmp_path / "moved")
    result, printed = ask("gate", moved, image, "--junit", tmp_path / "gate.xml")
    [cell] = result["cells"]
    assert cell["passed"] and "host_cents_error" in cell["figures"] and "1 of 1" in printed
    assert f'"{cell["identity"]["model"]}"' in (folder / "frcn_config.h").read_text()
    assert 'failures="0"' in (tmp_path / "gate.xml").read_text()


def test_it_is_timed_by_its_own_timer(folder, image):
    result, printed = ask("bench", folder, image, "--runs", 48, "--rate", 44100)
    assert (result["runs"], result["rate"]) == (48, 44100) and "timer 'micros'" in result["method"]
    assert result["stages"]["whole"]["worst_us"] > 0 and result["self_test"]["ms"] > 0
    assert "gate passed" in printed and "the self-test takes" in printed


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [("nano", [], "runs model="), ("pico", ["--unroll", "taps"], "the same model")],
)
def test_an_image_of_another_generation_is_stale(image, tmp_path, model, options, cause):
    other = generated(tmp_path, *options, model=model)
    for command in ("gate", "bench"):
        printed = ask(command, other, image, status=4)[1]
        assert "stale firmware" in printed and cause in printed


def test_a_wrong_image_fails_and_is_not_timed(folder, tmp_path):
    damaged = shutil.copytree(folder, tmp_path / "damaged")
    weights = damaged / "frcn_weights.c"
    weights.write_text(re.sub(r"(?<=\{)(\d\.\d+f)", r"-\1", weights.read_text()))
    sources = [*damaged.glob("*.c"), EXAMPLE]
    done = run(need("gcc"), *STRICT, f"-I{damaged}", *sources, "-lm", cwd=tmp_path)
    assert done.stderr.count("note: ") == 1 and "without optimization" in done.stderr
    assert ask("gate", folder, [tmp_path / "a.out"], status=1)[0]["cells"][0]["stage"] == "tables"
    assert ask("bench", folder, [tmp_path / "a.out"], status=1)[0] is None


def test_a_cortex_m4_passes_as_arduinos_gcc_7_would_build_it(tmp_path):
    """The old compiler is imitated: its version number, and an <arm_acle.h> with no intrinsics."""
    gcc = need("arm-none-eabi-gcc", "qemu-system-arm")
    library = generated(tmp_path / "frcn", "--layout", "arduino")
    (tmp_path / "arm_acle.h").touch()
    flags = ["-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=softfp", "-mfpu=fpv4-sp-d16", "-Os", *STRICT]
    flags += ["-U__GNUC__", "-D__GNUC__=7", "-I.", f"-I{library}/src", "-nostartfiles"]
    sources = [*library.glob("src/*.c"), PROGRAMS / "own_cortex_m.c"]
    run(gcc, *flags, f"-T{PROGRAMS / 'gate.ld'}", *sources, "-lm", cwd=tmp_path)
    consoles = ["-display", "none", "-monitor", "none", "-serial", "stdio"]
    board = ["qemu-system-arm", "-machine", "mps2-an386", *consoles, "-kernel", tmp_path / "a.out"]
    assert ask("gate", library, board)[0]["cells"][0]["identity"]["flags"] == "optimized for size"
    assert "counter has stopped" in ask("bench", library, board, status=6)[1]


@pytest.mark.parametrize("name", LINUX_BOARDS)
def test_the_fully_unrolled_library_passes_on_every_linux_board(name, tmp_path):
    need_board(name)
    board, cross = read_board(name), configparser.ConfigParser(interpolation=None)
    cross.read(board.cross_file)
    compiler, flags = (
        ast.literal_eval(text) for text in (cross["binaries"]["c"], cross["properties"]["flags"])
    )
    folder = generated(tmp_path / "frcn", "--board", name, "--unroll", "full")
    sources = [*folder.glob("*.c"), EXAMPLE]
    run(compiler, *flags, "-O2", *STRICT, "-static", f"-I{folder}", *sources, "-lm", cwd=tmp_path)
    result, _ = ask("gate", folder, [*board.facts.emulator.command, tmp_path / "a.out"])
    assert result["cells"][0]["identity"]["kernel"].endswith("unroll full")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("gate", "name a board"),
        ("gate --folder FOLDER", "needs --port"),
        ("gate pi4 --folder FOLDER --port loop://", "leave out a board"),
        ("gate --folder FOLDER --port loop:// --model nano", "leave out --model"),
        ("bench --folder FOLDER --emulate", "leave out --emulate"),
        ("bench --folder . --port loop://", "has no frcn_folder.json"),
    ],
)
def test_words_that_do_not_go_together_are_refused(folder, words, cause, tmp_path):
    words = [folder if word == "FOLDER" else word for word in words.split()]
    assert cause in frcn(*words, status=2, cwd=tmp_path).stderr


@pytest.mark.parametrize(
    ("name", "damage", "cause"),
    [
        ("frcn_folder.json", lambda data: data[:99], "generate the folder again"),
        ("frcn_folder.json", lambda data: data.replace(b'"format": 1', b'"format": 2'), "has format 2"),
        ("frcn_folder.json", lambda data: data.replace(b"true", b"false"), "with --monitor"),
        (
            "frcn_checkpoint.safetensors",
            lambda _: (ROOT / "models/nano.safetensors").read_bytes(),
            "is not the",
        ),
    ],
)
def test_a_damaged_folder_is_refused(folder, name, damage, cause, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    (copy / name).write_bytes(damage((copy / name).read_bytes()))
    assert cause in frcn("gate", "--folder", copy, "--port", "loop://", status=2).stderr
