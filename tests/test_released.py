"""What was written for the first release still works. See released/README.md."""

import importlib
import json
import shutil
import sys
import tomllib

import numpy as np
import pytest
from support import ROOT, cents, data, frcn, need, need_board, run

from frcn.codegen.board import read_board
from frcn.codegen.model.checkpoint import read_checkpoint

RELEASED = ROOT / "tests" / "released"
MODEL = RELEASED / "model.safetensors"


def test_a_c_program_builds_and_runs(tmp_path):
    frcn("generate", MODEL, "--output-dir", tmp_path, "--width", "int8", "--arith", "int16", "--policy", "nf")
    sources = [*tmp_path.glob("*.c"), RELEASED / "program.c"]
    run(need("gcc"), "-std=c99", "-Wall", "-Werror", "-I.", *sources, "-lm", cwd=tmp_path)
    line = run(tmp_path / "a.out", status=None).returncode
    assert not line, f"the promise on line {line} of program.c is broken"


def test_a_python_program_and_a_checkpoint_give_what_they_gave(tmp_path):
    printed = run(sys.executable, "-W", "error", RELEASED / "program.py", MODEL, cwd=tmp_path).stdout
    now, then = (
        {name: np.array(row) for name, row in json.loads(text).items()}
        for text in (printed, (RELEASED / "results.json").read_text())
    )
    for name in ("time", "frame", "logits", "voicing", "confidence", "voiced"):
        assert now[name] == pytest.approx(then[name], abs=2e-3), name
    # The pitch may have become more exact, but not less.
    voiced = then["voiced"] > 0
    errors_now, errors_then = (cents(each["frequency"], each["true_hz"])[voiced] for each in (now, then))
    assert voiced.sum() > 40 and errors_now.mean() <= errors_then.mean() + 0.1
    assert cents(now["frequency"], then["frequency"])[voiced].max() < 50


def test_the_models_of_format_2_track_as_they_did():
    models = sorted(ROOT.glob("models/recipes/*/0-start.safetensors"))
    now = json.loads(run(sys.executable, RELEASED / "program-2.py", *models).stdout)
    for name, rows in json.loads((RELEASED / "results-2.json").read_text()).items():
        (hz, confidence), (hz_then, confidence_then) = np.transpose(now[name]), np.transpose(rows)
        assert confidence == pytest.approx(confidence_then, abs=2e-3), name
        assert cents(hz, hz_then)[confidence_then > 0.5].max() < 0.1, name


@pytest.mark.parametrize("listing", ["modules.txt", "modules-2.txt"])
def test_every_module_still_imports_and_is_an_attribute_of_its_package(listing):
    for name in (RELEASED / listing).read_text().split()[1:]:
        package, _, last = name.rpartition(".")
        assert importlib.import_module(name) is getattr(importlib.import_module(package), last)


def test_a_moved_module_still_runs_as_a_program():
    assert "describe" in run(sys.executable, "-m", "frcn.meson_steps", "--help").stdout


def test_a_board_folder_builds_and_gates_with_its_own_port_and_tuning(tmp_path):
    board = shutil.copytree(RELEASED / "board", tmp_path / "pedal")
    need_board(board)
    report = json.loads(frcn("gate", board, "--emulate", "--model", MODEL, "--json").stdout)
    assert report["passed"] and "2x1, unroll taps" in report["cells"][0]["identity"]["kernel"]
    assert read_board(board).facts.memory.ram_kb == 64


def assert_holds(settings, table):
    for key, value in table.items():
        found = getattr(settings, key)
        if isinstance(value, dict):
            assert_holds(found, value)
        elif isinstance(value, list) and isinstance(value[0], dict):
            for pair in zip(found, value, strict=True):
                assert_holds(*pair)
        else:
            assert found == (tuple(value) if isinstance(value, list) else value), key


def test_a_recipe_and_its_checkpoint_open_whole():
    from frcn.training import load
    from frcn.training.recipe import read_recipe

    table = tomllib.loads((RELEASED / "recipe.toml").read_text())
    assert_holds(read_recipe(RELEASED / "recipe.toml"), table)
    assert read_recipe(RELEASED / "refiner.toml").training.start_from == str(MODEL.resolve())
    checkpoint = read_checkpoint(MODEL)
    assert_holds(checkpoint.config, table["model"])
    assert_holds(checkpoint.decoding, table["decoder"])
    assert checkpoint.refiner and load(MODEL).config == checkpoint.config


def test_a_recipe_that_is_based_on_one_which_has_moved_still_opens(tmp_path):
    from frcn.training.recipe import read_recipe

    data("train")
    (tmp_path / "mine.toml").write_text(f'based_on = "{ROOT}/models/nano.toml"\nmodel.channels = 12')
    recipe = read_recipe(tmp_path / "mine.toml")
    assert (recipe.model.channels, recipe.model.rank, recipe.training.frames) == (12, 6, 3_000_000)
    assert [source.weight for source in recipe.data] == [19, 7, 6, 5, 7, 21, 24, 7, 4, 5]


@pytest.mark.parametrize("recipe", ["recipe.toml", "refiner.toml"])
def test_a_recipe_still_trains(tmp_path, recipe):
    output = tmp_path / "model.safetensors"
    frcn("train", RELEASED / recipe, "--frames", 1024, "--output", output)
    assert read_checkpoint(output).config == read_checkpoint(MODEL).config
