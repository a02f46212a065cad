"""frcn flash --program tuner on a Linux board: a real shell, a mock of its root, and a mock of systemctl."""

import json
import os
import shutil

import pytest
from bench_rig import Wire
from live_rig import NOTE_OFF, NOTE_ON, alsa_environment, live_build
from support import frcn, need, run

from frcn.codegen.base.errors import InputError
from frcn.harness.failures import HarnessError
from frcn.harness.links.link import ProcessLink
from frcn.harness.links.shell import Shell
from frcn.harness.listener import LISTENER, SERVICE_PROGRAM, SERVICE_UNIT, devices, start_service, unit_text

BOARD = "x86-64"
FLASH = ["flash", BOARD, "--program", "tuner", "--model", "pico"]
MOCKS = {
    "ssh": "exec sh",
    "sync": "",
    "id": "echo 1000",
    "sudo": '[ "$NEEDS_PASSWORD" ] && exit 1; shift; exec "$@"',
    "systemctl": 'echo "$@" >>"$FRCN_BOARD_ROOT/calls"; [ "$1" != is-active ] || echo "${STATE:-active}"',
    "journalctl": "echo ALSA has no device",
}
OWN_VARIABLES = ["PATH", "FRCN_BOARD_FOLDER", "FRCN_BOARD_ROOT", "ALSA_CONFIG_PATH"]
here = pytest.mark.skipif(os.uname().machine != "x86_64", reason="the board is this machine")


@pytest.fixture
def board(tmp_path):
    """The environment of a board that is this machine, in which nothing reaches its own system."""
    for folder in ("bin", "the root", "the board"):
        (tmp_path / folder).mkdir()
    shutil.copy(live_build(BOARD).program(), tmp_path / "the board")  # the monitor's upload has its own tests
    for name, script in MOCKS.items():
        (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "bin" / name).chmod(0o755)
    return alsa_environment(tmp_path, 'pcm.usb { type null hint.description "An interface" }') | {
        "PATH": f"{tmp_path}/bin:{os.environ['PATH']}",
        "FRCN_BOARD_FOLDER": str(tmp_path / "the board"),
        "FRCN_BOARD_ROOT": str(tmp_path / "the root"),
    }


@here
def test_over_the_console_it_gates_and_then_installs(board, tmp_path):
    with Wire(["sh", "-i"], console=True, env=board) as wire:
        said = frcn(*FLASH, "--port", wire.port, "--device", "usb", "--timeout", 60).stdout
    installed = tmp_path / "the board" / LISTENER
    assert said.startswith(f"pass  {BOARD}") and "An interface" in said
    assert said.endswith(f"'{installed}' --device usb\n")
    assert installed.read_bytes() == live_build(BOARD).program(name=LISTENER).read_bytes()
    assert not [*(tmp_path / "the root").iterdir()]


@here
def test_the_service_is_installed_enabled_and_started(board, tmp_path):
    words = [
        "--ssh",
        "pi",
        "--service",
        "--device",
        "usb",
        "--channel",
        0,
        "--midi-port",
        "hw:Synth",
        "--bend",
    ]
    assert json.loads(frcn(*FLASH, *words, "--json", env=board).stdout)["gate"]["passed"]
    root = tmp_path / "the root"
    command = f"ExecStart={SERVICE_PROGRAM} --device usb --channel 0 --midi hw:Synth --quiet --bend\n"
    assert command in (root / SERVICE_UNIT[1:]).read_text()
    assert "An interface" in run(root / SERVICE_PROGRAM[1:], "--list", env=board).stdout
    calls = [line.split()[0] for line in (root / "calls").read_text().splitlines()]
    assert calls == ["daemon-reload", "enable", "restart", "is-active"]


@here
def test_a_service_that_cannot_start_is_reported(board, tmp_path):
    shutil.copy(live_build(BOARD).program(name=LISTENER), tmp_path / "the board")
    for setting, attempt, message in (
        (["NEEDS_PASSWORD=1"], lambda shell: start_service(shell, unit_text([])), "without a password"),
        (["STATE=failed"], lambda shell: start_service(shell, unit_text([])), "failed:\nALSA has no device"),
        ([], lambda shell: devices(shell, ["--fmin", "9000"]), "is not a range"),
    ):
        command = ["env", *(f"{name}={board[name]}" for name in OWN_VARIABLES), *setting, "sh"]
        with ProcessLink(command, 60) as link, pytest.raises(HarnessError, match=message):
            attempt(Shell(link))


@here
def test_nothing_is_installed_on_a_board_that_fails_its_gate(board, tmp_path):
    shutil.copy(live_build().program(), tmp_path / "the board")  # another build's
    assert "stale firmware" in frcn(*FLASH, "--ssh", "pi", "--no-flash", env=board, status=4).stdout
    assert not (tmp_path / "the board" / LISTENER).exists()


def test_systemd_accepts_the_unit_and_reads_its_arguments_as_text(tmp_path):
    need("systemd-analyze")
    path = tmp_path / f"{LISTENER}.service"
    unit = unit_text(["--device", "hw:CARD=USB,DEV=0", "--midi", '/a b/"100%h" \\n', ";"])
    path.write_text(unit.replace(SERVICE_PROGRAM, "/bin/true"))
    done = run("systemd-analyze", "verify", path)
    assert not done.stdout + done.stderr
    dumped = run("systemd-analyze", "verify", path, env=os.environ | {"SYSTEMD_LOG_LEVEL": "debug"}).stdout
    assert r'/bin/true --device hw:CARD=USB,DEV=0 --midi "/a b/\"100%h\" \\n" ";"' in dumped
    assert '"$$HOME"' in unit_text(["$HOME"])
    with pytest.raises(InputError, match="cannot hold"):
        unit_text(["two\nlines"])


def test_under_emulation_it_gates_and_plays():
    live_build("pi4")
    words = ["flash", "pi4", "--program", "tuner", "--model", "pico", "--emulate", "--midi", "--json"]
    result = json.loads(frcn(*words).stdout)
    notes = [message[:5] for message in result["midi"][-2:]]
    assert result["gate"]["passed"] and notes == [f"{NOTE_ON:x} 45", f"{NOTE_OFF:x} 45"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("pi4 --program tuner", "say where pi4 is"),
        ("pi4 --service --ssh pi", "--service needs --program tuner"),
        ("pi4 --program tuner --emulate --service", "--service needs a board"),
        ("pi4 --program tuner --emulate --a4 4", "a4 must be"),
        ("nucleo-f446re --program tuner --channel 0", "--channel is for a Linux board"),
    ],
)
def test_refusals(words, message):
    assert message in frcn("flash", *words.split(), status=2).stderr
