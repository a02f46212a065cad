"""Builds that must not go stale, emulators that must not be left behind, and a board's own flash command."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support import FRCN, ROOT, built, frcn, need, run

from frcn import InputError
from frcn.codegen.board import read_board
from frcn.codegen.model.checkpoint import locate
from frcn.harness import build_inputs
from frcn.harness.build import read_build
from frcn.harness.failures import BuildError, FlashError
from frcn.harness.flash import choose_probe, flash

LONG_AGO = (1e9, 1e9)


def backdated(path, content):
    path.write_bytes(content)
    os.utime(path, LONG_AGO)


def test_a_checkpoint_replaced_by_an_older_file_is_built_afresh(tiny_checkpoint, tmp_path):
    model, original = tmp_path / "mine.safetensors", tiny_checkpoint.read_bytes()
    length = int.from_bytes(original[:8], "little")
    spaced = (length + 8).to_bytes(8, "little") + original[8 : 8 + length] + b" " * 8 + original[8 + length :]
    model.write_bytes(original)
    first = built("host", model)
    made_at = first.program().stat().st_mtime_ns
    assert built("host", model).program().stat().st_mtime_ns == made_at

    backdated(model, spaced)
    second = built("host", model)
    assert first.checkpoint.digest != second.checkpoint.digest
    assert second.checkpoint.digest in run(second.program(), "identify").stdout

    backdated(model, original)  # as a user's own Meson build meets it
    with pytest.raises(BuildError, match="has changed since it was built"):
        read_build(second.folder)
    run(need("ninja"), "-C", second.folder, "firmware/frcn_config.h")
    assert first.checkpoint.digest in (second.folder / "firmware/frcn_config.h").read_text()


@pytest.mark.parametrize("name", ["board.toml", "tuning.toml", "board.c", "link.ld", "clock_meter.h"])
def test_each_of_a_boards_files_counts_by_its_content(name, tmp_path):
    folder = shutil.copytree(ROOT / "boards/nucleo-h743zi", tmp_path / "mine")
    (folder / "tuning.toml").write_text("format = 1\n")
    path, checkpoint = folder / name, locate("pico")
    build_inputs.record(tmp_path, build_inputs.digests(read_board(folder), checkpoint))

    def updatable():
        return build_inputs.ninja_can_update(tmp_path, build_inputs.digests(read_board(folder), checkpoint))

    backdated(path, path.read_bytes())
    assert updatable()
    backdated(path, path.read_bytes() + b"\n")
    assert not updatable()
    os.utime(path, (time.time() + 1,) * 2)
    assert updatable()
    (folder / "tuning.toml").unlink()
    assert not updatable()


def status_of(pid):
    """Its name, its state and its parent. One that has gone counts as a zombie."""
    try:
        name, _, rest = Path(f"/proc/{pid}/stat").read_text().rpartition(") ")
    except OSError:
        return "", "Z", 0
    return name, rest.split()[0], int(rest.split()[1])


def eventually(find):
    deadline = time.monotonic() + 120
    while not (found := find()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


@pytest.mark.parametrize("stop", [signal.SIGHUP, signal.SIGKILL])
def test_no_emulator_outlives_the_command(stop):
    built("nucleo-f446re", "pico")
    command = ["env", "--default-signal", *FRCN, "gate", "nucleo-f446re", "--model", "pico", "--emulate"]
    with subprocess.Popen(command) as process:

        def emulator():
            assert process.poll() is None
            statuses = {int(pid): status_of(pid) for pid in os.listdir("/proc") if pid.isdigit()}
            return [
                pid for pid, (name, _, parent) in statuses.items() if "qemu" in name and parent == process.pid
            ]

        (pid,) = eventually(emulator)
        process.send_signal(stop)
    eventually(lambda: status_of(pid)[1] == "Z")


def with_flash_command(folder, command):
    folder.mkdir(exist_ok=True)
    text = (ROOT / "boards/mps2-an500/board.toml").read_text()
    (folder / "board.toml").write_text(f"{text}\n[flash]\ncommand = {json.dumps(command)}\n")
    return read_board(folder)


def test_a_boards_own_flash_command_gets_its_words_as_they_are(tmp_path):
    words = ["load", "{bin}", "--port={port}", "{probe}", "$(touch made); *", "{ }"]
    board = with_flash_command(tmp_path / "my pedal", ["./load it", *words])
    script = board.folder / "load it"
    script.write_text(f"#!{sys.executable}\nimport json, sys\njson.dump(sys.argv[1:], open('words', 'w'))\n")
    script.chmod(0o755)
    flash(board, tmp_path / "an image.elf", "a b {elf}", None, "/dev/ttyUSB0")
    expected = ["load", str(tmp_path / "an image.bin"), "--port=/dev/ttyUSB0", "a b {elf}", *words[-2:]]
    assert json.loads((board.folder / "words").read_text()) == expected
    assert not (board.folder / "made").exists()
    with pytest.raises(InputError, match="give --probe"):
        flash(board, tmp_path / "an image.elf", None, None, "/dev/ttyUSB0")


@pytest.mark.parametrize(
    ("command", "error", "cause"),
    [
        ("picotool load {elf}", InputError, r"line \d+: flash.command: must be a list"),
        (["picotool load {elf}"], FlashError, "as a list of words"),
        (["picotool", "{uf2}"], InputError, "unknown placeholder 'uf2'"),
        ([""], InputError, "must be a program"),
        (["no-such-flasher"], FlashError, "no-such-flasher is missing"),
        (["ls", "{hex}"], FlashError, r"ls could not flash(.|\n)*none\.hex"),
    ],
)
def test_a_wrong_flash_command_is_named(command, error, cause, tmp_path):
    with pytest.raises(error, match=cause):
        flash(with_flash_command(tmp_path, command), tmp_path / "none.elf", None, None)


def test_a_probe_is_chosen_under_an_openocd_that_lacks_adapter_serial():
    older = ["rename adapter newer", "proc hla_serial {id} { echo <$id> }"]
    steps = [*older, choose_probe("a} [exit] $b"), "shutdown"]
    assert "<a} [exit] $b>" in run(need("openocd"), *(word for step in steps for word in ("-c", step))).stderr


def test_the_workflow_gates_every_board_within_a_time_limit():
    text = (ROOT / ".github/workflows/ci.yml").read_text()
    assert text.count("runs-on:") == text.count("timeout-minutes:")
    assert all(f"- {board['name']}\n" in text for board in json.loads(frcn("boards", "--json").stdout))
