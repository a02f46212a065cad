"""frcn listen, through the real PortAudio and RtMidi: sound from ALSA's plug-ins, and MIDI on JACK."""

import contextlib
import os
import pty
import re
import select
import signal
import subprocess
import sys

import numpy as np
import pytest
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
    started,
    tune,
    wait_until,
)
from support import FRCN, frcn, need, run, tone

from bench.plugin.hosts import jack_server
from frcn.inputs import microphone
from frcn.outputs.midi_port import CONTROL_CHANGE
from frcn.outputs.needle import reading

LISTEN = ["env", "--default-signal", *FRCN, "listen", "--model", "pico"]
SILENCE = np.zeros(48000)
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}


def with_card(folder, samples=SILENCE):
    (folder / "raw").write_bytes(as_int16(samples))
    return alsa_environment(folder, card("default", folder / "raw"))


def test_the_needle():
    assert reading(220, -20, 440, 60) == "A3   [----------O----------]  +0.0 cents   220.00 Hz  -20 dB"
    assert reading(108.11, -20, 440, 60).startswith("A2   [---->-----|----------] -30.0 cents")
    assert reading(440, -20, 430, 60).startswith("A4   [----------|-------<--] +39.8 cents")
    assert reading(None, -300, 440, 60).split() == ["--", "[----------|----------]", "-120", "dB"]
    assert all(len(reading(4186, -100, 440, columns)) <= columns for columns in range(1, 120))


def test_a_terminal_has_one_line_that_is_cleared_at_the_end(tmp_path):
    # Stereo floats, since ALSA's file plug-in loses samples when it must convert them for PortAudio.
    (tmp_path / "raw").write_bytes(tone(220, 5, 44100).repeat(2).tobytes())
    device = file_device("default", tmp_path / "raw", "format FLOAT_LE rate 44100 channels 2")
    far, near = pty.openpty()
    environment, shown = alsa_environment(tmp_path, device) | {"COLUMNS": "70"}, bytearray()

    def screen():
        if select.select([far], [], [], 0)[0]:
            shown.extend(os.read(far, 1 << 16))
        return shown

    with started(*LISTEN, env=environment, stdout=near) as process:
        wait_until(lambda: screen().count(b"\rA3 ") >= 5)
        process.send_signal(signal.SIGINT)
        wait_until(lambda: screen().endswith(b"  \r") and process.poll() is not None)
    os.close(far)
    os.close(near)
    drawn = shown.split(b"\r")
    assert process.returncode == 0 and b"\n" not in shown and max(map(len, drawn)) < 70
    assert drawn[-2].isspace() and re.search(rb"A3 +\[-+O-+\] +[+-]0\.\d cents", shown)


def test_notes_reach_a_named_port_and_ctrl_c_ends_the_last(tmp_path):
    need("jackd", "jack_wait", "jack_midi_dump", "jack_lsp", "stdbuf")
    held = tone(330, 1, 48000)  # for ever
    environment, dump = (
        with_card(tmp_path, np.r_[tune(48000, KEYS[:2]), np.zeros(12000), held]),
        tmp_path / "dump",
    )

    def sent():
        rows = re.findall(r": (\w\w) (\w\w) (\w\w)", dump.read_text())
        return [tuple(int(byte, 16) for byte in row) for row in rows]

    def played():
        """The dumper can hold messages back until the next one comes, so this sends it a controller."""
        nudge = "from frcn.outputs.midi_port import playing\nwith playing('synth', False): pass"
        run(sys.executable, "-c", nudge, env=environment)
        return [message[:2] for message in sent() if message[0] != CONTROL_CHANGE]

    with jack_server(48000, 1024) as jack, dump.open("w") as file:
        environment["JACK_DEFAULT_SERVER"] = jack["JACK_DEFAULT_SERVER"]
        with started("stdbuf", "-oL", "jack_midi_dump", "synth", env=jack, stdout=file) as synth:
            wait_until(lambda: "synth:input" in run("jack_lsp", env=jack).stdout)
            listed = frcn("listen", "--list", env=environment).stdout
            assert re.search(r"default \(ALSA\).*system \(JACK.*MIDI ports.*synth:input", listed, re.S)
            words = ["--device", "alsa", "--midi", "SYNTH", "--bend"]
            with started(*LISTEN, *words, env=environment, stdout=subprocess.DEVNULL) as process:
                wait_until(lambda: (NOTE_ON, KEYS[-1]) in played())
                process.send_signal(signal.SIGINT)
                assert process.wait(60) == 0
            wait_until(lambda: played()[-2:] == [(NOTE_OFF, 64), (BEND, 0)])
            words = ["--device", "system", "--midi"]
            with started(*LISTEN, *words, env=environment, **PIPES) as process:
                assert process.stdout.readline().startswith("-- ")
                assert "frcn:frcn" in run("jack_lsp", env=jack).stdout
                assert any("gives only zeros; unmute it" in line for line in process.stderr)
                process.terminate()
                process.wait(60)
            synth.send_signal(signal.SIGINT)  # on which it leaves the server cleanly
            synth.wait(60)
    assert keys_played(sent()) == KEYS


def test_an_input_that_goes_away_is_named(tmp_path):
    need("jackd", "jack_wait")
    environment = with_card(tmp_path)
    with contextlib.ExitStack() as outer:
        with jack_server(48000, 1024) as jack:
            environment["JACK_DEFAULT_SERVER"] = jack["JACK_DEFAULT_SERVER"]
            process = outer.enter_context(started(*LISTEN, "--device", "system", env=environment, **PIPES))
            assert process.stdout.readline()
        assert "has stopped giving samples" in process.communicate(timeout=60)[1] and process.returncode == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--device nothing", "no audio input is named 'nothing'; see frcn listen --list"),
        ("--channel 1", "has no channel 1: it has 1"),
        ("--midi nothing", "no MIDI port is named 'nothing'"),
        ("--midi", "run sudo modprobe snd-seq, or start JACK"),
        ("--bend", "--bend needs --midi"),
    ],
)
def test_refusals(tmp_path, words, message):
    assert message in run(*LISTEN, *words.split(), env=with_card(tmp_path), status=2).stderr


def test_no_device_and_no_permission_have_their_remedies(tmp_path, monkeypatch):
    environment = alsa_environment(tmp_path, card("default", tmp_path / "unplugged"))
    assert "plug in a microphone" in frcn("listen", env=environment, status=2).stderr
    (tmp_path / "pcmC0D0c").symlink_to("nothing")  # which not even root may open
    monkeypatch.setattr(microphone, "SOUND_DEVICES", tmp_path)
    assert "join the group audio" in microphone.why_no_input()


@pytest.mark.parametrize(
    ("obstacle", "remedy"),
    [
        ("sys.modules['sounddevice'] = None", "[listen]"),
        ("sys.modules['rtmidi'] = None", "[listen]"),
        ("ctypes.util.find_library = lambda name: None", "apt-get install libportaudio2"),
    ],
)
def test_what_is_not_installed_has_its_remedy(tmp_path, obstacle, remedy):
    program = f"import ctypes.util, sys, frcn.cli; {obstacle}; sys.exit(frcn.cli.main(['listen', '--list']))"
    assert remedy in run(sys.executable, "-c", program, env=with_card(tmp_path), status=2).stderr
