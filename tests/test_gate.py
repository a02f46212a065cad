"""The gate passes a right build and fails a wrong one, and Meson rebuilds what it must."""

import json
import re
import shutil
from xml.etree import ElementTree

import pytest
from frcn.codegen import golden
from frcn.codegen.checkpoint import read_checkpoint
from frcn.codegen.config import Config
from frcn.codegen.generate import generate, write_folder
from frcn.codegen.kernel import TOLERANCES, Kernel
from frcn.codegen.options import Options
from support import PROGRAMS, ROOT, built, frcn, need, random_checkpoint, run

from frcn.harness.connect import Where, connect
from frcn.harness.failures import NumericalError
from frcn.harness.gate import Verdict, check
from frcn.harness.junit import junit


def flip_first(files, name, array):
    def flipped(match):
        return f"{match[1]}{-100 if int(match[2]) > 0 else 100}"

    files[name] = re.sub(rf"({array} = [{{\s]+)(-?\d+)", flipped, files[name], count=1)


def corrupt_weight(files):
    flip_first(files, "frcn_weights.c", r"\.\w+_weight")


def corrupt_refiner(files):
    flip_first(files, "frcn_tables.c", r"refiner_out_weight\S+")


def swap_activation_and_norm(files):
    text = files["frcn_network.c"]
    early = r"\1 * block->norm_gain[out] + block->norm_shift[out] * LOG2_E;"
    text = re.sub(r"(vec t = .*conv_scale\[out\]\)?);", early, text)
    text = text.replace("vsplat(block->norm_shift[out])", "vsplat(0)")
    files["frcn_network.c"] = text.replace("vsplat(block->norm_gain[out])", "vsplat(1)")


def wrong_dilation(files):
    files["frcn_network.c"] = files["frcn_network.c"].replace(", 0, 5, 4);", ", 0, 5, 3);")


def wrong_band(files):
    files["frcn_frontend.c"] = files["frcn_frontend.c"].replace("band_scales + bin", "band_scales + bin / 2")


@pytest.mark.parametrize(
    ("model", "arith", "damage"),
    [
        ("frcn", "float", None),
        ("frcn", "float", swap_activation_and_norm),
        ("frcn", "int16", swap_activation_and_norm),
        ("lowrank", "float", corrupt_weight),
        ("lowrank", "int16", corrupt_weight),
        ("lowrank", "int8", corrupt_weight),
        ("lowrank", "int8", wrong_dilation),
        ("lowrank", "float", wrong_dilation),
        ("lowrank", "int16", wrong_dilation),
        ("nano", "float", wrong_band),
        ("nano", "float", corrupt_refiner),
    ],
)
def test_the_gate_fails_exactly_when_the_code_is_damaged(tmp_path, model, arith, damage):
    kernel = Kernel("sse2", arith, 3, 1, "none")
    files = generate(read_checkpoint(model), Options(arith=arith), [kernel])
    if damage:
        intact = dict(files)
        damage(files)
        assert files != intact
    write_folder(files, tmp_path)
    run(need("gcc"), "-O1", "-I.", *tmp_path.glob("*.c"), PROGRAMS / "stages.c", "-lm", cwd=tmp_path)
    done = run(tmp_path / "a.out", input=golden.probe_signal(0).tobytes(), status=int(bool(damage)))
    if damage is corrupt_weight and arith != "int8":  # the logits show it, without the checksum
        assert float(done.stderr.split()[0]) > TOLERANCES[arith]


def test_the_host_catches_an_image_that_only_agrees_with_itself():
    with connect(built("host"), Where()) as monitor, pytest.raises(NumericalError, match="from the host"):
        check(monitor, built("host", width="int4"))


def test_nothing_is_timed_before_the_gate():
    monitor = built("host").program()
    assert "error ungated" in run(monitor, "time whole 1", status=1).stdout
    assert "median=" in run(monitor, "gate", "time whole 1").stdout


def test_meson_rebuilds_when_the_checkpoint_a_template_or_an_option_changes(tmp_path):
    tree, model = tmp_path / "a tree", tmp_path / "my model.safetensors"
    for name in ("boards/host", "codegen", "firmware", "frcn"):
        shutil.copytree(ROOT / name, tree / name, symlinks=True)
    for name in ("meson.build", "meson.options"):
        shutil.copy(ROOT / name, tree)
    config = Config(channels=2, rank=2, dilations=(3,))
    meson, header = need("meson"), tree / "build/firmware/frcn_config.h"

    def rebuilt():
        run(meson, "compile", "-C", "build", cwd=tree)
        return header.read_text()

    run(meson, "setup", "build", f"-Dmodel={random_checkpoint(model, config, 1)}", cwd=tree)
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

    source = tree / "firmware/library/frcn_math.h"
    source.write_text(source.read_text().replace("0.69314718f", "0.7f"))
    assert re.search(r"Fail: +2", run(meson, "test", "-C", "build", cwd=tree, status=None).stdout)
    assert "numerical failure" in frcn("gate", "host", "--build-dir", tree / "build", status=1).stdout
    assert "median" not in frcn("bench", "host", "--build-dir", tree / "build", status=1).stdout


def test_gate_writes_json_and_junit(tmp_path):
    built("host")
    words = ["--model", "nano", "--width", "int8,int4", "--json", "--junit", tmp_path / "gate.xml"]
    report = json.loads(frcn("gate", "host", *words).stdout)
    assert report["passed"]
    assert [cell["identity"]["width"] for cell in report["cells"]] == ["int8", "int4"]
    assert len(ElementTree.parse(tmp_path / "gate.xml").findall(".//testcase")) == 2


def test_junit_keeps_console_noise_as_text():
    verdict = Verdict("<b>", "cell", "here", failure="connection", message='</error>\x1b[0m & "\0')
    case = ElementTree.fromstring(junit([verdict])).find(".//testcase")
    assert (case.get("classname"), case.find("error").text) == ("<b>", '</error>?[0m & "?')
