"""Atomic writes: a reader sees the old file or the new one, never a part."""

import errno
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import IO

LOCK_NAME = re.compile(r"\.frcn-[0-9a-f]{12}\.lock")
DESCRIPTOR_NAME = re.compile(r"/(?:dev|proc/self)/fd/(\d+)")
MOST_LINKS = 40


def take_lock(file: IO[bytes], wait: bool) -> None:
    """It lasts until the file is closed. Windows needs none: it deletes no file that is open."""
    if sys.platform != "win32":
        try:
            import fcntl
        except ImportError:
            raise OSError(errno.ENOLCK, "this Python has no file locks") from None
        fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))


def remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


@cache
def clear_abandoned(folder: Path) -> None:
    """A scratch path whose lock nobody holds was left by a run that was killed."""
    with suppress(OSError):
        ours = [name for name in os.listdir(folder) if name.startswith(".frcn-")]
        for lock in (folder / name for name in ours if LOCK_NAME.fullmatch(name)):
            with suppress(OSError):
                with lock.open("r+b") as file:
                    take_lock(file, wait=False)
                lock.unlink()
                for name in ours:
                    if name.startswith(f"{lock.stem}-part"):
                        remove(folder / name)


@contextmanager
def scratch_path(folder: Path, suffix: str = "") -> Iterator[Path]:
    """A hidden, unused name. What is put there is removed after the block, or else by the next run."""
    clear_abandoned(folder)
    lock = folder / f".frcn-{os.urandom(6).hex()}.lock"
    scratch = folder / f"{lock.stem}-part{suffix[:16]}"
    try:
        with lock.open("xb") as file:
            with suppress(OSError):  # where there are no locks, nothing is ever cleared
                take_lock(file, wait=True)
            try:
                yield scratch
            finally:
                remove(scratch)
    finally:
        with suppress(OSError):
            lock.unlink()


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A private temporary folder."""
    with scratch_path(Path(tempfile.gettempdir())) as folder:
        folder.mkdir(0o700)
        yield folder


def descriptor_of(path: Path) -> int | None:
    """For /dev/stdout and its kin, which name a file that is open already."""
    name = os.path.abspath(path)
    for _ in range(MOST_LINKS):
        if match := DESCRIPTOR_NAME.fullmatch(name):
            return int(match[1])
        if not os.path.islink(name):
            return None
        name = os.path.abspath(os.path.join(os.path.realpath(os.path.dirname(name)), os.readlink(name)))
    raise OSError(errno.ELOOP, os.strerror(errno.ELOOP), str(path))


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes the content of `path` if the block ends without an error.

    A link stays, and its target is replaced. A pipe or a device is written to. A file keeps its permissions.
    """
    descriptor = descriptor_of(path)
    if descriptor is not None or (path.exists() and not path.is_file()):
        with scratch_folder() as folder:
            scratch = folder / f"part{path.suffix[:16]}"
            yield scratch
            sys.stdout.flush()
            with open(descriptor or path, "wb", closefd=not descriptor) as sink, scratch.open("rb") as source:
                shutil.copyfileobj(source, sink)
        return
    if path.exists() and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
    path.parent.mkdir(parents=True, exist_ok=True)
    target = Path(os.path.realpath(path))
    try:
        with scratch_path(target.parent, path.suffix) as scratch:
            yield scratch
            with suppress(OSError):
                shutil.copymode(target, scratch)
            scratch.replace(target)
    except OSError as error:
        if str(error.filename).startswith(str(target.parent / ".frcn-")):
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise


def write_if_changed(path: Path, content: str | bytes) -> None:
    """Leave an identical file alone, so that build tools have nothing to redo."""
    data = content.encode() if isinstance(content, str) else content
    if descriptor_of(path) is None and path.is_file() and path.read_bytes() == data:
        clear_abandoned(Path(os.path.realpath(path)).parent)
        return
    with replacing(path) as scratch:
        scratch.write_bytes(data)
