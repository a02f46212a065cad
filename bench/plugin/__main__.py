"""Times the LV2 plug-in: from a pluck to its note-on in jalv, and its worst block."""

import argparse
import csv
from pathlib import Path

import numpy as np

from frcn.codegen.board import read_board
from frcn.codegen.model.transform import RATE as MODEL_RATE
from frcn.codegen.options import DEFAULT_WIDTH
from frcn.harness.build import Cell, make
from frcn.inputs.audio import read_audio, resampled
from frcn.models import open_model, options_for

from ..__main__ import machine
from .hosts import Event, in_jalv, in_own_host

RATE, BLOCK = 48000, 64
NOTE_SECONDS, PAUSE_SECONDS, FADE_SECONDS = 0.5, 0.25, 0.02
ONSET_SHARE = 0.05  # of its peak, which a pluck's first sample reaches
GUITAR_KEYS = range(40, 85)
NOTE_ON = 0x90

Pluck = tuple[int, np.ndarray]  # its key and its samples


def synthetic_pluck(key: int) -> np.ndarray:
    """An ideal string, plucked a fifth of the way along, whose higher partials die sooner."""
    hz, time = 440 * 2 ** ((key - 69) / 12), np.arange(round(NOTE_SECONDS * RATE)) / RATE
    partials = np.arange(1, 7000 // hz)[:, None]
    amplitudes = np.sin(np.pi * partials / 5) / partials * np.exp(-(2 + partials) * time)
    return (amplitudes * np.sin(2 * np.pi * partials * hz * time)).sum(0)


def recorded_plucks(folder: Path) -> list[Pluck]:
    with (folder / "notes.csv").open() as file:
        listed = [
            (round(float(row["midi"])), read_audio(folder / row["file"])) for row in csv.DictReader(file)
        ]
    return [(key, np.concatenate([*resampled([sound], MODEL_RATE, RATE)])) for key, sound in listed]


def phrase(plucks: list[Pluck]) -> tuple[np.ndarray, list[int]]:
    """Each pluck follows a pause, at another place in the block and the hop. Gives the onsets too."""
    rng, parts, onsets = np.random.default_rng(0), [], []
    for _, sound in plucks:
        onset = int(np.argmax(abs(sound) > ONSET_SHARE * abs(sound).max()))
        kept = sound[: onset + round(NOTE_SECONDS * RATE)]
        fade = np.minimum(1, np.arange(len(kept))[::-1] / (FADE_SECONDS * RATE))
        parts.append(np.zeros(round(PAUSE_SECONDS * RATE * rng.uniform(1, 1.1))))
        onsets.append(sum(map(len, parts)) + onset)
        parts.append(0.3 * kept * fade / abs(kept).max())
    return np.concatenate([*parts, np.zeros(RATE // 2)]), onsets


def print_response(events: list[Event], plucks: list[Pluck], onsets: list[int]) -> None:
    starts = [event for event in events if event.status == NOTE_ON]
    delays = []
    for (key, _), onset in zip(plucks, onsets, strict=True):
        after = (1000 * (start.sample - onset) / RATE for start in starts if start.key == key)
        delays += [delay for delay in after if -20 < delay < 1000 * NOTE_SECONDS][:1]
    print(
        f"{len(delays)} of {len(plucks)} plucks played their note; {len(starts) - len(delays)} other note-ons"
    )
    median, ninetieth, worst = np.percentile(delays, [50, 90, 100])
    print(f"pluck to note-on in jalv: median {median:.1f} ms, 90% {ninetieth:.1f} ms, worst {worst:.1f} ms")


def print_cost(bundle: Path, samples: np.ndarray, runs: int) -> None:
    """A block does the same work in every run, so its least time is free of other programs' doing."""
    blocks = np.stack([in_own_host(bundle, samples, RATE, BLOCK, [(0, "bend", 1)])[1] for _ in range(runs)])
    spent, allowed = blocks["nanoseconds"] / 1000, 1e6 * BLOCK / RATE
    print(f"reported latency: {1000 * blocks['latency'].max() / RATE:.1f} ms")
    for name, microseconds in (
        ("mean block", spent.min(0).mean()),
        (f"worst block, each at its best of {runs} runs", spent.min(0).max()),
        ("worst block in any run", spent.max()),
    ):
        print(f"{name}: {microseconds:.0f} us of CPU, {microseconds / allowed:.1%} of {allowed:.0f} us")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.plugin", description=__doc__)
    parser.add_argument("--model", default="live")
    parser.add_argument(
        "--plucks",
        type=Path,
        metavar="DIR",
        help="single notes, which DIR/notes.csv lists as file and midi (default: synthetic, E2 to C6)",
    )
    parser.add_argument("--runs", type=int, default=5)
    arguments = parser.parse_args()
    board = read_board("host")
    options = options_for(board, open_model(arguments.model), DEFAULT_WIDTH, None)
    bundle = make(Cell(board, arguments.model, options, tuner="text")).folder / "firmware" / "frcn.lv2"
    plucks = [(key, synthetic_pluck(key)) for key in GUITAR_KEYS]
    plucks = recorded_plucks(arguments.plucks) if arguments.plucks else plucks
    samples, onsets = phrase(plucks)
    print(f"{arguments.model} at {RATE} Hz in blocks of {BLOCK}, on {machine()}")
    print_response(in_jalv(bundle, samples, RATE, BLOCK), plucks, onsets)
    print_cost(bundle, samples, arguments.runs)


if __name__ == "__main__":
    main()
