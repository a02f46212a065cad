"""The gate passes a right build and fails a wrong one, and Meson rebuilds what it must."""

import json
import os
import re
import shutil
import sys
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest
from elftools.elf.elffile import ELFFile
from support import PROGRAMS, ROOT, built, frcn, need, random_checkpoint, random_network, run

from frcn.codegen.board import read_board
from frcn.codegen.gate.golden import Golden
from frcn.codegen.gate.note_checks import ENOUGH_NOTES, clearly_heard
from frcn.codegen.gate.stream_checks import STREAMS, bounds
from frcn.codegen.generate import generate, write_folder
from frcn.codegen.model.checkpoint import read_checkpoint, shipped_models
from frcn.codegen.model.config import Config
from frcn.codegen.model.transform import Transform
from frcn.codegen.options import Options
from frcn.codegen.stages.decoder import Decoding
from frcn.harness.failures import NumericalError
from frcn.harness.gate import Verdict, check, check_audio
from frcn.harness.junit import junit
from frcn.harness.links.connect import Where, connect
from frcn.native.compiler import NATIVE
from frcn.native.library import few_units

FAULTS = (PROGRAMS / "faults.c").read_text()


def generated(folder, model, arith, board="host", width="int8"):
    kernels = read_board(board).kernels(arith)
    write_folder(generate(read_checkpoint(model), Options(width, arith), kernels), folder)
    return sorted(folder.glob("*.c"))


def verdict(program, fault=""):
    return run(program, env=os.environ | {"FAULT": fault}).stdout.strip()


@pytest.fixture(scope="module", params=["host", "nucleo-f446re"])
def faulty(request, tmp_path_factory):
    """At int8, whose rounding leaves the least to see. A board's folder runs here as plain C."""
    folder = tmp_path_factory.mktemp("faulty")
    sources = [*generated(folder, "pico", "int8", request.param), PROGRAMS / "gate.c", PROGRAMS / "faults.c"]
    wraps = [f"-Wl,--wrap=frcn_{name}" for name in re.findall(r"^WRAP\(\w+, (\w+)", FAULTS, re.M)]
    run(need("gcc"), "-O1", NATIVE, "-I.", "-c", *sources, cwd=folder)
    run("gcc", *folder.glob("*.o"), *wraps, "-lm", cwd=folder)
    return folder / "a.out"


def test_a_small_fault_in_any_stage_is_named(faulty):
    faults = re.findall(r'fault\("([\w ]+)"', FAULTS)
    assert verdict(faulty) == "passed" and len(faults) >= 17
    assert [verdict(faulty, fault) for fault in faults] == [fault.split()[0] for fault in faults]


def constant_objects(path):
    """The name, place in the file and size of each."""
    with path.open("rb") as file:
        elf = ELFFile(file)
        for symbol in elf.get_section_by_name(".symtab").iter_symbols():
            if symbol["st_info"]["type"] == "STT_OBJECT" and isinstance(symbol["st_shndx"], int):
                section = elf.get_section(symbol["st_shndx"])
                yield (
                    symbol.name,
                    section["sh_offset"] + symbol["st_value"] - section["sh_addr"],
                    symbol["st_size"],
                )


def test_one_wrong_bit_in_any_constant_table_is_found(faulty, tmp_path):
    names = {name for path in faulty.parent.glob("frcn*.o") for name, *_ in constant_objects(path)}
    tables = [table for table in constant_objects(faulty) if table[0] in names]
    assert len(tables) > 30
    missed = []
    for name, start, size in tables:
        image = bytearray(faulty.read_bytes())
        image[start + size - 1] ^= 1
        damaged = tmp_path / name
        damaged.write_bytes(image)
        damaged.chmod(0o755)
        done = run(damaged, env=os.environ | {"FAULT": ""}, status=None)
        missed += [name] * (done.stdout != "tables\n")
    assert not missed


