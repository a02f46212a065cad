"""From the files and folders that a user names to recordings, each with a place of its own for results."""

import glob
import os
import sys
from collections import deque
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from .containers import NO_SOUND, recognize

OPENING_BYTES = 1 << 14
STANDARD_INPUT = "-"
LONGEST_STEM = 240  # bytes, which leaves room for a number and a suffix
DEEPEST = 256  # folders within folders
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
        return os.path.isfile(path) or not os.path.exists(path)
    if not os.path.isfile(path):
        return False
    try:
        with path.open("rb") as file:
            opening = file.read(OPENING_BYTES)
    except OSError:
        return False
    container = recognize(lambda start, count: opening[start : start + count])
    return container is not None and container not in NO_SOUND and not opening.startswith(b"MATLAB")


def entries_below(top: Path, place: Path) -> Iterator[Entry]:
    """Each folder once, under its own name if it has one here. Hidden files, such as ._ litter, stay out."""
    folders, seen = deque([(top, place)]), set[object]()
    while folders:
        folder, place = folders.popleft()
        try:
            status = folder.stat()
            identity = (status.st_dev, status.st_ino or folder.resolve())  # some drives number no files
            if identity in seen:
                continue
            seen.add(identity)
            if len(place.parts) > DEEPEST:
                raise OSError(0, f"it lies more than {DEEPEST} folders deep")
            paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
        except OSError as error:
            yield Entry(str(folder), place.as_posix(), error=str(error.strerror))
            continue
        inner = []
        for path in paths:
            if not os.path.isdir(path):
                if is_audio(path):
                    yield Entry(str(path), (place / path.stem).as_posix())
            elif path.is_symlink():
                folders.append((path.resolve(), place / path.name))
            else:
                inner.append((path, place / path.name))
        folders.extendleft(reversed(inner))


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
    last_numbers: dict[str, int] = {}
    for stem in natural:
        name, number = stem, last_numbers.get(stem.casefold(), 1)
        while name.casefold() in taken or (name != stem and name.casefold() in reserved):
            number += 1
            name = f"{stem}-{number}"
        last_numbers[stem.casefold()] = number
        taken.add(name.casefold())
        found.append(name)
    return found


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


def is_folder(name: str) -> bool:
    return name != STANDARD_INPUT and os.path.isdir(name)


def list_entries(names: Sequence[str]) -> list[Entry]:
    """One folder's tree is that of the results. Of several folders, each keeps its name."""
    folders, entries = set(filter(is_folder, names)), list[Entry]()
    for name in names:
        if name in folders:
            place = Path(Path(os.path.abspath(name)).name if len(folders) > 1 else "")
            below = list(entries_below(Path(name), place))
            entries += below or [Entry(name, place.as_posix(), error="the folder holds no audio files")]
        else:
            entries.append(Entry(name, "stdin" if name == STANDARD_INPUT else Path(name).stem))
    stems = distinct([entry.stem for entry in entries])
    return [
        entry._replace(stem=stem, renamed=stem != entry.stem)
        for entry, stem in zip(entries, stems, strict=True)
    ]
