"""frcn's version and licence, from the checkout or from the installed package's metadata."""

import tomllib
from functools import cache
from importlib import metadata

from .base.sources import ROOT

PROJECT = ROOT / "pyproject.toml"  # only in a checkout, which Meson and the wheel's build use uninstalled


@cache
def version() -> str:
    if PROJECT.is_file():
        return str(tomllib.loads(PROJECT.read_text(encoding="utf-8"))["project"]["version"])
    return metadata.version("frcn")


def licence() -> str:
    if PROJECT.is_file():
        return (ROOT / "LICENSE").read_text(encoding="utf-8")
    text = metadata.distribution("frcn").read_text("licenses/LICENSE")
    assert text, "the wheel carries its licence"
    return text
