"""RPA and F1 on labelled recordings, in noise and in scenes: python -m bench.accuracy DATA."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from swift_f0 import SwiftF0

from frcn.codegen.model.transform import HOP, RATE
from frcn.evaluation import corpora
from frcn.evaluation.conditions import Condition
from frcn.evaluation.metrics import at_label_times
from frcn.evaluation.scoring import Estimate, Estimator, Method, Variant, evaluate, with_noise
from frcn.inputs.audio import read_audio

from .report import MODELS, table

SETS = {"Bach10": "bach10", "FDA": "fda", "MIR-1K": "mir1k"}


class Swift(Estimator):
    """SwiftF0, on the grid of our models."""

    def __init__(self) -> None:
        self.period, self.detector = HOP / RATE, SwiftF0(threads=1)

    def results(self, samples: np.ndarray, noise: np.ndarray | None, snr: float) -> Estimate:
        found = self.detector.detect(with_noise(samples, noise, snr).astype(np.float32), RATE)
        times = np.arange(0, len(samples), HOP) / RATE - found.timestamps[0]
        hz, confidence = at_label_times(found.pitch_hz, found.confidence, times, np.diff(found.timestamps)[0])
        return Estimate(hz, confidence >= 0.5, confidence)


def sounds(folder: Path) -> list[np.ndarray]:
    return [read_audio(path, 0) for path in corpora.audio_in(folder)]


def conditions(data: Path) -> dict[str, dict[str, Condition]]:
    noise = Condition(sounds=sounds(data / "eval/noise"))
    return {
        "clean and in noise": {
            "clean": noise,
            "10 dB": noise._replace(snr=10),
            "0 dB": noise._replace(snr=0),
        },
        "in scenes": {
            "room": Condition("room", None, sounds(data / "scenes/rooms")),
            "voices": Condition("voices", 5, sounds(data / "scenes/voices")),
            "music": Condition("music", 5, sounds(data / "eval/mir1k/Wavfile")),
        },
    }


class Telephoned(corpora.Recording):
    def read(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        samples, times, truth = super().read()
        hz = np.fft.rfftfreq(len(samples), 1 / RATE).clip(1)
        gains = ((1 + (300 / hz) ** 16) * (1 + (hz / 3400) ** 16)) ** -0.5
        return np.fft.irfft(np.fft.rfft(samples) * gains, len(samples)), times, truth


def figures(estimator: Estimator, data: Path) -> Iterator[tuple[str, str]]:
    for title, group in conditions(data).items():
        cells = []
        for name, folder in SETS.items():
            recordings = corpora.recordings_of(data / "eval" / folder)
            for label, (scene, snr, bank) in group.items():
                found = evaluate(estimator, recordings, bank, snr, bank if scene == "room" else ())
                cells.append([found["rpa50"], found["f1"], found["calibration"]])
                yield f"{name}, {label}", "{:.1f} / {:.1f}".format(*cells[-1])
        rpa, f1, calibration = np.mean(cells, 0)
        yield f"**Mean {title}**", f"**{rpa:.2f} / {f1:.2f}**"
        yield f"Calibration error {title}", f"{calibration:.1f}"
    male = [
        Telephoned(**vars(r)) for r in corpora.recordings_of(data / "eval/fda") if r.audio.stem[:2] == "rl"
    ]
    yield "FDA's man by telephone, voiced and right", f"{evaluate(estimator, male, [], None)['hits']:.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.accuracy", description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA", help="holds eval/ and scenes/")
    parser.add_argument("--model", nargs="+", default=MODELS, help="ours, or swiftf0")
    arguments = parser.parse_args()
    columns = []
    for model in arguments.model:
        estimator = Swift() if model == "swiftf0" else Estimator(Variant(model, "int8", "nf", None), Method())
        columns.append(dict(figures(estimator, arguments.data)))
    print(table(("RPA / F1", *arguments.model), [[row, *(c[row] for c in columns)] for row in columns[0]]))


if __name__ == "__main__":
    main()
