"""A generated folder on disk, and its record: what it was made from, and which files are frcn's."""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from .arduino import MANIFEST, PROPERTIES
from .base.errors import InputError
from .base.files import write_if_changed
from .base.settings import build
from .base.text import read_text
from .generate import MARK
from .model.checkpoint import Checkpoint, read_checkpoint

RECORD = "frcn_folder.json"
CHECKPOINT = "frcn_checkpoint.safetensors"  # only with the monitor, for the gate's reference
FORMAT = 1


@dataclass(frozen=True)
class Written:
    path: str
    digest: str


@dataclass(frozen=True)
class Record:
    version: str  # of frcn
    model: str  # its name
    checkpoint: str  # its digest
    library: str  # the digest of its C
    width: str
    policy: str
    monitor: bool
    format: int = FORMAT
    files: tuple[Written, ...] = ()


@dataclass(frozen=True)
class Folder:
    """One that holds the monitor."""

    path: Path
    record: Record
    checkpoint: Checkpoint

    @property
    def name(self) -> str:
        return f"{self.record.model} {self.record.width}"


def digest_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def read_record(folder: Path) -> Record:
    path = folder / RECORD
    if not path.is_file():
        raise InputError(f"{folder}: has no {RECORD}; make the folder with frcn generate --monitor")
    try:
        table = json.loads(read_text(path))
        if isinstance(table, dict) and table.get("format", FORMAT) != FORMAT:
            raise InputError(f"has format {table['format']!r}, and this release reads {FORMAT}")
        return build(Record, table)
    except (InputError, ValueError, RecursionError) as error:
        raise InputError(f"{path}: {error}; generate the folder again") from None


def read_folder(path: Path) -> Folder:
    record = read_record(path)
    if not record.monitor:
        raise InputError(f"{path}: has no monitor; generate it again with --monitor")
    checkpoint = read_checkpoint(path / CHECKPOINT)
    if checkpoint.digest != record.checkpoint:
        raise InputError(f"{path / CHECKPOINT}: is not the checkpoint that the folder was generated from")
    return Folder(path, record, checkpoint)


def earlier_files(folder: Path) -> dict[Path, bool]:
    """What the last `write_component` left in `folder`, and whether each has been edited since."""
    try:
        listed = read_record(folder).files
    except InputError:
        return {}
    paths = {folder / file.path: file.digest for file in listed}
    inside = (path for path in paths if path.is_file() and folder.resolve() in path.resolve().parents)
    return {path: digest_of(path.read_bytes()) != paths[path] for path in inside}


def is_frcns(path: Path) -> bool:
    """By its name or its first line. JSON has no comments, so the properties speak for a manifest."""
    if "frcn" in path.name or path.suffix == ".ino":
        return True
    marked = path.with_name(PROPERTIES) if path.name == MANIFEST else path
    return marked.is_file() and MARK.encode() in marked.read_bytes().partition(b"\n")[0]


def write_component(files: Mapping[str, str | bytes], record: Record, folder: Path) -> None:
    """Also removes the files of an earlier generation, which a build would still compile."""
    contents = {name: data.encode() if isinstance(data, str) else data for name, data in files.items()}
    for path in (folder / name for name in contents):
        if path.exists() and not is_frcns(path):
            raise InputError(f"{path} is not frcn's to overwrite; choose a folder of its own")
    edited = earlier_files(folder)
    for name, data in contents.items():
        if not (name.endswith(".ino") and edited.get(folder / name)):  # a sketch is there to be adapted
            write_if_changed(folder / name, data)
    for path in edited.keys() - {folder / name for name in contents}:
        if not edited[path]:
            path.unlink()
    written = tuple(Written(name, digest_of(data)) for name, data in sorted(contents.items()))
    table = dataclasses.asdict(dataclasses.replace(record, files=written))
    write_if_changed(folder / RECORD, json.dumps(table, indent=1) + "\n")
