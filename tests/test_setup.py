"""ci/setup on a machine that has nothing, where every installer is a stand-in that writes down its call."""

import re
import shutil

import pytest
from support import ROOT, run

from frcn.harness import tools

STAND_INS = {
    "apt-get": "",
    "sudo": 'exec "$@"',
    "dpkg": "echo amd64; echo arm64; echo armhf",
    "dpkg-query": 'case "$*" in *Depends*) echo "libasound2 (= 1)" ;; esac',
    "python": 'case "$*" in *torch*) exit 1 ;; esac',
    "frcn": """echo '"family": "linux"'; echo "qemu-arm, to emulate: sudo apt-get install qemu-user" """,
    "node": "",
    "npm": 'mkdir -p "$3/node_modules"',
    "renode": "",
}


def calls_of_setup(root, words, pip=""):
    for name in ("ci/setup", "pyproject.toml", "web/package-lock.json"):
        (root / name).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / name, root / name)
    (root / ".venv/bin").mkdir(parents=True)  # which the script puts first on the PATH
    for name, script in (STAND_INS | {"pip": pip}).items():
        (root / ".venv/bin" / name).write_text(f'#!/bin/sh\necho {name} "$@" >>"{root}/calls"\n{script}\n')
        (root / ".venv/bin" / name).chmod(0o755)
    run(root / "ci/setup", *words)
    return (root / "calls").read_text()


@pytest.mark.parametrize("pip_has_it", [True, False])
def test_torch_is_the_cpu_build_before_anything_asks_for_it(pip_has_it, tmp_path):
    calls = calls_of_setup(tmp_path, ["all"], "" if pip_has_it else 'case "$*" in *+cpu*) exit 1 ;; esac')
    *_, torch, rest = re.findall(r"^pip .*", calls, re.M)
    assert ("+cpu" if pip_has_it else "/whl/cpu") in torch and rest.endswith("[test]")
    assert "libasound2:armhf" in calls


def test_a_linux_board_gets_its_tools_and_the_listeners_headers(tmp_path):
    installed = " ".join(re.findall(r"^apt-get .*", calls_of_setup(tmp_path, ["armhf"]), re.M)).split()
    assert {"qemu-user", "libasound2-dev", "lv2-dev"} <= set(installed) and "wine" not in installed


@pytest.mark.parametrize(("machine", "libc"), [("aarch64", "libc6-dev-amd64-cross"), ("x86_64", "libc6-dev")])
def test_the_x86_compiler_comes_with_its_c_library(machine, libc, monkeypatch):
    monkeypatch.setattr(tools.platform, "machine", lambda: machine)
    assert libc in tools.how_to_install("x86_64-linux-gnu-gcc").split()
