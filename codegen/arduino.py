"""A generated folder, laid out as a library for the Arduino IDE and PlatformIO."""

import json
import re

from .base.errors import InputError
from .base.sources import ROOT
from .generate import MARK
from .names import DEFAULT_PREFIX
from .release import version

SKETCHES = ROOT / "firmware" / "examples" / "arduino"
PROPERTIES, MANIFEST = "library.properties", "library.json"
AUTHOR = "The frcn contributors"
SUMMARY = "Neural pitch tracking: samples in; frequency, confidence and notes out."
NEEDS = "It needs a 32-bit core with a floating-point unit."


def properties(name: str, contents: str) -> str:
    fields = {
        "name": name,
        "version": version(),
        "author": AUTHOR,
        "maintainer": AUTHOR,
        "sentence": SUMMARY,
        "paragraph": f"{contents} {NEEDS}",
        "category": "Signal Input/Output",
        "url": "",  # Arduino IDE 1.8 refuses a library without the key
        "architectures": "*",
        "includes": f"{name}.h",
    }
    return f"# {MARK}. Do not edit.\n" + "".join(f"{key}={text}\n" for key, text in fields.items())


def manifest(name: str, contents: str) -> str:
    fields = {
        "name": name,
        "version": version(),
        "description": f"{SUMMARY} {contents} {NEEDS}",
        "keywords": ["pitch", "tuner", "audio", "midi"],
        "authors": [{"name": AUTHOR}],
        "license": "MIT",
        "frameworks": "*",
        "platforms": "*",
        "headers": f"{name}.h",
        "build": {"flags": ["-O2", "-fno-math-errno"]},
    }
    return json.dumps(fields, indent=2) + "\n"


def sketches() -> dict[str, str]:
    """By their paths in a library."""
    paths = sorted(SKETCHES.glob("*/*.ino"))
    return {f"examples/{path.parent.name}/{path.name}": path.read_text(encoding="utf-8") for path in paths}


def arduino_library(files: dict[str, str], prefix: str, contents: str) -> dict[str, str]:
    """From the C files and the sketches. `contents` is a sentence that says which build they are."""
    library = {f"src/{name}": text for name, text in files.items() if name.endswith((".c", ".h"))}
    if prefix != DEFAULT_PREFIX:
        # The IDE finds a library by the name of a header, so each model needs one of its own.
        included = re.findall(r'[<"](\w+)\.h[>"]', "".join(files.values()))
        if prefix.lower() in map(str.lower, ["Arduino", *included]):
            raise InputError(f"the prefix {prefix!r} would hide {prefix}.h, a header that the library needs")
        library[f"src/{prefix}.h"] = f'/* {MARK}. Do not edit. */\n#include "frcn.h"\n'
    for path, text in files.items():
        if path.endswith(".ino"):
            library[path] = text.replace("<frcn.h>", f"<{prefix}.h>")
    return library | {PROPERTIES: properties(prefix, contents), MANIFEST: manifest(prefix, contents)}
