"""The compiler, the cache and the names of libraries."""

import os
import re
import sys

import pytest
import soundfile
from support import ROOT, frcn, run, tone

from frcn import InputError, Tracker
from frcn import cli as command_line
from frcn.codegen.model.checkpoint import read_checkpoint
from frcn.codegen.options import Options
from frcn.native import library
from frcn.native.compiler import compile_library, cpu_flags
from frcn.native.system import System
from frcn.native.targets import X86_TARGETS, targets


def test_a_damaged_library_is_built_again_and_never_loaded(tmp_path, monkeypatch):
    checkpoint, options = read_checkpoint("pico"), Options(arith="int16")
    whole = library.library_file(checkpoint, options).read_bytes()
    builds = []

    def compile_again(sources, flags, path, command):
        builds.append(path.write_bytes(whole))

    monkeypatch.setenv("FRCN_CACHE", str(tmp_path))
    monkeypatch.setattr(library, "PREBUILT", tmp_path)
    monkeypatch.setattr(library, "compile_library", compile_again)
    monkeypatch.setattr("frcn.codegen.generate.generate", lambda *_: {})
    path = library.library_file(checkpoint, options)
    for damaged in (whole[: len(whole) // 2], b"", whole[:5000] + bytes(4096) + whole[9096:], whole):
        path.write_bytes(damaged)
        assert library.library_file(checkpoint, options).read_bytes() == whole
    assert len(builds) == 4


@pytest.mark.parametrize("cc", [" ", "\t", "'gcc", '""', "no-such-cc", "/", "true", "false", "./text"])
def test_a_cc_that_is_no_compiler_is_named(tmp_path, monkeypatch, cc):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CC", cc)
    (tmp_path / "text").write_text("not a program")
    (tmp_path / "text").chmod(0o755)
    with pytest.raises(InputError, match="CC"):
        compile_library([], [], tmp_path / "a.so")
    assert not (tmp_path / "a.so").exists()


def test_a_compilers_path_may_hold_spaces(tmp_path, monkeypatch):
    (tmp_path / "my cc").write_text('#!/bin/sh\nexec cc "$@"\n')
    (tmp_path / "my cc").chmod(0o755)
    (tmp_path / "a.c").write_text("int one = 1;\n")
    monkeypatch.setenv("CC", str(tmp_path / "my cc"))
    compile_library([tmp_path / "a.c"], [], tmp_path / "a.so")
    assert (tmp_path / "a.so").read_bytes().startswith(b"\x7fELF")


@pytest.mark.parametrize("variable", ["FRCN_CACHE", "XDG_CACHE_HOME", "HOME"])
def test_an_unusable_cache_names_its_variable(tiny_checkpoint, monkeypatch, variable):
    monkeypatch.delenv("FRCN_CACHE")
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setenv(variable, f"{os.devnull}/folder")
    with pytest.raises(InputError, match=r"cannot use the cache.*FRCN_CACHE"):
        Tracker(tiny_checkpoint)


def test_a_librarys_name_does_not_depend_on_line_ends_or_the_order_of_paths(tmp_path, monkeypatch):
    checkpoint, options, windows = read_checkpoint("pico"), Options(), System("win32", "x86_64")
    build = (checkpoint, options, library.host_kernel(options, X86_TARGETS["sse2"]), ["-O2"])
    name, copies = library.file_name(*build, windows), []
    for number, path in enumerate(reversed(library.generator_files())):
        copies.append(tmp_path / f"{number}{path.suffix}")
        line_end = b"\n" if path.suffix == ".npz" else b"\r\n"  # Git converts text alone
        copies[-1].write_bytes(path.read_bytes().replace(b"\n", line_end))
    monkeypatch.setattr(library, "generator_files", lambda: copies)
    assert library.file_name(*build, windows) == name != library.file_name(*build, System("darwin", "x86_64"))
    copies[0].write_text("changed")
    assert library.file_name(*build, windows) != name


def test_the_processors_features_are_those_that_linux_lists():
    with open("/proc/cpuinfo") as lines:
        listed = set(next(line for line in lines if line.startswith(("flags", "Features"))).split())
    needed = {name for target in targets().values() for name in target.needs.split()}
    assert cpu_flags() & needed == listed & needed


def test_commands_that_need_linux_say_so(monkeypatch):
    assert re.search(r"gate .*\s+.*\(Linux\s+only\)", frcn("--help").stdout)
    monkeypatch.setattr(sys, "platform", "darwin")
    with pytest.raises(InputError, match="flash needs Linux"):
        command_line.run(["flash", "nucleo-f446re"])


def test_the_docs_spread_a_corpus_over_a_local_dask_cluster(tmp_path):
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs/tracking.md").read_text(), re.S)
    (tmp_path / "spread.py").write_text(next(example for example in examples if "dask" in example))
    (tmp_path / "corpus").mkdir()
    for hz in (110, 220, 330):
        soundfile.write(tmp_path / f"corpus/{hz}.wav", tone(hz, rate=44100), 44100)
    printed = run(sys.executable, "spread.py", cwd=tmp_path).stdout
    assert re.findall(r"(\d+)\.wav (\d+)", printed) == [(hz, hz) for hz in ("110", "220", "330")]
