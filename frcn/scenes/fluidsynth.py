"""A MIDI file as sound, by FluidSynth."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import soxr

from ..codegen.base.errors import InputError
from ..codegen.model.transform import RATE

RENDER_RATE = 2 * RATE  # FluidSynth aliases high notes at lower rates


def rendered(font: Path, midi: bytes) -> np.ndarray:
    """16 kHz mono, without reverberation or chorus."""
    if not shutil.which("fluidsynth"):
        raise InputError("a sound font needs FluidSynth: sudo apt-get install fluidsynth")
    if not font.is_file():
        raise InputError(f"{font}: no such sound font")
    with tempfile.TemporaryDirectory() as folder:
        score, sound = Path(folder, "notes.mid"), Path(folder, "notes.raw")
        score.write_bytes(midi)
        options = f"-niq -R 0 -C 0 -g 0.5 -r {RENDER_RATE} -T raw -O float".split()
        command = ["fluidsynth", *options, "-F", str(sound), str(font.absolute()), str(score)]
        done = subprocess.run(command, capture_output=True, text=True)
        stereo = np.fromfile(sound, np.float32) if sound.exists() else np.zeros(0)
    if done.returncode or not stereo.any():
        raise InputError(f"{font}: FluidSynth made no sound: {done.stderr.strip()}")
    return soxr.resample((stereo[::2] + stereo[1::2]) / 2, RENDER_RATE, RATE, "MQ")
