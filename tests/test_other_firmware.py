"""The Arduino library and the Daisy example, against stand-ins for their cores."""

import json
import re
import sys

import pytest
from support import ROOT, STRICT, built, frcn, need, run

STAND_INS, EXAMPLES = ROOT / "tests/stand_ins", ROOT / "firmware/examples"
CORE = STAND_INS / "cores/stand_in"


@pytest.fixture(scope="module")
def libraries(tmp_path_factory):
    folder = tmp_path_factory.mktemp("libraries")
    frcn("generate", "pico", "--layout", "arduino", "--output-dir", folder / "frcn")
    frcn(
        "generate",
        "pico",
        "--layout",
        "arduino",
        "--prefix",
        "bass",
        "--monitor",
        "--output-dir",
        folder / "bass",
    )
    return folder


@pytest.mark.parametrize(("library", "sketch"), [("frcn", "TeensyTuner"), ("bass", "Monitor")])
def test_arduino_builder_finds_the_library_and_links_a_sketch(libraries, library, sketch, tmp_path):
    need("arduino-builder", "arm-none-eabi-g++")
    (tmp_path / "hardware/test").mkdir(parents=True)
    (tmp_path / "hardware/test/arm").symlink_to(STAND_INS)
    (tmp_path / "build").mkdir()
    done = run(
        *["arduino-builder", "-compile", "-fqbn", "test:arm:m7", "-build-path", tmp_path / "build"],
        *["-hardware", tmp_path / "hardware", "-hardware", "/usr/share/arduino-builder", "-tools", tmp_path],
        *["-libraries", libraries, libraries / library / f"examples/{sketch}/{sketch}.ino"],
    )
    assert "WARNING" not in done.stdout + done.stderr
    assert f" {library}_self_test\n" in run("arm-none-eabi-nm", tmp_path / f"build/{sketch}.ino.elf").stdout


@pytest.mark.parametrize("name", ["library.json", "library.properties"])
def test_platformio_accepts_the_manifests(libraries, name, monkeypatch):
    from platformio.package.manifest.parser import ManifestParserFactory
    from platformio.package.manifest.schema import ManifestSchema

    known = {"licenses": [{"licenseId": "MIT"}]}  # which it would otherwise download
    monkeypatch.setattr(ManifestSchema, "load_spdx_licenses", staticmethod(lambda: known))
    parsed = ManifestParserFactory.new_from_file(str(libraries / "bass" / name)).as_dict()
    assert ManifestSchema().load_manifest(parsed)["name"] == "bass" and parsed["headers"] == ["bass.h"]


def test_the_properties_have_every_key_that_arduino_ide_1_8_demands(libraries):
    keys = re.findall(r"^(\w+)=", (libraries / "frcn/library.properties").read_text(), re.M)
    assert {"name", "version", "author", "maintainer", "sentence", "paragraph", "url"} <= set(keys)


def run_natively(tmp_path, *sources):
    build = built("host")
    includes = [f"-I{folder}" for folder in (build.library.parent, CORE, STAND_INS)]
    run(need("g++"), *STRICT, *includes, *sources, "-x", "none", build.library, "-o", tmp_path / "example")
    return run(tmp_path / "example").stdout


@pytest.mark.parametrize(("sketch", "hz"), [("SelfTest", 200), ("TeensyTuner", 220.5)])
def test_a_sketch_finds_the_pitch_of_its_stand_in(sketch, hz, tmp_path):
    source = EXAMPLES / f"arduino/{sketch}/{sketch}.ino"
    printed = run_natively(tmp_path, "-include", "Arduino.h", CORE / "main.cpp", "-x", "c++", source)
    assert float(re.findall(r"([\d.]+) Hz", printed)[-1]) == pytest.approx(hz, abs=1)
    assert ("90 39 " in printed) == ("e0 00 40" in printed) == (
        sketch == "TeensyTuner"
    ) and "overruns" not in printed


def test_the_daisy_example_compiles_for_its_core_and_finds_the_pitch(libraries, tmp_path):
    source, cpu = EXAMPLES / "daisy/tuner.cpp", ["-mcpu=cortex-m7", "-mfloat-abi=hard", "-mfpu=fpv5-d16"]
    includes = [f"-I{libraries}/frcn/src", f"-I{STAND_INS}"]
    run(
        need("arm-none-eabi-g++"),
        *cpu,
        *STRICT,
        "-std=gnu++14",
        *includes,
        "-c",
        source,
        "-o",
        tmp_path / "o",
    )
    hz, overruns = re.findall(r"([\d.]+) Hz, overruns (\d+)", run_natively(tmp_path, source))[-1]
    assert float(hz) == pytest.approx(48014 / 200, abs=0.04) and overruns == "0"


@pytest.mark.parametrize("name", ["library.properties", "library.json"])
def test_another_library_is_not_overwritten(name, tmp_path):
    (tmp_path / name).write_text(json.dumps({"name": "mine"}))
    done = frcn("generate", "pico", "--layout", "arduino", "--output-dir", tmp_path, status=2)
    assert "not frcn's to overwrite" in done.stderr and [path.name for path in tmp_path.iterdir()] == [name]


def test_generating_again_needs_nothing_of_linux(libraries):
    script = (
        "import sys, subprocess; sys.modules.update(termios=None, pty=None, unicorn=None, elftools=None)\n"
        "from frcn.cli import main; sys.exit(main(sys.argv[1:]))"
    )
    words = ["generate", "pico", "--layout", "arduino", "--output-dir", libraries / "frcn"]
    assert "Arduino" in run(sys.executable, "-c", script, *words).stdout
