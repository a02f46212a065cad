"""The library as a folder for other people's firmware, with what their build systems look for."""

import hashlib
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

from .arduino import arduino_library, sketches
from .base.sources import ROOT
from .generate import BUILD_FILES, MARK, build_files
from .model.checkpoint import Checkpoint, locate, shipped_models
from .names import shielded, with_prefix
from .release import licence, version
from .render import render

Layout = Literal["plain", "arduino"]
FIRMWARE = ROOT / "firmware"
ZEPHYR_FILES = ("zephyr/CMakeLists.txt", "zephyr/module.yml")
MONITOR_FACTS = "frcn_monitor_facts.h"
MONITOR_SKETCH = "Monitor"


def library_digest(files: Mapping[str, str]) -> str:
    """The monitor reports it, so that an image from an earlier generation cannot pass for this one."""
    return hashlib.sha256(repr(sorted(files.items())).encode()).hexdigest()[:16]


def monitor_name(path: Path) -> str:
    """The folder is on the firmware's include path, where a name such as line.h would hide another."""
    return f"frcn_monitor{path.suffix}" if path.stem.endswith("monitor") else f"frcn_monitor_{path.name}"


def monitor_sources(note: str) -> dict[str, str]:
    paths = sorted((FIRMWARE / "monitor").glob("*.[ch]"))
    names = {path.name: monitor_name(path) for path in paths} | {"build_facts.h": MONITOR_FACTS}

    def included(match: re.Match[str]) -> str:
        return f'#include "{names.get(match[1], match[1])}"'

    files = {names[p.name]: re.sub('#include "(.+)"', included, p.read_text(encoding="utf-8")) for p in paths}
    return files | {"port.h": f"/* {note} */\n" + (FIRMWARE / "port.h").read_text(encoding="utf-8")}


def notices(checkpoint: Checkpoint, note: str) -> dict[str, str]:
    digests = {hashlib.sha256(locate(name).read_bytes()).hexdigest(): name for name in shipped_models()}
    shipped = next((name for digest, name in digests.items() if digest.startswith(checkpoint.digest)), None)
    credits = (ROOT / "models" / "CREDITS.md").read_text(encoding="utf-8")
    return {
        "LICENSE-frcn.txt": licence(),
        "CREDITS-frcn.md": render("CREDITS-frcn.md", note=note, shipped=shipped, credits=credits),
    }


def component(
    library: Mapping[str, str],
    checkpoint: Checkpoint,
    prefix: str,
    board: str,
    layout: Layout = "plain",
    monitor: bool = False,
) -> dict[str, str]:
    """The text of every file by its path, from the `library_sources` of `checkpoint`."""
    note = f"{MARK} {version()} from checkpoint {checkpoint.digest}. Do not edit."
    code = dict(library)
    code["frcn_network.c"] += "\n" + render("slow_builds.h")
    if monitor:
        code |= monitor_sources(note)
        code[MONITOR_FACTS] = render(MONITOR_FACTS, note=note, digest=library_digest(library), board=board)
    examples = {
        path: text
        for path, text in sketches().items()
        if (monitor if Path(path).stem == MONITOR_SKETCH else layout == "arduino")
    }
    files = with_prefix(shielded(code, note) | examples, prefix)
    if layout == "arduino":
        files = arduino_library(files, prefix, f"Checkpoint {checkpoint.digest}.")
    else:
        files |= build_files((*BUILD_FILES, *ZEPHYR_FILES), files, prefix, note)
    return files | notices(checkpoint, note)
