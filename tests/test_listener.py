"""frcn-listen: on files and pipes, through the real libasound, and under QEMU. And frcn-tuner's arguments."""

import contextlib
import errno
import json
import os
import pty
import re
import select
import signal
import struct
import subprocess
import sys
import termios

import numpy as np
import pytest
import soundfile
from live_rig import (
    BEND,
    KEYS,
    NOTE_OFF,
    NOTE_ON,
    alsa_environment,
    as_int16,
    card,
    file_device,
    keys_played,
    live_build,
    messages,
    need_file,
    started,
    tune,
    wait_until,
)
from support import ROOT, cents, run, tone

import frcn
from frcn.harness.listener import LISTENER, emulated

HELD = as_int16(tone(220, 1, 48000))


@pytest.fixture(scope="module")
def listen():
    return live_build().program(name=LISTENER)


@pytest.fixture
def take(tmp_path):
    soundfile.write(tmp_path / "take.wav", tune(16000), 16000)
    return tmp_path / "take.wav"


def frames(listen, *words, **options):
    return [json.loads(line) for line in run(listen, "--json", *words, **options).stdout.splitlines()]


def keys_in(path):
    return keys_played(messages(path.read_bytes()))


def has_note_on(path):
    return path.exists() and NOTE_ON in path.read_bytes()


def test_it_prints_the_tuners_lines(listen, tmp_path):
    soundfile.write(tmp_path / "a.wav", np.pad(tone(440, 1, 48000), (0, 24000)), 48000)
    lines = run(listen, "--input", tmp_path / "a.wav").stdout.splitlines()
    assert len(lines) == 15 and re.fullmatch(r"--  load \d+%  overruns 0", lines[-1])
    assert re.fullmatch(r"A4 [+-]0\.\d cents  4(39|40)\.\d\d Hz  load \d+%  overruns 0", lines[7])
    assert run(listen, "--input", tmp_path / "a.wav", "--a4", 415.3).stdout.splitlines()[7][:4] == "A#4 "


@pytest.mark.parametrize(
    ("rate", "container", "subtype"),
    [
        (8000, "WAV", "PCM_U8"),
        (44100, "WAV", "PCM_16"),
        (48000, "WAVEX", "PCM_24"),
        (96000, "RF64", "PCM_32"),
        (192000, "WAV", "FLOAT"),
        (6000, "WAVEX", "DOUBLE"),
    ],
)
def test_any_wav_gives_the_frames_that_python_finds(listen, tmp_path, rate, container, subtype):
    path = tmp_path / "a.wav"
    soundfile.write(path, tune(rate), rate, subtype, format=container)
    found = frames(listen, "--input", path)
    track = frcn.Tracker("pico", silence=-60).track(*soundfile.read(path))
    assert [frame["time"] for frame in found] == pytest.approx(track.time)
    assert np.mean([frame["voiced"] for frame in found] == track.voiced) > 0.99
    assert np.median(cents([frame["frequency"] for frame in found], track.frequency)[track.voiced]) < 0.05
    assert found[50]["note"] == "A2" and abs(found[50]["cents"]) < 2 and found[5]["note"] is None


def test_it_follows_the_loudest_channel_unless_one_is_named(listen, tmp_path):
    loud, quiet = tone(220), tone(330, level=0.02)
    soundfile.write(tmp_path / "a.wav", np.c_[quiet + 0.5, loud, -loud], 16000)
    assert frames(listen, "--input", tmp_path / "a.wav")[30]["note"] == "A3"
    assert frames(listen, "--input", tmp_path / "a.wav", "--channel", 0)[30]["note"] == "E4"


def test_range_and_silence(listen, take):
    found = [frame["frequency"] for frame in frames(listen, "--input", take, "--fmin", 150, "--fmax", 250)]
    assert min(found) >= 150 and max(found) <= 250
    assert not any(frame["voiced"] for frame in frames(listen, "--input", take, "--silence", -5))


