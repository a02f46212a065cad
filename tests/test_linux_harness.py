"""A Linux board: a real shell behind a pty, a real sshd on loopback, and a clock in a mock of /sys."""

import contextlib
import getpass
import json
import os
import shlex
import signal
import subprocess
import time
from dataclasses import replace
from pathlib import Path

import pytest
from bench_rig import Lossy, Wire, once_at
from support import FRCN, built, frcn, free_port, need, run

from frcn.codegen.board import Clock
from frcn.harness.bench import bench
from frcn.harness.clock import judge
from frcn.harness.failures import ClockError
from frcn.harness.gate import gate_build
from frcn.harness.links.connect import Where

SETTINGS = {"scaling_governor": "ondemand", "scaling_min_freq": "600000", "scaling_max_freq": "1500000"}
LOGIN = """trap : INT; while :; do
    printf "pi login: "; read name; [ "$name" ] || continue
    printf "Password: "; read word; [ "$name $word" = "pi secret" ] && exec sh -i
    echo Login incorrect
done"""


@pytest.fixture(scope="module")
def build():
    return built("host")  # small, and it runs here


@pytest.fixture(autouse=True)
def board_folder(tmp_path, monkeypatch):
    """Nothing here may touch this machine's own clock."""
    monkeypatch.setenv("FRCN_BOARD_FOLDER", str(tmp_path / "the board"))
    monkeypatch.setenv("FRCN_SYS", str(tmp_path / "sys"))
    return tmp_path / "the board"


def console(script="exec sh -i", **filters):
    return Wire(["sh", "-c", script], console=True, **filters)


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize("shell", ["sh -i", "bash --norc --noprofile +o history -i"])
def test_upload_and_gate_over_the_console_alone(build, board_folder, shell):
    with console(f"exec {shell}") as wire:
        for _ in range(2):  # the console is handed back to its shell
            verdict = gate_build(build, Where(port=wire.port))
            assert verdict.passed and wire.released(), verdict
    assert (board_folder / "frcn-monitor").read_bytes() == build.program().read_bytes()


def test_a_console_that_loses_bytes_and_prints_kernel_messages(build, board_folder):
    there, back, chunks = Lossy(4e-5, 3), Lossy(2e-5, 4), iter(range(10**9))

    def noisy(chunk):
        return back(chunk) + b"[  12.5] hwmon: Undervoltage detected!\r\n" * (next(chunks) % 40 == 0)

    with console(to_board=there, to_host=noisy) as wire:
        verdict = gate_build(build, Where(port=wire.port))
    assert verdict.passed and there.hits > 2, verdict
    assert (board_folder / "frcn-monitor").read_bytes() == build.program().read_bytes()


@pytest.mark.parametrize(
    ("user", "password", "message"),
    [("pi", "secret", ""), ("pi", "wrong", "refused the login"), (None, "", "give --user")],
)
def test_logging_in(build, monkeypatch, user, password, message):
    monkeypatch.setenv("FRCN_PASSWORD", password)
    with console(LOGIN) as wire:
        verdict = gate_build(build, Where(port=wire.port, user=user))
    assert verdict.passed == (not message) and message in verdict.message, verdict


def test_an_interrupted_upload_leaves_the_old_monitor_which_is_found_stale(build, board_folder):
    old = built("host", width="int4")
    with console() as wire:
        assert gate_build(old, Where(port=wire.port)).passed
    chunks = iter(range(10**9))
    cut = once_at(b"", lambda: wire.unplug())
    with console(to_board=lambda chunk: cut(chunk) if next(chunks) > 15 else chunk) as wire:
        assert gate_build(build, Where(port=wire.port)).failure == "connection"
    assert (board_folder / "frcn-monitor").read_bytes() == old.program().read_bytes()
    with console() as wire:
        assert "stale firmware" in gate_build(build, Where(port=wire.port, may_flash=False)).message


