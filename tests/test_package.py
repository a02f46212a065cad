"""The wheel, installed and used away from the checkout."""

import os
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest
import soundfile
from support import ROOT, need_board, run, tone

from frcn.native.targets import targets


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """An environment with the wheel. Its dependencies are borrowed, so that the test needs no network."""
    home = tmp_path_factory.mktemp("user")
    run(sys.executable, "-m", "hatchling", "build", "--target", "sdist", "--directory", home, cwd=ROOT)
    pip = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
    run(*pip, "wheel", "--no-index", "--no-deps", "--no-build-isolation", *home.glob("*.tar.gz"), cwd=home)
    run(sys.executable, "-m", "venv", "--without-pip", home / "venv")
    run(*pip, "--python", home / "venv/bin/python", "install", "--no-index", "--no-deps", *home.glob("*.whl"))
    (packages,) = home.glob("venv/lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    (packages / "torch.py").write_text("raise ModuleNotFoundError(name='torch')")
    soundfile.write(home / "a.wav", tone(440), 16000)
    return home


def installed(home, *words, status=0, **changes):
    environment = {"PATH": os.environ["PATH"], "HOME": str(home)} | changes
    return run(home / "venv/bin/frcn", *words, cwd=home, env=environment, status=status)


def test_everything_installs_under_our_name(home):
    names = [Path(name) for name in zipfile.ZipFile(next(home.glob("*.whl"))).namelist()]
    assert {name.parts[0].split("-")[0] for name in names} == {"frcn"}
    assert sum(name.suffix == ".so" for name in names) == len(targets())
    assert {"py.typed", "CREDITS.md", "LICENSE"} <= {name.name for name in names}


@pytest.mark.parametrize("isa", ["", [*targets()][-1]])
def test_it_tracks_without_a_compiler_or_torch(home, isa):
    assert ",1,A4," in installed(home, "track", "a.wav", "--notes", PATH=os.devnull, FRCN_ISA=isa).stdout


def test_it_generates_and_gates(home):
    need_board("nucleo-f446re")
    installed(home, "generate", "nano", "--output-dir", "c")
    assert (home / "c/frcn.h").exists()
    assert "1 of 1" in installed(home, "gate", "nucleo-f446re", "--model", "nano", "--emulate").stdout


def test_training_names_its_extra(home):
    assert "[train]" in installed(home, "train", "recipe.toml", status=2).stderr