def test_pipes_with_an_endless_header_or_none(listen, take):
    whole = take.read_bytes()
    assert whole[36:40] == b"data"
    expected = run(listen, "--input", take, "--midi", "-", input=b"").stdout
    assert keys_played(messages(expected)) == KEYS
    odd_chunk = b"LIST\3\0\0\0abc\0"
    for size in (0, 0x7FFFF000, 0xFFFFFFFF):
        piped = whole[:36] + odd_chunk + b"data" + struct.pack("<I", size) + whole[44:]
        assert run(listen, "--input", "-", "--midi", "-", input=piped).stdout == expected
    assert run(listen, "--input", "-", "--rate", 16000, "--midi", "-", input=whole[44:]).stdout == expected
    assert b"shorter than its header says" in run(listen, "--input", "-", input=whole[:-999]).stderr


def test_bends_are_sent_when_asked_for_and_the_wheel_is_left_centred(listen, tmp_path):
    sharp = as_int16(tone(220 * 2 ** (25 / 1200)))
    sent = messages(run(listen, "--input=-", "--rate=16000", "--midi=-", "--bend", input=sharp).stdout)
    assert keys_played(sent) == [57] and sent[-1] == (BEND, 0, 64)
    assert np.median([high for status, _, high in sent if status == BEND]) == pytest.approx(72, abs=1)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--loud", "unknown argument --loud"),
        ("take.wav", "unknown argument take.wav"),
        ("--a4", "--a4 needs a value"),
        ("--input take.wav --midi --bend", "--midi needs a value"),
        ("--a4 44O", "--a4 must be a number"),
        ("--a4 nan", "--a4 must be a number"),
        ("--silence 50", "--silence must be a number from -200 to 0"),
        ("--channel 0.5", "whole number"),
        ("--format mp3", "it is one of s32le"),
        ("--fmin 500 --fmax 100", "is not a range"),
        ("--bend", "--bend needs --midi"),
        ("--json --midi -", "cannot share"),
        ("--input take.wav --device x", "not both"),
        ("--device nowhere", "no device named 'nowhere'"),
        ("--input missing.wav", "missing.wav: No such file"),
        ("--input .", "Is a directory"),
        ("--input alsa.conf", "not a WAV file"),
        ("--input cut.wav", "ends before its samples"),
        ("--input ulaw.wav", "neither PCM nor float"),
        ("--input slow.wav", "its rate is 500 Hz"),
        ("--input take.wav --channel 1", "no channel 1; it has 1"),
        ("--input take.wav --midi ./take.wav", "would overwrite the input"),
        ("--input take.wav --quiet --midi /dev/full", "/dev/full: No space left"),
        ("--input take.wav --midi missing/out", "missing/out: No such file"),
    ],
)
def test_refusals(listen, take, words, message):
    folder, before = take.parent, take.read_bytes()
    (folder / "cut.wav").write_bytes(before[:30])
    soundfile.write(folder / "ulaw.wav", tone(220), 8000, "ULAW")
    soundfile.write(folder / "slow.wav", tone(220), 500)
    done = run(listen, *words.split(), status=2, cwd=folder, env=alsa_environment(folder, "pcm.x.type null"))
    assert message in done.stderr and not done.stdout and take.read_bytes() == before


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT])
def test_a_signal_ends_the_sounding_note(listen, tmp_path, stop):
    words = ["--input", "-", "--rate", 48000, "--quiet", "--midi", tmp_path / "midi"]
    with started("env", "--default-signal", listen, *words, stdin=subprocess.PIPE) as process:
        process.stdin.write(HELD)
        process.stdin.flush()
        wait_until(lambda: has_note_on(tmp_path / "midi"))
        process.send_signal(stop)
        assert process.wait(60) == 0
    assert keys_in(tmp_path / "midi") == [57]


