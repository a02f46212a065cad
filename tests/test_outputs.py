"""No result is lost to Ctrl-C, and nothing of the user's to a result."""

import contextlib
import io
import os
import signal
import stat
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile
from support import FRCN, frcn, run, tone

from frcn.codegen.base.files import write_if_changed
from frcn.inputs.listing import DEEPEST, distinct, list_entries

SECOND = np.rint(tone(220, 1) * 32767).astype("<i2").tobytes()


@contextlib.contextmanager
def listening(folder, *words, **options):
    command = [*FRCN, *words, "--model", "pico"]
    with subprocess.Popen(
        command,
        cwd=folder,
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        bufsize=0,
        preexec_fn=lambda: [
            signal.signal(number, signal.SIG_DFL) for number in (signal.SIGINT, signal.SIGHUP)
        ],
        **options,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def partial_files(folder):
    return list(folder.glob(".frcn-*-part*"))


def rows(path):
    return len(path.read_text().splitlines()) - 1


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_keeps_the_result_of_a_pipe_that_is_never_empty(tmp_path, number):
    with listening(tmp_path, "track", "-", "--output-dir", ".") as process:

        def feed():
            with contextlib.suppress(OSError, ValueError):
                while True:
                    process.stdin.write(SECOND)

        threading.Thread(target=feed, daemon=True).start()
        wait_until(lambda: any(path.stat().st_size > 20000 for path in partial_files(tmp_path)))
        for _ in range(3):
            process.send_signal(number)
            time.sleep(0.03)
        process.wait(60)
    assert os.listdir(tmp_path) == ["stdin.f0.csv"] and rows(tmp_path / "stdin.f0.csv") > 500


def test_ctrl_c_keeps_all_that_a_named_pipe_holds_and_the_midi_file_outlives_the_reader(tmp_path):
    os.mkfifo(tmp_path / "take")
    soundfile.write(whole := io.BytesIO(), tone(220, 1), 16000, format="WAV")
    with (
        listening(tmp_path, "notes", "take", "--midi", stdout=subprocess.PIPE) as process,
        open(tmp_path / "take", "wb", buffering=0) as pipe,
    ):
        pipe.write(whole.getvalue()[:40] + bytes(4) + whole.getvalue()[44:])
        assert process.stdout.readline().startswith(b"onset")
        process.send_signal(signal.SIGINT)
        process.stdout.close()
        assert process.wait(60) == 0
    assert b"\x90\x39" in (tmp_path / "take.mid").read_bytes()


def test_ctrl_c_keeps_what_can_be_read_of_a_container_that_it_cuts(tmp_path):
    noisy = tone(220, 6) + np.random.default_rng(0).normal(0, 0.02, 96000)
    soundfile.write(whole := io.BytesIO(), noisy, 16000, format="FLAC")
    with listening(tmp_path, "track", "-", "--output-dir", ".") as process:
        process.stdin.write(whole.getvalue()[: len(whole.getvalue()) * 6 // 10])
        process.send_signal(signal.SIGINT)  # more than a pipe holds was written, so it is being read
        assert process.wait(60) == 0 and b"the result ends after" in process.stderr.read()
    assert 320 < rows(tmp_path / "stdin.f0.csv") <= 360


def test_the_next_run_clears_a_killed_runs_partial_files_but_not_a_living_ones(tmp_path):
    soundfile.write(tmp_path / "a.wav", tone(220), 16000)
    again = ["track", "a.wav", "--model", "pico", "--output-dir", "."]
    with listening(tmp_path, "track", "-", "--output-dir", ".") as process:
        process.stdin.write(SECOND)
        wait_until(lambda: partial_files(tmp_path))
        frcn(*again, cwd=tmp_path)
        assert partial_files(tmp_path)
    frcn(*again, cwd=tmp_path)
    assert sorted(os.listdir(tmp_path)) == ["a.f0.csv", "a.wav"]


def test_links_pipes_devices_and_permissions_stay(tmp_path):
    (tmp_path / "real").write_text("old")
    (tmp_path / "real").chmod(0o600)
    for name, target in {"link": "real", "dangling": "new", "null": os.devnull, "circle": "circle"}.items():
        (tmp_path / name).symlink_to(target)
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    for name in ("link", "dangling", "null", "pipe"):
        write_if_changed(tmp_path / name, name)
    with pytest.raises(OSError, match="symbolic links"):
        write_if_changed(tmp_path / "circle", "")
    assert os.read(reader, 99) == b"pipe" and (tmp_path / "pipe").is_fifo()
    os.close(reader)
    assert [(tmp_path / name).read_text() for name in ("real", "new")] == ["link", "dangling"]
    assert sum(path.is_symlink() for path in tmp_path.iterdir()) == 4
    assert stat.S_IMODE((tmp_path / "real").stat().st_mode) == 0o600


def test_dev_stdout_adds_to_the_file_that_the_shell_opened(tmp_path):
    script = (
        "import pathlib, frcn.codegen.base.files as f; f.write_if_changed(pathlib.Path('/dev/stdout'), 'b')"
    )
    run("sh", "-c", '(printf a; "$@"; printf c) > log', "sh", sys.executable, "-c", script, cwd=tmp_path)
    assert (tmp_path / "log").read_text() == "abc"


@pytest.mark.parametrize(
    ("name", "words", "theirs"),
    [
        ("a.f0.csv", "track --notes", b"time,frequency,confidence\n0.00,220.000,0.9\n"),
        ("a.f0.txt", "track --as mirex --hop 2.5", b"0.0 220.5\n"),
        ("a.PitchTier", "track --as pitchtier", b'File type = "ooTextFile"\n\nxmin = 0 \nxmax = 1 \n'),
        ("a.notes.csv", "notes", b"0.1,0.5,57\n"),
        ("a.mid", "notes --midi", b"MThd\0\0\0\x06\0\x01\0\x02\x01\xe0MTrk"),
    ],
)
def test_a_result_replaces_an_earlier_one_but_not_the_users_own_file(tmp_path, name, words, theirs):
    soundfile.write(tmp_path / "a.wav", tone(220), 16000)
    command = [*words.split(), "a.wav", "--model", "pico", "--output-dir", "."]
    for _ in range(2):
        frcn(*command, cwd=tmp_path)
    (tmp_path / name).write_bytes(theirs)
    assert f"{name} is not frcn's" in frcn(*command, cwd=tmp_path, status=1).stderr
    assert (tmp_path / name).read_bytes() == theirs


def test_folders_that_link_to_each_other_are_read_once_under_their_own_names(tmp_path):
    for name in "abcdefghijkl":
        (tmp_path / "in" / name).mkdir(parents=True)
        (tmp_path / "in" / name / "take.wav").touch()
        for other in "abcdefghijkl":
            (tmp_path / "in" / name / f"see-{other}").symlink_to(f"../{other}")
    (tmp_path / "in/l").rename(tmp_path / "outside")
    (tmp_path / "in/l").symlink_to("../outside")
    assert [entry.stem for entry in list_entries([str(tmp_path / "in")])] == [
        f"{name}/take" for name in "abcdefghijkl"
    ]


def test_folders_too_deep_are_named(tmp_path):
    deepest = tmp_path / Path(*"d" * DEEPEST)
    (deepest / "d").mkdir(parents=True)
    (deepest / "a.wav").touch()
    assert [entry.error for entry in list_entries([str(tmp_path)])] == [
        "",
        "it lies more than 256 folders deep",
    ]


def test_very_many_equal_names_get_the_first_free_numbers():
    found = distinct(["a"] * 100_000 + ["A-3"])
    assert found[:3] == ["a", "a-2", "a-4"] and found[-2:] == ["a-100001", "A-3"]
