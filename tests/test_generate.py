"""The generated folder, as someone with their own firmware uses it."""

import io
import os
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from support import PROGRAMS, ROOT, SANITIZE, STRICT, cents, frcn, need, run, tone

from frcn.codegen.render import c_float, c_string


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("firmware") / "subprojects" / "frcn"
    frcn("generate", "nano", "--output-dir", path)
    return path


@pytest.fixture(scope="module")
def stream(folder):
    program, sources = folder.parent / "stream", [*folder.glob("*.c"), PROGRAMS / "stream.c"]
    run(need("gcc"), "-O1", *SANITIZE, f"-I{folder}", *sources, "-lm", "-o", program)
    return program


def streamed(program, samples, rate=16000, block=160, lag=6):
    kind = "int16" if samples.dtype == np.int16 else "float"
    return np.loadtxt(io.BytesIO(run(program, rate, block, kind, lag, input=samples.tobytes()).stdout))


def reads_a_tone(program):
    return np.median(cents(streamed(program, tone(220))[:, 1], 220)) < 5


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_output_is_byte_identical_and_needs_no_torch(folder, tmp_path):
    script = "import sys; sys.modules['torch'] = None; from frcn.cli import main; sys.exit(main())"
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    run(sys.executable, "-c", script, "generate", "nano", "--output-dir", tmp_path, env=environment)
    assert contents(tmp_path) == contents(folder)


def test_unchanged_files_are_not_touched_and_a_users_build_file_is_kept(tmp_path):
    frcn("generate", "nano", "--output-dir", tmp_path)
    before = {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()}
    frcn("generate", "nano", "--output-dir", tmp_path)
    assert before == {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()}
    (tmp_path / "meson.build").write_text("project('mine')")
    assert "meson.build" in frcn("generate", "nano", "--output-dir", tmp_path, status=2).stderr
    assert (tmp_path / "meson.build").read_text() == "project('mine')"


def test_generating_again_removes_what_is_outdated_and_nothing_of_the_users(tmp_path):
    (tmp_path / "port.h").write_text("mine")
    assert "port.h" in frcn("generate", "pico", "--monitor", "--output-dir", tmp_path, status=2).stderr
    (tmp_path / "port.h").rename(tmp_path / "frcn_port.c")
    frcn("generate", "pico", "--monitor", "--output-dir", tmp_path)
    (tmp_path / "examples/Monitor/Monitor.ino").write_text("edited")
    frcn("generate", "pico", "--monitor", "--output-dir", tmp_path)
    frcn("generate", "pico", "--output-dir", tmp_path)
    left = contents(tmp_path)
    assert (left["frcn_port.c"], left["examples/Monitor/Monitor.ino"]) == (b"mine", b"edited")
    assert not {"port.h", "frcn_monitor.c", "frcn_checkpoint.safetensors"} & set(left)


def test_it_carries_the_version_the_licence_and_the_credits(folder, tiny_checkpoint, tmp_path):
    version = frcn("--version").stdout.split()[1]
    assert f'FRCN_VERSION "{version}"' in (folder / "frcn_config.h").read_text()
    assert (folder / "LICENSE-frcn.txt").read_text() == (ROOT / "LICENSE").read_text()
    credits = (folder / "CREDITS-frcn.md").read_text()
    assert "model `nano`" in credits and (ROOT / "models/CREDITS.md").read_text() in credits
    frcn("generate", tiny_checkpoint, "--layout", "arduino", "--output-dir", tmp_path)
    assert "not one that frcn ships" in (tmp_path / "CREDITS-frcn.md").read_text()


@pytest.mark.parametrize(
    ("flags", "warning"),
    [
        ("-O0 -mfloat-abi=hard", "without optimization"),
        ("-Os -mfloat-abi=soft", "no FPU"),
        ("-Os -mfloat-abi=hard", ""),
    ],
)
def test_a_build_that_will_be_too_slow_is_told_so_and_goes_on(folder, flags, warning):
    command = [need("arm-none-eabi-gcc"), "-mcpu=cortex-m4", *flags.split(), *STRICT, "-fsyntax-only"]
    notes = [line for line in run(*command, folder / "frcn_network.c").stderr.splitlines() if "note:" in line]
    assert [warning in note for note in notes] == [True] * bool(warning)


@pytest.mark.parametrize("sdk", ["esp-idf", "zephyr"])
def test_an_sdk_that_optimizes_nothing_gets_an_optimized_library(folder, sdk, tmp_path):
    """Against a stand-in for each SDK's CMake functions."""
    project, program = ROOT / "tests/stand_ins" / sdk, PROGRAMS / "gate.c"
    run(need("cmake"), project, f"-DFOLDER={folder}", f"-DPROGRAM={program}", "-GNinja", cwd=tmp_path)
    commands = [
        line for line in run("ninja", "-t", "commands", cwd=tmp_path).stdout.splitlines() if " -c " in line
    ]
    levels = {Path(line.split()[-1]).name: re.findall(r" -O\w", line)[-1] for line in commands}
    assert levels == {path.name: " -O2" for path in folder.glob("*.c")} | {"gate.c": " -O0"}
    assert f"-I{folder}" in next(line for line in commands if line.endswith("/gate.c"))


