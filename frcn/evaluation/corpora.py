"""Labelled corpora as they unpack: where the audio and labels are, and how to split them."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..codegen.base.errors import InputError
from ..inputs.audio import read_audio
from ..inputs.listing import AUDIO_SUFFIXES, DEEPEST
from ..inputs.tables import read_column, read_pitch_labels, rows
from .label_units import check_units

PTDB_FIRST_FRAME = 0.022  # loaders disagree, from 16 to 32 ms; this fits the audio best
Labels = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Recording:
    audio: Path
    labels: Path
    group: str  # the song, speaker or singer: a group never straddles a split
    parse: Callable[[Path], Labels] = read_pitch_labels
    channel: int | None = None

    def read(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The samples at 16 kHz, and the labels' seconds and Hz."""
        samples = read_audio(self.audio, self.channel)
        times, hz = self.parse(self.labels)
        check_units(self.labels, samples, times, hz)
        return samples, times, hz


def files_in(folder: Path) -> list[Path]:
    """Every file below `folder`, less hidden ones such as the ._ litter of archives."""
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder")
    found = []
    for path in folder.rglob("*"):
        if len(path.parts) - len(folder.parts) > DEEPEST + 1:
            raise InputError(f"{folder}: its folders lie more than {DEEPEST} deep")
        if path.is_file() and not path.name.startswith("."):
            found.append(path)
    return sorted(found)


def audio_in(folder: Path, under: str = "") -> list[Path]:
    """The audio files below `folder`, or only those inside a folder named `under`."""
    found = [path for path in files_in(folder) if path.suffix.lower() in AUDIO_SUFFIXES]
    found = [p for p in found if not under or under.lower() in map(str.lower, p.parent.parts)]
    if not found:
        raise InputError(f"{folder}: holds no audio files" + (under and f" in a folder {under}"))
    return found


def finder(folder: Path) -> Callable[..., Path]:
    """A function from an audio file and some names to the nearest file with one of the names."""
    by_name: dict[str, list[Path]] = {}
    by_place: dict[tuple[Path, str], Path] = {}
    for path in files_in(folder):
        by_name.setdefault(path.name.lower(), []).append(path)
        by_place.setdefault((path.parent, path.name.lower()), path)

    def find(audio: Path, *names: str) -> Path:
        for name in names:
            if beside := by_place.get((audio.parent, name.lower())):
                return beside
        matches = [path for name in names for path in by_name.get(name.lower(), [])]
        if len(matches) != 1:
            raise InputError(f"{audio}: expected one label file {names[0]}, found {len(matches)}")
        return matches[0]

    return find


def ptdb_labels(path: Path) -> Labels:
    hz = read_column(path)
    return PTDB_FIRST_FRAME + 0.01 * np.arange(len(hz)), hz


def mir1k_labels(path: Path) -> Labels:
    midi = read_column(path)
    if midi.max() > 127:
        raise InputError(f"{path}: {midi.max():g} is not a MIDI note number, which MIR-1K's labels are")
    return 0.02 * np.arange(1, len(midi) + 1), np.where(midi > 0, 440 * 2 ** ((midi - 69) / 12), 0)


def mdb_stem_synth(folder: Path) -> Iterator[Recording]:
    find = finder(folder)
    for audio in audio_in(folder, "audio_stems"):
        yield Recording(audio, find(audio, f"{audio.stem}.csv"), audio.stem.split("_STEM_")[0])


def ptdb_tug(folder: Path) -> Iterator[Recording]:
    find = finder(folder)
    for audio in audio_in(folder, "MIC"):
        yield Recording(audio, find(audio, f"ref{audio.stem[3:]}.f0"), audio.parent.name, ptdb_labels)


def mir_1k(folder: Path) -> Iterator[Recording]:
    find = finder(folder)
    for audio in audio_in(folder, "Wavfile"):
        singer = audio.stem.split("_")[0]
        yield Recording(audio, find(audio, f"{audio.stem}.pv"), singer, mir1k_labels, channel=-1)


def vocadito(folder: Path) -> Iterator[Recording]:
    find = finder(folder)
    table = rows(find(folder, "vocadito_metadata.csv"))
    singers = {f"vocadito_{cells[0]}": cells[1] for _, cells in table if len(cells) > 1}
    for audio in audio_in(folder, "Audio"):
        labels = find(audio, f"{audio.stem}_f0.csv")
        yield Recording(audio, labels, singers.get(audio.stem, audio.stem))


def labelled(folder: Path) -> Iterator[Recording]:
    """Any audio with `time,frequency` files. A subfolder is a group; so is a file at the top."""
    find = finder(folder)
    for audio in audio_in(folder):
        names = [audio.stem + ending for ending in (".csv", ".f0.csv", ".tsv", ".txt", ".f0.txt")]
        yield Recording(audio, find(audio, *names), audio.relative_to(folder).parts[0])


CORPORA = {
    "mdb-stem-synth": mdb_stem_synth,
    "ptdb-tug": ptdb_tug,
    "mir-1k": mir_1k,
    "vocadito": vocadito,
    "labelled": labelled,
}


def recognize(folder: Path) -> str:
    """The kind of corpus in `folder`, by the names of its folders."""
    names = {part.lower() for p in files_in(folder) for part in p.relative_to(folder).parts}
    marks = {
        "audio_stems": "mdb-stem-synth",
        "mic": "ptdb-tug",
        "wavfile": "mir-1k",
        "vocadito_metadata.csv": "vocadito",
    }
    return next((kind for mark, kind in marks.items() if mark in names), "labelled")


def recordings_of(folder: Path) -> list[Recording]:
    """Those of whichever kind of corpus is in `folder`."""
    return list(CORPORA[recognize(folder)](folder))


def split(
    recordings: Sequence[Recording], holdout: float, seed: int
) -> tuple[list[Recording], list[Recording]]:
    """The training and the held-out recordings. A hash orders the groups, so no library can."""
    groups = {recording.group for recording in recordings}
    if holdout and len(groups) < 2:
        raise InputError(f"cannot hold out a group: {recordings[0].audio.parent} has only one")
    order = sorted(groups, key=lambda group: hashlib.sha256(f"{seed} {group}".encode()).digest())
    held = set(order[: min(max(1, round(holdout * len(order))), len(order) - 1)] if holdout else [])
    return [r for r in recordings if r.group not in held], [r for r in recordings if r.group in held]


def noise_files(kind: str, folder: Path, holdout: float = 0, seed: int = 0) -> list[Path]:
    """Noise recordings. MIR-1K's are the accompaniment, its left channel, of training singers."""
    if kind == "mir-1k":
        return [recording.audio for recording in split(list(mir_1k(folder)), holdout, seed)[0]]
    twin = ".48khz" if kind == "chime-home" else "/"
    return [path for path in audio_in(folder) if not path.stem.lower().endswith(twin)]
