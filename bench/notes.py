"""Scores the notes that each model finds in the recordings under $FRCN_DATA, for docs/notes.md."""

import argparse
import csv
import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

import frcn
from frcn.codegen.model.transform import RATE
from frcn.codegen.stages.note_network import key_of
from frcn.evaluation.note_scores import f1_text, tally
from frcn.inputs.audio import read_audio

from .report import table

Take = tuple[np.ndarray, np.ndarray]  # samples, and rows of onset, offset and key
Finder = Callable[[np.ndarray], Sequence[tuple]]  # gives onsets, offsets and Hz
REPEATS, RESTS = 0.2, 0.3  # shares of the notes
FADE = RATE // 100


def from_onset(path: Path) -> np.ndarray:
    samples = read_audio(path)
    samples = samples - samples.mean()
    samples /= abs(samples).max()
    return samples[max(int(np.argmax(abs(samples) >= 0.1)) - RATE // 1000, 0) :]


def joined(listing: Path, count: int) -> Iterator[Take]:
    """For each instrument, `count` of its recorded notes, of 100 to 500 ms, that cut each other off."""
    instruments = defaultdict(list)
    for row in csv.DictReader(listing.read_text().splitlines()):
        instruments[row["file"].split("/")[0]].append(
            (from_onset(listing.parent / row["file"]), float(row["midi"]))
        )
    rng = np.random.default_rng(0)
    for sounds in instruments.values():
        samples, notes = rng.normal(0, 3e-4, (count + 1) * RATE), np.empty((count, 3))
        keys, chosen, start = np.array([key for _, key in sounds]), 0, RATE // 2
        for note in notes:
            others = np.flatnonzero((keys != keys[chosen]) & (abs(keys - keys[chosen]) <= 12))
            if len(others) and rng.random() >= REPEATS:
                chosen = int(rng.choice(others))
            sound = sounds[chosen][0][: rng.integers(RATE // 10, RATE // 2)]
            shape = np.minimum(np.arange(len(sound))[::-1] / FADE, 1) * 10 ** (rng.uniform(-18, -6) / 20)
            samples[start : start + len(sound)] += shape * sound
            note[:] = start / RATE, (start + len(sound)) / RATE, keys[chosen]
            start += len(sound) + (
                int(rng.integers(RATE // 20, 3 * RATE // 10)) if rng.random() < RESTS else 0
            )
        yield samples[: start + RATE // 4].astype(np.float32), notes


def sets_in(data: Path) -> dict[str, list[Take]]:
    sets = {
        "plucked": [
            take for listing in sorted(data.glob("plucked/*/notes.csv")) for take in joined(listing, 150)
        ],
        "orchestra": [take for listing in data.glob("orchestra/notes.csv") for take in joined(listing, 30)],
    }
    for path in sorted(data.glob("melodies/*/*.flac")):
        notes = np.loadtxt(path.with_suffix(".csv"), delimiter=",", ndmin=2)
        sets.setdefault(path.parent.name, []).append((read_audio(path), notes))
    return {name: takes for name, takes in sets.items() if takes}


def swift_f0() -> Finder:
    from swift_f0 import SwiftF0, segment_notes

    detector = SwiftF0(threads=1)
    return lambda samples: [
        (n.start, n.end, n.pitch_hz) for n in segment_notes(detector.detect(samples, RATE))
    ]


def score(finder: Finder, takes: list[Take]) -> str:
    tallies = []
    for samples, true in takes:
        found = np.array([note[:3] for note in finder(samples)]).reshape(-1, 3)
        tallies.append(tally(true, np.c_[found[:, :2], key_of(found[:, 2])]))
    return f1_text(np.sum(tallies, 0))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.notes", description=__doc__)
    parser.add_argument("models", nargs="*", default=["lowrank", "nano", "pico", "live"])
    parser.add_argument("--peers", action="store_true", help="also score SwiftF0's segmenter")
    arguments = parser.parse_args()
    sets = sets_in(Path(os.environ["FRCN_DATA"])) if os.environ.get("FRCN_DATA") else {}
    if not sets:
        parser.error("FRCN_DATA must name a folder with plucked/, orchestra/ or melodies/")
    finders: dict[str, Finder] = {
        f"`{model}`": partial(frcn.notes, rate=RATE, tracker=frcn.Tracker(model))
        for model in arguments.models
    }
    if arguments.peers:
        finders["SwiftF0"] = swift_f0()
    rows = [(name, *(score(finder, takes) for takes in sets.values())) for name, finder in finders.items()]
    print(table(("F1 / with offsets", *sets), rows), end="")


if __name__ == "__main__":
    main()