def test_ctrl_z_ends_the_note_and_so_does_a_reader_that_leaves(listen, tmp_path):
    midi = tmp_path / "midi"
    words = ["--input", "-", "--rate", 48000, "--midi", midi]
    with started(listen, *words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
        process.stdin.write(HELD)
        wait_until(lambda: has_note_on(midi))
        process.send_signal(signal.SIGTSTP)
        assert os.WIFSTOPPED(os.waitpid(process.pid, os.WUNTRACED)[1]) and keys_in(midi) == [57]
        process.send_signal(signal.SIGCONT)
        process.stdin.write(as_int16(tune(48000, [64])))
        wait_until(lambda: bytes([NOTE_ON, 64]) in midi.read_bytes())
        process.stdout.close()
        with contextlib.suppress(BrokenPipeError):
            process.stdin.write(HELD)
        assert process.wait(60) == 0
    assert 64 in keys_in(midi)


def test_a_serial_port_gets_every_byte_as_it_is(listen):
    far, near = pty.openpty()
    glide = as_int16(np.concatenate([tone(220 * 2 ** (n / 1200), 0.1) for n in range(0, 45, 3)]))
    words = ["--input", "-", "--rate", 16000, "--bend", "--quiet", "--midi"]
    expected = run(listen, *words, "-", input=glide).stdout
    run(listen, *words, os.ttyname(near), input=glide)
    received = b""
    while len(received) < len(expected) and select.select([far], [], [], 60)[0]:
        received += os.read(far, 4096)
    assert received == expected and not termios.tcgetattr(near)[1] & termios.OPOST
    os.close(far)
    os.close(near)


@pytest.mark.parametrize("words", [["--input", "raw", "--rate", 48000], []], ids=["recording", "card"])
def test_a_midi_port_that_is_not_ready_is_waited_for(listen, tmp_path, words):
    os.mkfifo(tmp_path / "port")
    (tmp_path / "raw").write_bytes(HELD)
    options = {"cwd": tmp_path, "env": alsa_environment(tmp_path, card("default", "raw"))}
    with started(listen, *words, "--quiet", "--midi", "port", stderr=subprocess.PIPE, **options) as process:
        assert b"waiting for the MIDI port" in process.stderr.readline()
        with open(tmp_path / "port", "rb") as port:
            while port.read(3)[0] != NOTE_ON:
                pass
            process.terminate()
            assert messages(port.read())[0][:2] == (NOTE_OFF, 57)


def stored(samples, format_name):
    """As ALSA lays them out."""
    if format_name.startswith("FLOAT"):
        return samples.astype("<f4").tobytes()
    octets = np.rint(samples.astype(float) * 2**31).astype("<i4").reshape(-1, 1).view(np.uint8)
    chosen = {"S16_LE": [2, 3], "S24_3LE": [1, 2, 3], "S24_3BE": [3, 2, 1], "S24_LE": [1, 2, 3, 0]}
    return octets[:, chosen.get(format_name, [0, 1, 2, 3])].tobytes()


def hear_file_device(command, folder, format_name, rate, channels):
    samples = np.zeros((4 * rate, channels), np.float32)
    samples[: len(tune(rate)), -1] = tune(rate)
    (folder / "raw").write_bytes(stored(samples, format_name))
    layout = f"format {format_name} rate {rate} channels {channels}"
    environment = alsa_environment(folder, file_device("usb", folder / "raw", layout))
    words = ["--device", "usb", "--json", "--midi", folder / "midi"]
    with started(
        *command, *words, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        found = [json.loads(process.stdout.readline()) for _ in range(300)]
        process.terminate()
        said = process.communicate(timeout=60)[1].decode()
    assert (
        process.returncode == 0 and f"listening to usb: {rate} Hz" in said and f" {channels} channel" in said
    )
    assert cents(found[200]["frequency"], 329.628) < 1 and abs(found[200]["level"] + 16) < 2
    assert keys_in(folder / "midi")[:3] == KEYS


@pytest.mark.parametrize(
    "layout",
    [
        ("S16_LE", 44100, 1),
        ("S24_3LE", 96000, 2),
        ("S24_3BE", 48000, 2),
        ("S24_LE", 32000, 4),
        ("S32_LE", 192000, 2),
        ("FLOAT_LE", 16000, 10),
    ],
    ids=str,
)
def test_a_device_is_captured_as_it_is(listen, tmp_path, layout):
    hear_file_device([listen], tmp_path, *layout)


@pytest.mark.parametrize(
    ("board", "system"), [("pi4", "aarch64-linux-gnu"), ("armhf", "arm-linux-gnueabihf")]
)
def test_the_boards_program_captures_under_qemu(tmp_path, board, system):
    need_file(f"/usr/lib/{system}/libasound.so.2")
    build = live_build(board)
    hear_file_device(emulated(build), tmp_path, "S32_LE", 48000, 2)
    assert (build.folder / "firmware/frcn.lv2/frcn.so").exists()


def test_the_list_and_the_null_device(listen, tmp_path):
    environment = alsa_environment(tmp_path, 'pcm.default { type null hint.description "Nothing" }')
    assert re.search(r"\n  default +Nothing\nMIDI", run(listen, "--list", env=environment).stdout)
    with started(listen, env=environment, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"--  load")


@pytest.mark.parametrize(
    ("words", "message"), [("--channel 1", "no channel 1"), ("--rate 44100", "cannot give that rate")]
)
def test_what_a_card_lacks_is_refused(listen, tmp_path, words, message):
    (tmp_path / "raw").write_bytes(HELD)
    environment = alsa_environment(tmp_path, card("default", tmp_path / "raw"))
    assert message in run(listen, *words.split(), env=environment, status=2).stderr


def test_an_overrun_is_counted_and_ends_the_note(listen, tmp_path):
    (tmp_path / "raw").write_bytes(HELD)
    environment = alsa_environment(tmp_path, card("default", tmp_path / "raw", errno.EPIPE))
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with started(listen, "--midi", tmp_path / "midi", env=environment, **pipes) as process:
        lines = [process.stdout.readline() for _ in range(25)]
        process.terminate()
        assert "overrun 1: samples were lost" in process.communicate(timeout=60)[1]
    assert re.match("A3 .* overruns 0", lines[5]) and re.match("A3 .* overruns 1", lines[15])
    assert keys_in(tmp_path / "midi") == [57, 57]


def test_a_card_is_waited_for_at_the_start_and_after_it_is_unplugged(listen, tmp_path):
    midi, environment = (
        tmp_path / "midi",
        alsa_environment(tmp_path, card("usb", tmp_path / "raw", errno.ENODEV)),
    )
    words = ["--device", "usb", "--quiet", "--midi", midi]
    with started(listen, *words, env=environment, stderr=subprocess.PIPE, text=True) as process:
        for count in (1, 2):
            assert "waiting for the input usb: No such device" in process.stderr.readline()
            (tmp_path / "new").write_bytes(HELD)
            (tmp_path / "new").rename(tmp_path / "raw")
            assert "listening to usb" in process.stderr.readline()
            assert "lost the input usb" in process.stderr.readline()
            wait_until(lambda: midi.read_bytes()[-3] != NOTE_ON)
            assert keys_in(midi) == [57] * count
        process.terminate()
        assert process.wait(60) == 0


def test_the_other_programs_build_without_the_headers_of_alsa_and_lv2(tmp_path):
    (tmp_path / "cc").write_text(
        "#!/bin/sh\n"
        'for word; do case $word in *.c) ! grep -qE "<(alsa|lv2)/" "$word" || exit 1;; esac; done\n'
        'exec cc "$@"\n'
    )
    (tmp_path / "cc").chmod(0o755)
    environment = os.environ | {"CC": str(tmp_path / "cc")}
    run("meson", "setup", tmp_path / "b", ROOT, "-Dmodel=pico", f"-Dpython={sys.executable}", env=environment)
    targets = json.loads((tmp_path / "b/meson-info/intro-targets.json").read_text())
    names = {target["name"] for target in targets}
    assert {"frcn-monitor", "frcn-tuner"} <= names and not {LISTENER, "frcn.lv2"} & names


def test_the_example_takes_a_rate_and_refuses_the_rest(tmp_path):
    tuner = live_build().program(name="frcn-tuner")
    assert b"A4 " in run(tuner, "--rate", 48000, input=as_int16(tone(440, 1, 48000))).stdout.splitlines()[5]
    for words in (["--loud"], ["--rate"], ["--rate", "48k"], ["--rate", "4294983296"]):
        assert b"usage: frcn-tuner" in run(tuner, *words, input=HELD, status=2).stdout
    soundfile.write(tmp_path / "a.wav", tone(440, 1, 48000), 48000)
    assert (
        b"not 16-bit mono at the --rate"
        in run(tuner, input=(tmp_path / "a.wav").read_bytes(), status=2).stdout
    )
    assert b"A4 " in run(tuner, "--rate", 48000, input=(tmp_path / "a.wav").read_bytes()).stdout
