"""How many plain sounds, drawn at random, are dropped or read as a wrong note: python -m bench.plain."""

import argparse
from collections.abc import Iterator

import numpy as np

from frcn import Tracker
from frcn.codegen.model.transform import RATE
from frcn.training.sounds import plain

from .report import MODELS, table

SETTLED, ENDING = 0.25, 0.1  # seconds at a note's ends that do not count
LOWEST_HZ, HIGHEST_HZ = 30, 4200


def verdicts(tracker: Tracker, count: int, seed: int, lowest: float = LOWEST_HZ) -> Iterator[tuple[str, str]]:
    """For each sound "right", "dropped" or "wrong", and what the sound was."""
    for index in range(count):
        rng = np.random.default_rng([seed, index])
        note = plain.note(rng, rng.uniform(0.8, 1.6), lowest, HIGHEST_HZ)
        samples, hz, facts = plain.staged(rng, note)
        track = tracker.track(samples * plain.decibels(-rng.uniform(1, 25)) / abs(samples).max(), RATE)
        at = np.rint(track.time * RATE).astype(int)
        counted = (at >= len(hz) - len(note.hz) + SETTLED * RATE) & (at < len(hz) - ENDING * RATE)
        cents, voiced = abs(1200 * np.log2(track.frequency[counted] / hz[at[counted]])), track.voiced[counted]
        if np.mean(voiced & (cents > 100)) > 0.05:
            yield "wrong", facts
        else:
            yield "right" if np.mean(voiced & (cents <= 50)) >= 0.9 else "dropped", facts


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.plain", description=__doc__)
    parser.add_argument("--model", nargs="+", default=MODELS)
    parser.add_argument("--count", type=int, default=3000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--list", action="store_true", help="print each sound that fails")
    arguments = parser.parse_args()
    rows = []
    for model in arguments.model:
        found = list(verdicts(Tracker(model), arguments.count, arguments.seed))
        if arguments.list:
            print(
                *(f"{model} {verdict}: {facts}" for verdict, facts in found if verdict != "right"), sep="\n"
            )
        shares = [np.mean([verdict == kind for verdict, _ in found]) for kind in ("dropped", "wrong")]
        rows.append([model, *(f"{100 * share:.2f}" for share in shares)])
    print(table(("% of plain sounds", "dropped", "wrong"), rows))


if __name__ == "__main__":
    main()