@pytest.mark.parametrize(
    ("config", "decoding", "arith", "width"),
    [
        (
            Config(channels=1, rank=1, dilations=(1,), transform=Transform(8, 6, 200, 50)),
            Decoding(lag=0),
            "int8",
            "int4",
        ),
        (
            Config(channels=3, rank=1, dilations=(2, 3, 5), transform=Transform(40, 12, 30, 3)),
            Decoding(lag=32),
            "float",
            "fp16",
        ),
        (
            Config(channels=5, rank=2, dilations=(1, 300), transform=Transform(99, 24, 60, 20, 80, 40, 0.1)),
            Decoding(threshold=0, doubt=0, glide=0.2),
            "int16",
            "int8",
        ),
        (
            Config("fullrank", 7, dilations=(1,) * 6, residual=2),
            Decoding(threshold=1, evidence=10),
            "int8",
            "fp32",
        ),
    ],
)
def test_odd_checkpoints_raise_no_false_alarm(tmp_path, config, decoding, arith, width):
    from frcn.training import save

    save(random_network(config), tmp_path / "odd.safetensors", decoding)
    generated(tmp_path, tmp_path / "odd.safetensors", arith, width=width)
    run(need("gcc"), "-O1", NATIVE, "-I.", *few_units(tmp_path), PROGRAMS / "gate.c", "-lm", cwd=tmp_path)
    assert verdict(tmp_path / "a.out") == "passed"


@pytest.mark.parametrize("model", shipped_models())
def test_the_self_test_takes_about_6_kb_of_a_cortex_m4(tmp_path, model):
    sources = [
        path for path in generated(tmp_path, model, "int16", "nucleo-f446re") if "self_test" in path.name
    ]
    flags = ["-O2", "-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"]
    run(need("arm-none-eabi-gcc"), *flags, "-c", *sources, cwd=tmp_path)
    totals = run("arm-none-eabi-size", "--totals", *tmp_path.glob("*.o")).stdout.splitlines()[-1]
    assert 3000 < int(totals.split()[3]) < 6400


@pytest.mark.parametrize("model", shipped_models())
def test_even_at_int8_the_streams_pin_down_pitch_and_both_voicings(model):
    golden = Golden(read_checkpoint(model), Options(arith="int8"))
    found = [bounds(golden, stream.samples(), stream.rate) for stream in STREAMS]
    refused = np.concatenate([each.refused_voicing for each in found])
    assert all((each.hz > 0).sum() >= 3 for each in found)
    assert np.mean(refused == 0) > 0.3 and np.mean(refused == 1) > 0.08


@pytest.mark.slow
def test_the_mutation_command_finds_harmful_defects_caught():
    need("gcc", "gcov")
    printed = run(sys.executable, ROOT / "ci/mutate.py", "pico", "--harmful", 5).stdout
    assert printed.startswith("caught 5 of 5: ")


def test_the_host_catches_an_image_that_only_agrees_with_itself():
    with connect(built("host"), Where()) as monitor, pytest.raises(NumericalError, match="from the host"):
        check(monitor, built("host", width="int4", arith="int16"))


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda rows: rows * [1.03, 1, 1], "cents"),
        (lambda rows: rows * [1, 0.7, 1], "wrong confidence"),
        (lambda rows: abs(rows - [0, 0, 1]), "wrong voicing"),
        (lambda rows: rows[:-1], "results"),
    ],
)
def test_the_host_compares_every_field_of_the_results(change, complaint):
    build = built("host")
    with connect(build, Where()) as monitor, pytest.raises(NumericalError, match=f"'stream'.*{complaint}"):
        changed = SimpleNamespace(results=lambda samples: change(monitor.results(samples)))
        check_audio(changed, Golden(build.checkpoint, build.cell.options))


def test_nothing_is_timed_before_the_gate():
    monitor = built("host").program()
    assert "error ungated" in run(monitor, "time whole 1", status=1).stdout
    assert run(monitor, "run whole 1").stdout.startswith("= ok *")
    assert "median=" in run(monitor, "gate", "time whole 1").stdout


