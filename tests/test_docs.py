"""The docs' commands and examples work, and their links lead somewhere."""

import argparse
import importlib
import os
import re
import shlex

import pytest
import soundfile
from support import ROOT, STRICT, frcn, need_board, run, tone

from frcn.codegen.base.settings import read_toml
from frcn.codegen.board import Facts
from frcn.training.recipe import Recipe

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("models/*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def commands(page):
    return "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()


@every_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


@every_page
def test_every_command_parses_and_every_script_exists(page):
    for line in commands(page):
        if match := re.search(r"(?:^| )frcn (\w+)(.*)", line):
            parser = argparse.ArgumentParser(allow_abbrev=False)
            importlib.import_module(f"frcn.cli.{match[1]}").add_arguments(parser)
            assert parser.parse_args(shlex.split(match[2], comments=True))
        elif line.startswith(("ci/", "models/")):
            assert os.access(ROOT / line.split()[0], os.X_OK)


def test_commands_that_need_no_board_or_corpus_run(tmp_path):
    need_board("nucleo-f446re")
    for name in ("song.wav", "other.flac"):
        soundfile.write(tmp_path / name, tone(220), 16000)
    lines = {line.partition(" #")[0].strip() for page in PAGES for line in commands(page)}
    here = r"frcn (track [^-]|boards|generate|export|\w+ nucleo-f446re --model nano(?! --port))"
    chosen = sorted(line for line in lines if re.match(here, line))
    assert len(chosen) >= 8
    for line in chosen:
        frcn(*shlex.split(line)[1:], cwd=tmp_path)


@every_page
def test_python_and_toml_examples_work(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("song.wav", tone(220), 16000)
    names = {}
    for example in blocks(page, "python"):
        exec(example, names)
    for example in blocks(page, "toml"):
        (tmp_path / "example.toml").write_text(example)
        assert read_toml(Facts if "family" in example else Recipe, tmp_path / "example.toml")


def test_the_c_example_works(tmp_path):
    frcn("generate", "nano", "--output-dir", tmp_path)
    (tmp_path / "main.c").write_text(blocks(ROOT / "docs/c-api.md", "c")[0])
    run("cc", *STRICT, *tmp_path.glob("*.c"), "-lm", cwd=tmp_path)
    printed = run(tmp_path / "a.out", input=(tone(220) * 32767).astype("i2").tobytes()).stdout
    assert float(printed.splitlines()[20].split()[2]) == pytest.approx(220, abs=1)
