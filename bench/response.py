"""From a pluck to the right note, live, beside aubio's YIN: python -m bench.response DATA."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import aubio
import numpy as np

from frcn import Tracker
from frcn.codegen.model.transform import RATE
from frcn.training.data.sources import listed_notes

from .report import table

NOTES = 600
YIN_WINDOWS = {"guitar": 512, "bass": 1024}  # two periods of the lowest string
YIN_HOP, YIN_CONFIDENCE = 32, 0.85
HELD, SLIDING = 0.03, 0.15  # seconds for which a name must last, and for which the note before may linger


class Played(NamedTuple):
    start: float
    end: float
    key: float
    key_before: float


class Heard(NamedTuple):
    """For each voiced or unvoiced result."""

    time: np.ndarray  # of the last sample that it needed
    hz: np.ndarray
    voiced: np.ndarray


def performance(folder: Path) -> tuple[np.ndarray, list[Played]]:
    """Plucks within an octave of each other. Every second one cuts off the one before."""
    rng, plucks = np.random.default_rng(0), []
    for samples, key in listed_notes(folder):
        centred = (samples - samples.mean()) / np.ptp(samples) * 2
        plucks.append((centred[max(0, int(np.argmax(abs(centred) > 0.1)) - 16) :], key))
    parts, played, key = [np.zeros(RATE)], [], plucks[0][1]
    for index in range(NOTES):
        near = [pluck for pluck in plucks if 0 < abs(pluck[1] - key) <= 12 and len(pluck[0]) > 0.3 * RATE]
        before, (sound, key) = key, near[rng.integers(len(near))]
        sound = sound[: round(RATE * rng.uniform(0.3, 0.5))] * rng.uniform(0.12, 0.5)
        parts.append(np.zeros(index % 2 * round(RATE * rng.uniform(0.15, 0.25))))
        start = sum(map(len, parts)) / RATE
        parts.append(sound * np.minimum(np.arange(len(sound))[::-1] / 80, 1))
        played.append(Played(start, start + len(sound) / RATE, key, before))
    samples = np.concatenate([*parts, np.zeros(RATE)])
    return (samples + rng.normal(0, 3e-4, len(samples))).astype(np.float32), played


def by_model(model: str, samples: np.ndarray) -> Heard:
    tracker = Tracker(model, lag=0)
    track = tracker.track(samples, RATE)
    return Heard(track.time + tracker.transform.ahead / RATE, track.frequency, track.voiced)


def by_yin(window: int, samples: np.ndarray) -> Heard:
    yin, hops = aubio.pitch("yinfast", window, YIN_HOP, RATE), len(samples) // YIN_HOP
    yin.set_silence(-55)
    hz, sure = np.array(
        [(yin(hop)[0], yin.get_confidence()) for hop in np.split(samples[: hops * YIN_HOP], hops)]
    ).T
    return Heard(np.arange(1, hops + 1) * YIN_HOP / RATE, hz.clip(1), (hz > 0) & (sure > YIN_CONFIDENCE))


def judged(heard: Heard, note: Played) -> tuple[float, bool]:
    """The milliseconds until the note is named, and whether any other was."""
    during = slice(*np.searchsorted(heard.time, [note.start, note.end], "right"))
    since, voiced = heard.time[during] - note.start, heard.voiced[during]
    keys = 69 + 12 * np.log2(heard.hz[during] / 440)
    misses = np.append(since[~voiced | (abs(keys - note.key) >= 0.5)], since[-1])
    lasting = misses[np.searchsorted(misses, since)] - since > HELD
    lowest, highest = sorted((note.key, note.key_before))
    between = (since < SLIDING) & (keys > lowest - 1.5) & (keys < highest + 1.5)
    wrong = voiced & (abs(keys - note.key) > 1.5) & ~between
    return 1000 * since[lasting].min(initial=np.inf), bool(wrong.any())


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.response", description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA", help="holds plucked/guitar and plucked/bass")
    parser.add_argument("--model", nargs="+", default=["live"])
    arguments = parser.parse_args()
    rows = []
    for instrument, window in YIN_WINDOWS.items():
        samples, played = performance(arguments.data / "plucked" / instrument)
        listeners: dict[str, Callable] = {model: partial(by_model, model) for model in arguments.model}
        for name, listen in (listeners | {"aubio's YIN": partial(by_yin, window)}).items():
            heard = listen(samples)
            delays, glitched = np.array([judged(heard, note) for note in played]).T
            times = [f"{ms:.0f}" for ms in np.quantile(delays, [0.5, 0.9], method="nearest")]
            rows.append(
                [f"{instrument}, {name}", *times, f"{np.isinf(delays).mean():.1%}", f"{glitched.mean():.1%}"]
            )
    print(table(("", "Median, ms", "p90, ms", "Missed", "Glitched"), rows))


if __name__ == "__main__":
    main()