@pytest.mark.slow
def test_meson_rebuilds_when_the_checkpoint_a_template_or_an_option_changes(tmp_path):
    tree, model = tmp_path / "a tree", tmp_path / "my model.safetensors"
    for name in ("boards/host", "codegen", "firmware", "frcn", "models/notes"):
        shutil.copytree(ROOT / name, tree / name, symlinks=True)
    for name in ("meson.build", "meson.options"):
        shutil.copy(ROOT / name, tree)
    config = Config(channels=2, rank=2, dilations=(3,))
    meson, header = need("meson"), tree / "build/firmware/frcn_config.h"

    def rebuilt():
        run(meson, "compile", "-C", "build", cwd=tree)
        return header.read_text()

    quickly = ["-Doptimization=0", "-Dc_args=-U__AVX2__ -U__AVX512BW__"]
    run(meson, "setup", "build", *quickly, f"-Dmodel={random_checkpoint(model, config, 1)}", cwd=tree)
    assert read_checkpoint(model).digest in rebuilt()
    assert "no work to do" in run("ninja", "-C", "build", cwd=tree).stdout
    assert read_checkpoint(random_checkpoint(model, config, 2)).digest in rebuilt()
    with (tree / "codegen/templates/frcn_config.h.j2").open("a") as template:
        template.write("/* edited */\n")
    assert "/* edited */" in rebuilt()
    (tree / "firmware/library/frcn_added.c").write_text("int frcn_added(void) { return 1; }\n")
    (tree / "firmware/library/frcn.h").touch()  # as an upgrade would
    assert "frcn_added.c.o" in run("ninja", "-C", "build", cwd=tree).stdout
    run(meson, "configure", "build", "-Dwidth=int4", cwd=tree)
    assert '"int4"' in rebuilt()
    assert re.search(r"Ok: +2", run(meson, "test", "-C", "build", cwd=tree).stdout)

    source = tree / "firmware/library/stages/frcn_decoder.c"
    source.write_text(source.read_text().replace("confidence >= ", "confidence < "))
    assert re.search(r"Fail: +2", run(meson, "test", "-C", "build", cwd=tree, status=None).stdout)
    assert "stage=decoder" in run(tree / "build/firmware/frcn-monitor", "gate", status=1).stdout
    done = frcn("gate", "host", "--build-dir", tree / "build", "--junit", tmp_path / "gate.xml", status=1)
    assert "numerical failure: stage 'decoder' differs" in done.stdout
    case = ElementTree.parse(tmp_path / "gate.xml").find(".//testcase")
    assert case.find(".//property").attrib == {"name": "stage", "value": "decoder"}
    assert "stage 'decoder'" in case.find("failure").get("message")
    assert "median" not in frcn("bench", "host", "--build-dir", tree / "build", status=1).stdout


def test_gate_writes_json_and_junit(tmp_path):
    built("host")
    words = [
        "--model",
        "nano",
        "--width",
        "int8,int4",
        "--arith",
        "int16",
        "--json",
        "--junit",
        tmp_path / "gate.xml",
    ]
    report = json.loads(frcn("gate", "host", *words).stdout)
    assert report["passed"]
    assert [cell["identity"]["width"] for cell in report["cells"]] == ["int8", "int4"]
    assert len(ElementTree.parse(tmp_path / "gate.xml").findall(".//testcase")) == 2


def test_junit_keeps_console_noise_as_text():
    verdict = Verdict("<b>", "cell", "here", failure="connection", message='</error>\x1b[0m & "\0')
    case = ElementTree.fromstring(junit([verdict])).find(".//testcase")
    assert (case.get("classname"), case.find("error").text) == ("<b>", '</error>?[0m & "?')


@pytest.mark.parametrize(
    "transform", [Transform(), Transform(hop=80), Transform(8, 6, 200, 50), Transform(8, 6, 200, 50, 80)]
)
def test_every_frame_rate_and_look_ahead_has_a_clear_phrase_of_notes_within_the_search(transform):
    assert any(heard.notes >= ENOUGH_NOTES for heard in clearly_heard(transform))