@pytest.fixture
def ssh_host(tmp_path, monkeypatch, board_folder):
    sshd = need("/usr/sbin/sshd", "ssh", "ssh-keygen")
    for key in ("host", "user"):
        run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", tmp_path / key)
    port = free_port()
    if os.geteuid() == 0:
        Path("/run/sshd").mkdir(exist_ok=True)  # its service would make this
    (tmp_path / "sshd_config").write_text(
        f"ListenAddress 127.0.0.1:{port}\nHostKey {tmp_path}/host\nAuthorizedKeysFile {tmp_path}/user.pub\n"
        "StrictModes no\nPidFile none\nPasswordAuthentication no\n"
        f'SetEnv "FRCN_BOARD_FOLDER={board_folder}" FRCN_SYS={tmp_path}/sys\n'
    )
    (tmp_path / "known").write_text(f"[127.0.0.1]:{port} {(tmp_path / 'host.pub').read_text()}")
    options = [f"-p{port}", f"-i{tmp_path}/user", f"-oUserKnownHostsFile={tmp_path}/known", "-Fnone"]
    monkeypatch.setenv("FRCN_SSH", shlex.join(["ssh", *options, "-oIdentityAgent=none"]))
    with subprocess.Popen([sshd, "-De", "-f", tmp_path / "sshd_config"], stderr=subprocess.PIPE) as server:
        assert b"listening" in server.stderr.readline()
        yield f"{getpass.getuser()}@127.0.0.1"
        server.terminate()


@pytest.mark.skipif(os.uname().machine != "x86_64", reason="the board is this machine")
@pytest.mark.slow
def test_flash_gate_and_bench_over_ssh(ssh_host, tmp_path):
    build, words = built("x86-64"), ["x86-64", "--model", "nano", "--ssh", ssh_host]
    assert build.image_crc() in frcn("flash", *words).stdout
    assert "1 of 1 cells passed" in frcn("gate", *words, "--no-flash").stdout
    result = json.loads(frcn("bench", *words, "--runs", 50, "--json").stdout)
    assert list(result["stages"]) == ["frontend", "network", "whole"]
    assert all(0 < s["median_us"] <= s["p99_us"] <= s["worst_us"] for s in result["stages"].values())
    assert {"the clock could not be pinned", "the clock could not be read"} <= set(result["clock"]["notes"])

    built("pi4")
    assert "flash failure" in frcn("gate", "pi4", *words[1:], status=4).stdout  # the wrong CPU
    (tmp_path / "user.pub").write_text("")
    assert "Permission denied" in frcn("gate", *words, status=5).stdout


@pytest.fixture
def cpufreq(tmp_path):
    folder = tmp_path / f"sys/devices/system/cpu/cpu{max(os.sched_getaffinity(0))}/cpufreq"
    folder.mkdir(parents=True)
    for name, value in (SETTINGS | {"scaling_cur_freq": "1500000"}).items():
        (folder / name).write_text(value + "\n")
    return folder


def settings(cpufreq):
    return {name: (cpufreq / name).read_text().strip() for name in SETTINGS}


def with_tools(tmp_path, monkeypatch, **scripts):
    (tmp_path / "bin").mkdir()
    for name, script in scripts.items():
        (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "bin" / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}:{os.environ['PATH']}")


def with_clock_recipe(build, recipe):
    facts = replace(build.board.facts, clock=Clock(recipe=recipe))
    return replace(build, cell=replace(build.cell, board=replace(build.board, facts=facts)))


def test_the_clock_is_pinned_sampled_and_restored_over_a_console(build, cpufreq):
    with console() as wire:
        clock = bench(build, Where(port=wire.port), runs=200).clock
    assert (clock.pinned, clock.mhz) == (True, 1500) and clock.samples >= 2
    assert settings(cpufreq) == SETTINGS


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs a second core")
def test_an_offline_core_is_not_the_one_that_is_timed(build, cpufreq):
    last = cpufreq.parent
    online = last.with_name(f"cpu{sorted(os.sched_getaffinity(0))[-2]}")
    online.mkdir()
    cpufreq.rename(online / "cpufreq")
    (last / "online").write_text("0\n")
    clock = bench(build, Where(), runs=200).clock
    assert (clock.pinned, clock.mhz) == (True, 1500)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_the_clock_is_restored_on_ctrl_c(build, cpufreq, stop):
    command = [*FRCN, "bench", "host", "--model", "nano", "--runs", "20000"]
    default = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(command, preexec_fn=default) as process:
        wait_until(lambda: settings(cpufreq)["scaling_min_freq"] == "1500000")
        process.send_signal(stop)
    assert process.returncode == 130 and settings(cpufreq) == SETTINGS