@pytest.mark.parametrize(
    ("compiler", "flags"),
    [("gcc", "-std=c99 -pedantic"), ("clang-19", "-std=c11 -pedantic -O2"), ("gcc", "-Os -ffast-math")],
)
def test_it_builds_with_a_bare_compiler_without_warnings(folder, tmp_path, compiler, flags):
    sources = [*folder.glob("*.c"), PROGRAMS / "stream.c"]
    run(need(compiler), *flags.split(), *STRICT, f"-I{folder}", *sources, "-lm", cwd=tmp_path)
    assert reads_a_tone(tmp_path / "a.out")


def test_it_builds_with_cmake_from_cpp(folder, tmp_path):
    (tmp_path / "main.cpp").write_text((PROGRAMS / "stream.c").read_text())
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.13)\nproject(app C CXX)\n"
        "add_compile_options(-Wall -Wextra -Werror)\n"
        f'add_subdirectory("{folder}" frcn)\nadd_executable(app main.cpp)\ntarget_link_libraries(app frcn)\n'
    )
    run(need("cmake", "g++"), "-GNinja", "-Bbuild", cwd=tmp_path)
    run("cmake", "--build", "build", cwd=tmp_path)
    assert reads_a_tone(tmp_path / "build/app")


def test_it_builds_as_a_meson_subproject(folder, tmp_path):
    project = folder.parent.parent
    (project / "main.c").write_text((PROGRAMS / "stream.c").read_text())
    (project / "meson.build").write_text(
        "project('app', 'c')\nexecutable('app', 'main.c', dependencies: dependency('frcn'))\n"
    )
    run(need("meson"), "setup", tmp_path, project, "--werror", "--warnlevel=3")
    run("meson", "compile", "-C", tmp_path)
    assert reads_a_tone(tmp_path / "app")


def test_two_prefixes_share_one_image(tmp_path):
    for model, prefix in (("lowrank", "large"), ("nano", "small")):
        frcn("generate", model, "--output-dir", tmp_path / prefix, "--prefix", prefix)
    sources = [*tmp_path.glob("*/*.c"), PROGRAMS / "two_models.c"]
    run(need("gcc"), *STRICT, "-I.", *sources, "-lm", cwd=tmp_path)
    assert cents(run(tmp_path / "a.out").stdout.split(), 200).max() < 10


def test_a_prefix_must_be_a_c_name(tmp_path):
    done = frcn("generate", "nano", "--output-dir", tmp_path, "--prefix", "x; int y", status=2)
    assert "not a C name" in done.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("rate", [16000, 32000, 48000])
def test_results_depend_neither_on_the_block_size_nor_on_the_sample_type(stream, rate):
    samples = np.rint(tone(330, 0.303, rate) * 32768).astype(np.int16)
    expected = streamed(stream, samples, rate)
    assert expected[:, 0].tolist() == [*range(31)]
    for block in (1, 7, 159, 100000):
        assert np.array_equal(streamed(stream, samples, rate, block), expected)
    assert np.array_equal(streamed(stream, samples.astype(np.float32) / 32768, rate), expected)


@pytest.mark.parametrize("rate", [32000, 48000])
def test_a_codecs_rate_gives_the_same_pitch_at_the_same_times(stream, rate):
    def glide(rate):
        phase = 2 * np.pi * 200 / np.log(4) * 4 ** (np.arange(rate // 2) / rate)
        return sum(0.2 / k * np.sin(k * phase) for k in range(1, 8)).astype(np.float32)

    whistle = 0.2 * np.sin(2 * np.pi * 15400 * np.arange(rate // 2) / rate)  # would alias to 600 Hz
    found = streamed(stream, glide(rate) + whistle.astype(np.float32), rate)
    assert cents(found[5:-5, 1], streamed(stream, glide(16000))[5:-5, 1]).max() < 1


@pytest.mark.parametrize(("rate", "lag", "status"), [(7999, 0, 1), (0, 0, 1), (16000, 99, 2)])
def test_bad_options_are_refused(stream, rate, lag, status):
    assert run(stream, rate, 1, "float", lag, input=b"", status=None).returncode == status


def test_floats_round_trip_and_text_stays_text(tmp_path):
    values = np.random.default_rng(0).integers(0x7F000000, size=500).astype(np.uint32).view(np.float32)
    assert [np.float32(c_float(value)[:-1]) for value in values] == [*values]
    text = '"); system("x"); /* ??/ \\ \n é'
    (tmp_path / "a.c").write_text(
        f"#include <stdio.h>\nint main(void) {{ fputs({c_string(text)}, stdout); }}"
    )
    run(need("gcc"), "-std=c11", "a.c", cwd=tmp_path)
    assert run(tmp_path / "a.out").stdout == text
