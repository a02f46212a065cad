"""frcn evaluate"""

import argparse
import math
from itertools import product
from pathlib import Path
from typing import Any

from ..codegen.base.errors import InputError
from ..codegen.model.checkpoint import DEFAULT_MODEL
from ..codegen.model.quantize import POLICIES, WIDTHS
from ..codegen.network.isa import ARITHMETICS
from ..codegen.options import DEFAULT_WIDTH
from ..evaluation import corpora
from ..evaluation.conditions import SCENES, Condition, scene
from ..evaluation.metrics import paired
from ..evaluation.scoring import Estimator, Method, Variant, evaluate
from ..inputs.audio import read_audio
from .arguments import add_json, show, write_json

Row = dict[str, Any]
SETTINGS = ("data", "width", "policy", "arith", "scene", "snr")
SCENE_SOURCES = {"room": "rooms", "voices": "talkers", "music": "soundfont"}


def decibels(text: str) -> float:
    if not math.isfinite(float(text)):
        raise ValueError
    return float(text)


def snr(text: str) -> float | None:
    return None if text == "clean" else decibels(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data",
        nargs="+",
        type=Path,
        metavar="FOLDER",
        help="a corpus as it unpacks, or audio with time,frequency files",
    )
    parser.add_argument(
        "--model", nargs="+", default=[DEFAULT_MODEL], help="one or more, such as one for each seed"
    )
    parser.add_argument(
        "--against",
        nargs="+",
        default=[],
        metavar="MODEL",
        help="as many again, for paired statistics of RPA50 and F1",
    )
    parser.add_argument("--width", nargs="+", choices=WIDTHS, default=[DEFAULT_WIDTH])
    parser.add_argument("--policy", nargs="+", choices=POLICIES, default=["nf"])
    parser.add_argument("--arith", nargs="+", choices=ARITHMETICS, default=[None])
    parser.add_argument("--snr", nargs="+", type=snr, default=[None], metavar="DB", help="numbers, or clean")
    parser.add_argument(
        "--noise", type=Path, metavar="FOLDER", help="any audio, CHiME-Home, or MIR-1K for its accompaniment"
    )
    parser.add_argument("--noise-domain", choices=("waveform", "transform"), default="waveform")
    parser.add_argument("--through", choices=("c", "torch"), default="c")
    parser.add_argument(
        "--frame-by-frame", action="store_true", help="without smoothing, as the paper scores"
    )
    parser.add_argument(
        "--holdout",
        type=float,
        default=0,
        metavar="SHARE",
        help="score only the groups that a recipe with this share holds out",
    )
    parser.add_argument("--split-seed", type=int, default=11, metavar="N", help="default: %(default)s")
    scenes = parser.add_argument_group("scenes, scored after the conditions of --snr")
    scenes.add_argument("--scenes", nargs="+", choices=SCENES, default=[])
    scenes.add_argument(
        "--rooms", type=Path, metavar="FOLDER", help="impulse responses for room (default: simulated ones)"
    )
    scenes.add_argument("--talkers", type=Path, metavar="FOLDER", help="speech for voices")
    scenes.add_argument(
        "--soundfont", type=Path, metavar="FILE", help="a General MIDI font that plays the music"
    )
    scenes.add_argument(
        "--scene-snr", type=decibels, default=5.0, metavar="DB", help="of voices and music (default: 5)"
    )
    add_json(parser)


def recordings_in(folder: Path, arguments: argparse.Namespace) -> list[corpora.Recording]:
    found = corpora.recordings_of(folder)
    return corpora.split(found, arguments.holdout, arguments.split_seed)[1] if arguments.holdout else found


