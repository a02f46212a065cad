"""What a tuner shows on steady tones, ringing strings and orchestral notes: python -m bench.steady DATA."""

import argparse
from pathlib import Path

import numpy as np

from frcn import Tracker
from frcn.codegen.model.transform import RATE
from frcn.training.data.sources import listed_notes
from frcn.training.sounds.synthesizer import from_table

from .report import MODELS, table

K = np.arange(1, 31)
# The amplitudes of the partials, and the highest pitch.
WAVES = {
    "sine": (1.0 * (K == 1), 4200),
    "saw": (1 / K, 4200),
    "square": (K % 2 / K, 4200),
    "weak fundamental": (np.where(K > 1, 1 / K, 0.05), 1100),
}
NEAR_CENTS = 80  # a recorded note may be well off its name
RINGING = (0.6, 4.1)  # seconds into a recording, whose pluck comes at 0.5
LOUD_DB = 20


def tone_errors(tracker: Tracker, amplitudes: np.ndarray, highest: float) -> list[float]:
    """Each tone's median error in cents, with noise 60 dB below. An unvoiced frame counts as an octave."""
    rng, errors = np.random.default_rng(0), []
    for hz in np.geomspace(31, highest, 90):
        wave = from_table(rng, amplitudes[K * hz < 7600], hz * np.arange(RATE) / RATE)
        track = tracker.track(0.1 * (wave / wave.std() + rng.normal(0, 1e-3, RATE)), RATE)
        cents = np.where(track.voiced, abs(1200 * np.log2(track.frequency / hz)), 1200)
        errors.append(float(np.median(cents[(track.time > 0.4) & (track.time < 0.9)])))
    return errors


def on_tones(tracker: Tracker) -> str:
    worst = np.max([np.quantile(tone_errors(tracker, *wave), [0.5, 0.9, 1]) for wave in WAVES.values()], 0)
    return " / ".join(f"{cents:.2f}" for cents in worst)


def on_notes(tracker: Tracker, folder: Path) -> str:
    shares = []
    for samples, midi in listed_notes(folder):
        track = tracker.track(samples, RATE)
        if folder.name == "ringing":
            counted = (track.time > RINGING[0]) & (track.time < RINGING[1])
        else:
            counted = track.level > track.level.max() - LOUD_DB
        near = abs(1200 * np.log2(track.frequency / 440) - 100 * (midi - 69)) < NEAR_CENTS
        shares.append([np.mean((track.voiced & kind)[counted]) for kind in (near, ~near)])
    return "{:.1%} / {:.1%}".format(*np.mean(shares, 0))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.steady", description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA", help="holds ringing/ and orchestra/")
    parser.add_argument("--model", nargs="+", default=MODELS)
    arguments = parser.parse_args()
    rows = []
    for model in arguments.model:
        tracker = Tracker(model)
        recorded = (on_notes(tracker, arguments.data / name) for name in ("ringing", "orchestra"))
        rows.append([model, on_tones(tracker), *recorded])
    header = (
        "",
        "Tones, cents: median / p90 / worst",
        "Ringing strings: right / wrong",
        "Orchestra: right / wrong",
    )
    print(table(header, rows))


if __name__ == "__main__":
    main()
