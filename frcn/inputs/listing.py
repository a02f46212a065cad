"""From the files and folders that a user names to recordings, each with a place of its own for results."""

import glob
import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ..codegen.base.errors import InputError
from .containers import NO_SOUND, recognize

OPENING_BYTES = 1 << 14
STANDARD_INPUT = "-"
LONGEST_STEM = 240  # bytes, which leaves room for a number and a suffix
AUDIO_SUFFIXES = {
    *(".wav", ".wave", ".bwf", ".rf64", ".w64", ".aif", ".aiff", ".aifc", ".caf", ".au", ".snd", ".sph"),
    *(".flac", ".ogg", ".oga", ".opus", ".spx", ".mp3", ".mp2", ".aac", ".ac3", ".amr", ".wma", ".wv"),
    *(".m4a", ".m4b", ".mp4", ".mov", ".3gp", ".webm", ".weba", ".mka", ".mkv"),
}


class Entry(NamedTuple):
    name: str
    stem: str  # where its results go, below the output folder and without a suffix
    renamed: bool = False
    error: str = ""  # why it cannot be read, if that is known already


def is_audio(path: Path) -> bool:
    """By its name, so that a damaged recording is reported, or else by its content."""
    if path.suffix.lower() in AUDIO_SUFFIXES:
        return not path.is_fifo()
    if not os.path.isfile(path):
        return False
    try:
        with path.open("rb") as file:
            opening = file.read(OPENING_BYTES)
    except OSError:
        return False
    container = recognize(lambda start, count: opening[start : start + count])
    return container is not None and container not in NO_SOUND and not opening.startswith(b"MATLAB")


def entries_below(folder: Path, place: Path, above: frozenset[Path] = frozenset()) -> Iterator[Entry]:
    """Hidden files, such as the ._ litter of archives, are left out. Links are followed, not in circles."""
    if folder.resolve() in above:
        return
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        yield Entry(str(folder), place.as_posix(), error=str(error.strerror))
        return
    for path in paths:
        if os.path.isdir(path):
            yield from entries_below(path, place / path.name, above | {folder.resolve()})
        elif is_audio(path):
            yield Entry(str(path), (place / path.stem).as_posix())


def distinct(stems: Sequence[str]) -> list[str]:
    """A stem that is taken, in any letter case, gets a number that no other input has."""
    natural = []
    for stem in stems:
        folder, slash, last = stem.rpartition("/")
        short = os.fsencode(last)[:LONGEST_STEM]
        natural.append(
            folder + slash + (last if short == os.fsencode(last) else short.decode(errors="ignore"))
        )
    reserved, taken, found = {stem.casefold() for stem in natural}, set[str](), []
    for stem in natural:
        name, number = stem, 1
        while name.casefold() in taken or (number > 1 and name.casefold() in reserved):
            number += 1
            name = f"{stem}-{number}"
        taken.add(name.casefold())
        found.append(name)
    return found


def stem_of(name: str) -> str:
    return "stdin" if name == STANDARD_INPUT else Path(name).stem


def distinct_stems(files: Sequence[str]) -> list[str]:
    return distinct([stem_of(file) for file in files])


def expanded(names: Sequence[str]) -> list[str]:
    """The shells of Windows leave *.wav to the program."""
    if sys.platform != "win32":
        return list(names)
    patterns = [name.replace("[", "[[]") for name in names]
    return [
        found
        for name, pattern in zip(names, patterns, strict=True)
        for found in sorted(glob.glob(pattern)) or [name]
    ]


def folders_among(names: Sequence[str]) -> list[str]:
    return [name for name in names if name != STANDARD_INPUT and os.path.isdir(name)]


def list_entries(names: Sequence[str]) -> list[Entry]:
    """One folder's tree is that of the results. Of several folders, each keeps its name."""
    folders, entries = folders_among(names), list[Entry]()
    for name in names:
        if name in folders:
            place = Path(Path(os.path.abspath(name)).name if len(folders) > 1 else "")
            below = list(entries_below(Path(name), place))
            entries += below or [Entry(name, place.as_posix(), error="the folder holds no audio files")]
        else:
            entries.append(Entry(name, stem_of(name)))
    if STANDARD_INPUT in names and len(names) > 1:
        raise InputError("standard input cannot be one of several files")
    stems = distinct([entry.stem for entry in entries])
    return [
        entry._replace(stem=stem, renamed=stem != entry.stem)
        for entry, stem in zip(entries, stems, strict=True)
    ]
