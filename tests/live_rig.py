"""What the tests of live playing share: a build, a tune, sound cards for the real libasound, and MIDI."""

import contextlib
import os
import subprocess
import time
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from support import PROGRAMS, STRICT, need_board, run, tone

from frcn.codegen.board import read_board
from frcn.harness.build import Cell, make
from frcn.models import open_model, options_for

KEYS = [45, 57, 64]
NOTE_OFF, NOTE_ON, BEND = 0x80, 0x90, 0xE0


def need_file(path):
    if not Path(path).exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{path} is not installed")


@cache
def live_build(board="host", model="pico"):
    need_board(board)
    need_file("/usr/include/alsa/asoundlib.h")
    need_file("/usr/include/lv2/core/lv2.h")
    found = read_board(board)
    return make(Cell(found, model, options_for(found, open_model(model), "int8", None), tuner="text"))


def tune(rate, keys=KEYS, a4=440):
    """Each note has a pause before it. The last sounds up to the end."""
    notes = [tone(a4 * 2 ** ((key - 69) / 12), 0.5, rate) for key in keys]
    return np.concatenate([part for note in notes for part in (np.zeros(int(rate) // 4, np.float32), note)])


def messages(raw):
    assert len(raw) % 3 == 0
    return [tuple(raw[at : at + 3]) for at in range(0, len(raw), 3)]


def keys_played(sent):
    """Every note must be ended, before the next begins."""
    notes = [(status, key) for status, key, _ in sent if status in (NOTE_ON, NOTE_OFF)]
    keys = [key for _, key in notes[::2]]
    assert notes == [(status, key) for key in keys for status in (NOTE_ON, NOTE_OFF)]
    return keys


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextlib.contextmanager
def started(*command, **options):
    with subprocess.Popen([*map(str, command)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def alsa_environment(folder, configuration):
    """It is all that ALSA knows, so nothing reaches this machine's own sound."""
    (folder / "alsa.conf").write_text(configuration)
    return os.environ | {"ALSA_CONFIG_PATH": str(folder / "alsa.conf"), "JACK_DEFAULT_SERVER": "frcn-none"}


def file_device(name, samples, layout):
    """ALSA's own plug-ins: `file` gives the bytes, `null` the clock, and `plug` fixes the layout."""
    source = f'type file slave.pcm {{ type null }} file "/dev/null" infile "{samples}"'
    return f'pcm.{name} {{ type plug hint.description "A file" slave {{ pcm {{ {source} }} {layout} }} }}\n'


def card(name, samples, then=0, layout=("S16_LE", 48000, 1)):
    """tests/programs/sound_card.c, which can overrun and be unplugged."""
    library = Path(os.environ["FRCN_CACHE"], f"sound-card-{os.getpid()}.so")
    if not library.exists():
        run("cc", *STRICT, "-shared", "-fPIC", "-DPIC", PROGRAMS / "sound_card.c", "-lasound", "-o", library)
    settings = 'format "{}" rate "{}" channels "{}"'.format(*layout)
    return (
        f'pcm_type.card.lib "{library}"\n'
        f'pcm.{name} {{ type card samples "{samples}" then "{then}" {settings} hint.description "A card" }}\n'
    )


def as_int16(samples):
    return np.rint(samples * 32767).astype("<i2").tobytes()
