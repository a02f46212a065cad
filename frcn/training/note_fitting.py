"""Fit the note finder's rules to melodies whose notes are known, and print them."""

import argparse
import ctypes
import tempfile
from collections.abc import Callable, Collection, Iterable
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from ..codegen.board import read_board
from ..codegen.generate import generate, write_folder
from ..codegen.model.checkpoint import DEFAULT_MODEL, read_checkpoint
from ..codegen.model.transform import RATE
from ..codegen.options import Options
from ..codegen.stages.note_rules import Rules, note_constants, rules_for
from ..codegen.stages.notes import OFF, ON
from ..native.compiler import compile_library
from ..native.library import BINDING
from ..outputs.track import PITCH
from ..tracker import Tracker
from .sounds.melodies import Phrase, phrases

EVENT = np.dtype("u4,u4,f4,f4,u4,u4")
ONSET_TOLERANCE, PITCH_TOLERANCE = 0.05, 0.5
HALF_WEIGHT = ("held", "run", "riff", "plucked")
FACTORS = (1.4, 1 / 1.4, 1.15, 1 / 1.15)
LEAST_GAIN = 0.03  # of F1; less is chance
Take = tuple[np.ndarray, np.ndarray]  # frcn_pitch records, and rows of onset and MIDI pitch


class Trial:
    """The library's own note finder, compiled so that its constants can be changed."""

    def __init__(self, model: str) -> None:
        checkpoint = read_checkpoint(model)
        self.hop = checkpoint.config.transform.hop
        constants = note_constants(Rules(), self.hop)
        files = generate(checkpoint, Options(arith="float"), read_board("host").kernels("float")[-1:])
        files["frcn_constants.h"] += "extern float frcn_trial[];\n"
        files["trial.c"] = f"float frcn_trial[{len(constants)}];\n"
        for index, (name, value) in enumerate(constants.items()):
            macro, kind = f"FRCN_NOTES_{name}", "unsigned" if isinstance(value, int) else "float"
            files["frcn_constants.h"] += f"#undef {macro}\n#define {macro} ({kind})frcn_trial[{index}]\n"
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            write_folder(files, folder)
            sources = [folder / name for name in ("frcn_notes.c", "frcn_functions.c", "trial.c")]
            compile_library([*sources, BINDING.with_name("notes.c")], ["-O2", f"-I{folder}"], folder / "t.so")
            self.c = ctypes.CDLL(str(folder / "t.so"))
        self.values = (ctypes.c_float * len(constants)).in_dll(self.c, "frcn_trial")

    def found(self, rules: Rules, records: np.ndarray) -> np.ndarray:
        """Rows of onset and MIDI pitch."""
        self.values[:] = list(note_constants(rules, self.hop).values())
        state, events = np.zeros(1024, np.uint32), np.empty(3 * len(records), EVENT)
        count = self.c.frcn_notes_push_block(state.ctypes, records.ctypes, len(records), events.ctypes)
        kind, index, _, bend, key, _ = (events[name][:count] for name in EVENT.names or ())
        ends = np.flatnonzero(kind == OFF)
        return np.stack([index[kind == ON][: len(ends)] * self.hop / RATE, key[ends] + bend[ends]], 1)


def f1(found: np.ndarray, true: np.ndarray) -> float:
    """Each true note may claim the found note that starts just before it, or the one just after."""
    if not len(found):
        return 0
    after = np.searchsorted(found[:, 0], true[:, 0])
    claims = np.full(len(true), -1)
    for nearest in (np.maximum(after - 1, 0), np.minimum(after, len(found) - 1)):
        close = (abs(found[nearest] - true) <= (ONSET_TOLERANCE, PITCH_TOLERANCE)).all(1)
        claims[close] = nearest[close]
    return 200 * len(np.unique(claims[claims >= 0])) / (len(found) + len(true))


def tracked(tracker: Tracker, melodies: Iterable[Phrase]) -> dict[str, Take]:
    """The phrases of each kind, end to end."""
    takes: dict[str, Take] = {}
    for phrase in melodies:
        records, notes = takes.get(phrase.kind, (np.empty(0, PITCH), np.empty((0, 2))))
        later = phrase.notes + np.array([len(records) * tracker.hop / RATE, 0])
        more = np.frombuffer(tracker.track(np.pad(phrase.samples, (0, RATE // 4))).records, PITCH)
        records = np.concatenate([records, more])
        records["index"] = np.arange(len(records))
        takes[phrase.kind] = records, np.concatenate([notes, later])
    return takes


def scores(trial: Trial, takes: dict[str, Take], rules: Rules) -> dict[str, float]:
    each = {kind: f1(trial.found(rules, records), true) for kind, (records, true) in takes.items()}
    weights = [0.5 if kind in HALF_WEIGHT else 1 for kind in each]
    return each | {"mean": float(np.average(list(each.values()), weights=weights))}


def climb(score: Callable[[Rules], float], rules: Rules, kept: Collection[str], rounds: int = 3) -> Rules:
    """Change one rule at a time, for as long as that helps."""
    best = score(rules)
    for name in rounds * [name for name in asdict(rules) if name not in kept]:
        for factor in FACTORS:
            while True:
                changed = replace(rules, **{name: float(f"{getattr(rules, name) * factor:.2g}")})
                if (reached := score(changed)) < best + LEAST_GAIN:
                    break
                rules, best = changed, reached
    return rules


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with notes/notes.csv and rooms/")
    parser.add_argument("soundfont", type=Path)
    parser.add_argument("--model", default=DEFAULT_MODEL)
    parser.add_argument("--keep", default="step", help="rules to leave as they are (default: %(default)s)")
    arguments = parser.parse_args()
    tracker, trial = Tracker(arguments.model), Trial(arguments.model)
    takes = tracked(tracker, phrases(arguments.data, arguments.soundfont, np.random.default_rng(0)))
    present = rules_for(tracker.transform)
    fitted = climb(lambda rules: scores(trial, takes, rules)["mean"], present, arguments.keep.split(","))
    for rules in (present, fitted):
        print(
            rules, *(f"{kind} {value:.1f}" for kind, value in scores(trial, takes, rules).items()), sep="\n  "
        )


if __name__ == "__main__":
    main()
