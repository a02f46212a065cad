"""The cache, turns at it, and seals that show its files to be whole."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..codegen.base.errors import InputError
from ..codegen.base.files import write_if_changed

REMEDY = "name a folder that you can write to in FRCN_CACHE"


def cache_root() -> Path:
    """$FRCN_CACHE, or frcn/ in the user's cache."""
    if chosen := os.environ.get("FRCN_CACHE"):
        return Path(os.path.expanduser(chosen)).absolute()
    import platformdirs  # a wheel's own models need no cache

    try:
        root = platformdirs.user_cache_path("frcn", appauthor=False)
    except (RuntimeError, OSError):
        root = Path("~")
    if root.parts[0] == "~":
        raise InputError(f"there is no home folder to keep a cache in; {REMEDY}")
    return root.absolute()


def unusable(error: OSError) -> InputError:
    return InputError(f"cannot use the cache {cache_root()}: {error.strerror}; {REMEDY}")


def is_in_cache(name: object) -> bool:
    try:
        return isinstance(name, str | Path) and Path(name).is_relative_to(cache_root())
    except InputError:
        return False


def cache_folder(*parts: str) -> Path:
    """A folder for what can be made again."""
    folder = cache_root().joinpath(*parts)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise unusable(error) from None
    return folder


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other processes and threads from making `path` at the same time."""
    from filelock import FileLock  # slow to import

    try:
        held = FileLock(path.with_name(f"{path.name}.lock")).acquire()
    except OSError as error:
        raise unusable(error) from None
    with held:
        yield


def seal_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.sha256")


def digest_of(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).hexdigest().encode()


def seal(path: Path) -> None:
    write_if_changed(seal_of(path), digest_of(path))


def is_intact(path: Path) -> bool:
    """Whether a file is as it was sealed. Loading a library that is not can kill the process."""
    try:
        return seal_of(path).read_bytes() == digest_of(path)
    except OSError:
        return False