def noise_bank(arguments: argparse.Namespace) -> list:
    if not arguments.noise:
        if arguments.snr != [None]:
            raise InputError("--snr needs --noise")
        return []
    accompaniment = corpora.recognize(arguments.noise) == "mir-1k"
    files = (
        [r.audio for r in recordings_in(arguments.noise, arguments)]
        if accompaniment
        else corpora.noise_files("chime-home", arguments.noise)
    )
    bank = [sound for path in files if (sound := read_audio(path, 0 if accompaniment else None)).any()]
    if not bank:
        raise InputError(f"{arguments.noise}: holds only silence")
    return bank


def conditions(arguments: argparse.Namespace) -> list[Condition]:
    bank = noise_bank(arguments)
    found = [Condition(None, level, bank) for level in arguments.snr]
    for name, option in SCENE_SOURCES.items():
        source = getattr(arguments, option)
        if source and name not in arguments.scenes:
            raise InputError(f"--{option} needs --scenes {name}")
        if name in arguments.scenes:
            if not source and name != "room":
                raise InputError(f"--scenes {name} needs --{option}")
            found.append(scene(name, arguments.scene_snr, source))
    return found


def label(row: Row) -> str:
    level = row["scene"] or ("clean" if row["snr"] is None else f"{row['snr']:g} dB")
    return f"{Path(row['data']).name:10} {row['width']:5} {row['policy']} {row['arith']:5} {level:>6}"


def comparisons(rows: list[Row], first: list[str], second: list[str]) -> list[Row]:
    found = []
    for values in dict.fromkeys(tuple(row[name] for name in SETTINGS) for row in rows):
        setting = dict(zip(SETTINGS, values, strict=True))
        by_model = {row["model"]: row for row in rows if setting.items() <= row.items()}
        if set(by_model) >= {*first, *second}:
            rpa, f1 = (
                paired(*([by_model[m][key] for m in models] for models in (first, second)))
                for key in ("rpa50", "f1")
            )
            found.append(setting | rpa | {"f1": f1})
    return found


def difference(found: Row) -> str:
    spread = f" ± {found['ci95']:.2f} (95%), p = {found['p']:.3f}" if found["ci95"] else ""
    return f"{found['difference']:+.2f}{spread}"


def run(arguments: argparse.Namespace) -> int:
    if arguments.against and len(arguments.against) != len(arguments.model):
        raise InputError("--against needs as many models as --model, in the same order of seeds")
    if not 0 <= arguments.holdout < 1:
        raise InputError(f"--holdout must be a share below 1, not {arguments.holdout}")
    method = Method(
        arguments.through == "torch", arguments.frame_by_frame, arguments.noise_domain == "transform"
    )
    if method.through_torch and arguments.arith not in ([None], ["float"]):
        raise InputError("PyTorch computes in float; integer arithmetic needs --through c")
    sets = {folder: recordings_in(folder, arguments) for folder in arguments.data}
    every_condition = conditions(arguments)
    models, rows = list(dict.fromkeys(arguments.model + arguments.against)), list[Row]()
    for variant in map(Variant._make, product(models, arguments.width, arguments.policy, arguments.arith)):
        estimator = Estimator(variant, method)
        for (folder, recordings), (setting, level, sounds) in product(sets.items(), every_condition):
            found = evaluate(estimator, recordings, sounds, level, sounds if setting == "room" else ())
            row = variant._asdict() | {
                "arith": estimator.arith,
                "data": str(folder),
                "snr": level,
                "scene": setting,
            }
            if not rows:
                show(
                    arguments,
                    " " * (len(label(row)) + 13)
                    + "".join(f"{name:>{max(8, len(name) + 2)}}" for name in found),
                )
            figures = "".join(f"{value:{max(8, len(name) + 2)}.2f}" for name, value in found.items())
            show(arguments, f"{Path(variant.model).stem:12} {label(row)}{figures}")
            rows.append(row | found)
    compared = comparisons(rows, arguments.model, arguments.against) if arguments.against else []
    for row in compared:
        show(
            arguments, f"{'difference':12} {label(row)}  rpa50 {difference(row)}  f1 {difference(row['f1'])}"
        )
    write_json(arguments, {"scores": rows, "paired": compared})
    return 0
