"""Real firmware in QEMU, behind a pty that pyserial opens, with faults on the wire."""

import json
import os
import re
import signal
import socket
import subprocess
import threading

import pytest
from bench_rig import Lossy, Wire, once_at
from support import built, frcn, need, run

from frcn.harness import tools
from frcn.harness.bench import bench
from frcn.harness.failures import ClockError, FlashError
from frcn.harness.flash import flash_command, tcl_word
from frcn.harness.gate import gate_build
from frcn.harness.links import connect
from frcn.harness.links.connect import Where, emulator_command
from frcn.harness.links.monitor import checked, with_checksum

BOARD = "nucleo-f446re"


@pytest.fixture(scope="module")
def build():
    return built(BOARD)


def gate(build, wire, timeout=30):
    verdict = gate_build(build, Where(port=wire.port, may_flash=False, timeout=timeout))
    assert wire.released()
    return verdict


def test_the_command_line_gates_through_a_port(build):
    with Wire(emulator_command(build)) as wire:
        done = frcn("gate", BOARD, "--model", "nano", "--port", wire.port, "--no-flash", "--json")
    identity = json.loads(done.stdout)["cells"][0]["identity"]
    assert (identity["image"], identity["board"]) == (build.image_crc(), BOARD)
    assert identity["tick_hz"] == "16000000"  # QEMU's PLL never locks, and the firmware says so


def test_a_pyserial_url_reaches_a_remote_bench(build):
    with socket.create_server(("127.0.0.1", 0)) as server:
        boards = []

        def serve():
            with server.accept()[0] as peer:
                peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                boards.append(subprocess.Popen(emulator_command(build), stdin=peer, stdout=peer))

        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        verdict = gate_build(build, Where(f"socket://127.0.0.1:{server.getsockname()[1]}", may_flash=False))
        thread.join()
        boards[0].kill(), boards[0].wait()
    assert verdict.passed, verdict


def test_dropped_and_corrupted_bytes_still_give_the_right_answer(build):
    there, back = Lossy(4e-4, 1), Lossy(8e-4, 2)
    with Wire(emulator_command(build), to_board=there, to_host=back) as wire:
        assert gate(build, wire).passed
    assert there.hits > 3 and back.hits > 3


def test_boot_noise_and_an_earlier_runs_output_are_ignored(build):
    old = b"\xff\0U-Boot = *\r\n" + b"".join(with_checksum(f"=feedf00d.{n} error mismatch") for n in range(4))
    with Wire(emulator_command(build), to_host=lambda chunk: chunk.replace(b"\n", b"\n" + old)) as wire:
        assert gate(build, wire).passed


def rewriting(change):
    """A filter that changes the text of each reply, and gives it a right checksum."""
    pending = bytearray()

    def passed(chunk):
        pending.extend(chunk)
        *lines, pending[:] = pending.split(b"\n")
        found = filter(None, (checked(line.decode()) for line in lines))
        return b"".join(with_checksum(f"={name} {change(text)}") for name, text in found)

    return passed


def test_a_wrong_answer_with_a_right_checksum_is_a_numerical_failure(build):
    lying = rewriting(lambda text: text.replace("voicing=", "voicing=9"))
    with Wire(emulator_command(build), to_host=lying) as wire:
        assert gate(build, wire).failure == "numerical"


@pytest.mark.parametrize(
    ("fault", "exit_code", "cause"),
    [
        (Wire.reset, 7, "was reset"),
        (Wire.unplug, 5, "vanished"),
        (lambda wire: wire.process.send_signal(signal.SIGSTOP), 5, "silent or hung"),
    ],
    ids=["reset", "vanished", "hung"],
)
def test_a_fault_in_mid_run_ends_in_a_named_error(build, fault, exit_code, cause):
    with Wire(emulator_command(build), to_board=once_at(b"put 48", lambda: fault(wire))) as wire:
        verdict = gate(build, wire, timeout=5)
    assert (verdict.passed, verdict.exit_code) == (False, exit_code) and cause in verdict.message


def test_a_line_that_damages_everything_never_passes(build):
    with Wire(emulator_command(build), to_host=Lossy(0.1, 0)) as wire:
        assert gate(build, wire, timeout=2).failure == "connection"


def test_stale_firmware_is_a_flash_failure(build):
    with Wire(emulator_command(built(BOARD, width="int4"))) as wire:
        verdict = gate(build, wire)
    assert verdict.exit_code == 4 and "stale firmware" in verdict.message and "width=int4" in verdict.message


def test_stale_firmware_is_flashed_and_the_port_may_be_gone_for_a_moment(build, tmp_path, monkeypatch):
    port = tmp_path / "ttyACM0"
    with Wire(emulator_command(built(BOARD, width="int4"))) as old, Wire(emulator_command(build)) as new:

        def flash(board, image, *_):
            assert image == build.program()
            port.unlink()
            threading.Timer(1, port.symlink_to, [new.port]).start()

        monkeypatch.setattr(connect, "flash", flash)
        port.symlink_to(old.port)
        assert gate_build(build, Where(port=str(port))).passed


def test_an_emulator_behind_a_port_is_not_timed_as_a_board(build):
    with Wire(emulator_command(build)) as wire, pytest.raises(ClockError, match="may be an emulator"):
        bench(build, Where(port=wire.port, may_flash=False))


@pytest.mark.parametrize("stopped", ["median", "worst"])
def test_a_time_of_zero_is_refused(build, stopped):
    def as_a_board(text):
        return re.sub(rf"{stopped}=\d+", f"{stopped}=0", text).replace("timer=systick", "timer=cycles")

    wire = Wire(emulator_command(build), to_host=rewriting(as_a_board))
    with wire, pytest.raises(ClockError, match="counter has stopped"):
        bench(build, Where(port=wire.port, may_flash=False, timeout=60), runs=2)


def test_a_missing_port_is_a_connection_failure(build, tmp_path):
    done = frcn("gate", BOARD, "--model", "nano", "--port", tmp_path / "none", "--timeout", 0.3, status=5)
    assert "connection failure: cannot open" in done.stdout


@pytest.mark.parametrize("board", [BOARD, "nucleo-h743zi"])
def test_openocd_loads_our_configuration_and_stops_at_the_probe(board):
    need("openocd")
    built(board)
    done = frcn("flash", board, "--model", "nano", "--probe", "no such probe", status=4)
    assert "flash failure" in done.stderr and "open failed" in done.stderr


def test_a_probe_id_stays_text_in_openocds_tcl():
    text = 'a b]; echo [exit] $x "{'
    done = run(need("openocd"), "-c", f"echo {tcl_word(text)}", "-c", "shutdown")
    assert text in done.stderr.splitlines()


def test_pyocd_fails_without_prompting(build):
    need("pyocd")
    done = frcn("flash", BOARD, "--model", "nano", "--flasher", "pyocd", "--probe", "no-such-probe", status=4)
    assert "pyocd could not flash" in done.stderr


def test_a_missing_flasher_comes_with_its_install_command(build, monkeypatch):
    monkeypatch.setattr(tools, "search_path", lambda: os.devnull)
    with pytest.raises(FlashError, match="sudo apt-get install openocd"):
        flash_command(build.board, build.program(), None, None)
