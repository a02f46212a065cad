"""Tries the installed package as a user would: python ci/smoke.py [MODEL...]. It needs no test tools."""

import csv
import io
import math
import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile

import frcn
from frcn.codegen.model.checkpoint import shipped_models

RATE, HZ = 44100, 220
TIME = np.arange(RATE) / RATE
SOUND = 0.2 * sum(np.sin(2 * np.pi * HZ * k * TIME) / k for k in range(1, 9))
NAME = "prise é 音"


def check(holds: object, what: str) -> None:
    print("ok" if holds else "FAILED", what, flush=True)
    if not holds:
        sys.exit(1)


def command(*words: str | Path, given: bytes = b"") -> bytes:
    # A compiler that cannot be run shows that the wheel needs none.
    done = subprocess.run(
        [sys.executable, "-P", "-m", "frcn", *words],  # -P, or a checkout would hide the package
        input=given,
        capture_output=True,
        env=os.environ | {"CC": "none"},
    )
    if done.returncode or done.stderr:
        check(False, f"frcn {words[0]}: {done.stderr.decode(errors='replace')!a}")
    return done.stdout


def is_the_tone(table: bytes) -> bool:
    hz = [float(row["frequency"]) for row in csv.DictReader(io.StringIO(table.decode()))]
    return bool(hz) and abs(1200 * math.log2(np.median(hz) / HZ)) < 10


def try_model(model: str, folder: Path) -> None:
    command("track", folder / "in", "--model", model, "--output-dir", folder / model)
    table = (folder / model / "voice" / f"{NAME}.f0.csv").read_bytes()
    check(is_the_tone(table), f"{model}: a folder is tracked")
    piped = command("track", "-", "--model", model, given=(folder / "in/voice" / f"{NAME}.wav").read_bytes())
    check(piped == table and b"\r" not in table, f"{model}: standard input and output give the same bytes")

    command("notes", folder / "in", "--model", model, "--midi", "--output-dir", folder / model)
    check(is_the_tone((folder / model / "voice" / f"{NAME}.notes.csv").read_bytes()), f"{model}: notes")
    check((folder / model / "voice" / f"{NAME}.mid").read_bytes().startswith(b"MThd"), f"{model}: MIDI")

    command("generate", model, "--output-dir", folder / model / "c")
    check(b"frcn_push" in (folder / model / "c/frcn.h").read_bytes(), f"{model}: C is generated")

    tracker = pickle.loads(pickle.dumps(frcn.Tracker(model)))
    check(abs(np.median(tracker.track(SOUND, RATE).frequency) - HZ) < 1, f"{model}: a pickled Tracker tracks")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "in/voice").mkdir(parents=True)
        with (folder / "in/voice" / f"{NAME}.wav").open("wb") as file:
            soundfile.write(file, SOUND, RATE, format="WAV")
        for model in sys.argv[1:] or shipped_models():
            try_model(model, folder)


if __name__ == "__main__":
    main()