@pytest.mark.parametrize(
    ("later_hz", "later_flags", "cause"),
    [
        (1500000000, "0x0", None),
        (600000000, "0x0", "moved between 600 and 1500"),
        (1500000000, "0x50000", "throttled"),
    ],
)
def test_a_pi_is_judged_by_its_firmware_not_by_cpufreq(
    build, cpufreq, tmp_path, monkeypatch, later_hz, later_flags, cause
):
    script = f"hz=1500000000 flags=0x0; [ -e run/replies ] && hz={later_hz} flags={later_flags}\n"
    script += '[ "$1" = get_throttled ] && echo throttled=$flags || echo "frequency(48)=$hz"'
    with_tools(tmp_path, monkeypatch, vcgencmd=script)
    outcome = pytest.raises(ClockError, match=cause) if cause else contextlib.nullcontext()
    with outcome:
        notes = bench(with_clock_recipe(build, "raspberry-pi"), Where(), runs=2000).clock.notes
        assert all("no second core" in note for note in notes)
    assert settings(cpufreq) == SETTINGS


def test_the_clock_is_sampled_only_under_load_and_from_another_core(build, cpufreq, tmp_path, monkeypatch):
    log, timed_core = tmp_path / "cores", max(os.sched_getaffinity(0))
    script = f"""[ "$1" = get_throttled ] && exec echo throttled=0x0
        sed -n 's/^Cpus_allowed_list:\\s*//p' /proc/self/status >>{log}
        hz=600000000
        for program in /proc/[0-9]*/exe; do [ "$program" -ef frcn-monitor ] && hz=1500000000; done
        echo "frequency(48)=$hz" """
    with_tools(tmp_path, monkeypatch, vcgencmd=script)
    assert bench(with_clock_recipe(build, "raspberry-pi"), Where(), runs=2000).clock.mhz == 1500
    assert str(timed_core) not in log.read_text().split() or len(os.sched_getaffinity(0)) == 1


def test_a_reading_that_holds_the_core_is_kept_out_of_the_timing(build, cpufreq, tmp_path, monkeypatch):
    (cpufreq / "cpuinfo_cur_freq").write_text("1499000\n")
    log = tmp_path / "reads"
    script = f'case $1 in *cpuinfo*) grep -c median run/replies >>{log} || :;; esac; exec /bin/cat "$@"'
    with_tools(tmp_path, monkeypatch, cat=script)
    assert bench(build, Where(), runs=4000).clock.mhz == 1499
    assert log.read_text().split() == ["3"]  # once before there were replies, and once after all three


def test_a_sudo_that_wants_a_password_comes_with_the_remedy(build, cpufreq, tmp_path, monkeypatch):
    sudo = f"echo asked >>{tmp_path}/asked; echo 'sudo: a password is required' >&2; exit 1"
    with_tools(tmp_path, monkeypatch, sudo=sudo, jetson_clocks="exit 1", nvpmodel="exit 1")
    clock = bench(with_clock_recipe(build, "jetson"), Where(), runs=50).clock
    assert not clock.pinned and "NOPASSWD" in clock.notes[-1]
    assert (tmp_path / "asked").read_text() == "asked\n"
    with pytest.raises(ClockError, match=r"moved.*NOPASSWD"):
        judge("sudo wants a password\n1 sample 600000 -\n1 sample 1500000 -", allow_drift=False)


def test_a_jetson_is_stored_pinned_and_restored(build, cpufreq, tmp_path, monkeypatch):
    log = tmp_path / "calls"
    clocks = f'echo "${{1:-pin}}" >>{log}; [ "$1" != --store ] || touch "$2"'
    with_tools(tmp_path, monkeypatch, jetson_clocks=clocks, nvpmodel="echo NV Power Mode: MAXN")
    clock = bench(with_clock_recipe(build, "jetson"), Where(), runs=50).clock
    assert clock.pinned and "NV Power Mode: MAXN" in clock.notes
    assert log.read_text().split() == ["--store", "pin", "--restore"]


@pytest.mark.parametrize(
    "samples", [["600000 0x0"], ["1500000 0x4"], ["1500000 0,0,", "1500000 0,1,"], ["1500000 -", "1400000 -"]]
)
def test_a_slow_moving_or_throttled_clock_refuses_the_result(samples):
    report = "pinned 1500000\n" + "".join(f"1 sample {sample}\n" for sample in samples)
    with pytest.raises(ClockError, match="refused"):
        judge(report, allow_drift=False)
    assert judge(report, allow_drift=True).notes
