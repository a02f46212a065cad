"""Lays out a wheel: the package, the sources of a build inside it, and every shipped model compiled.

FRCN_WHEEL_PLATFORM names another platform to build for, as ci/wheels.py does. For a quick trial,
FRCN_WHEEL_MODELS and FRCN_WHEEL_ISAS list the only models and instruction sets to compile.
"""

import importlib
import os
import runpy
import shutil
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

SHIPPED = ("boards", "codegen", "cross", "firmware", "models", "meson.build", "meson.options")
SHIPPED_PAGE = ("web/index.html", "web/page", "web/src")
LEFT_OUT = {"__pycache__", "tuning.toml", "prebuilt"}
# A path to the checkout would make tests/, bench/ and ci/ importable too.
EDITABLE_STUB = '''"""Stands in for the package in the checkout."""

import importlib.util
import sys

spec = importlib.util.spec_from_file_location(__name__, {init!r})
sys.modules[__name__] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules[__name__])
'''


def shipped_files(root: Path) -> dict[str, str]:
    """From each file to its place in the wheel."""
    places = {}
    for name in ("frcn", *SHIPPED, *SHIPPED_PAGE):
        for path in (root / name, *sorted((root / name).rglob("*"))):
            parts = path.relative_to(root).parts
            if path.is_file() and not any(part in LEFT_OUT or part.startswith(".") for part in parts):
                places[str(path)] = "/".join(parts if name == "frcn" else ("frcn", *parts))
    return places


def prebuild(root: Path, folder: Path) -> str:
    """Gives the tag of the platform."""
    sys.path.insert(0, str(root))
    native = importlib.import_module("frcn.native.library")
    models = os.environ.get("FRCN_WHEEL_MODELS", "").split()
    models = models or importlib.import_module("frcn.codegen.model.checkpoint").shipped_models()
    isas = os.environ.get("FRCN_WHEEL_ISAS", "").split()
    if not (name := os.environ.get("FRCN_WHEEL_PLATFORM")):
        native.prebuild(folder, models, only=isas)
        return sysconfig.get_platform().replace("-", "_").replace(".", "_")
    platform = runpy.run_path(str(root / "ci/wheels.py"))["PLATFORMS"][name]
    native.prebuild(folder, models, native.System(platform.os, platform.machine), platform.compiler, isas)
    return str(platform.tag)


class Hook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.scratch, root = Path(tempfile.mkdtemp()), Path(self.root)
        if version == "editable":
            stub = self.scratch / "__init__.py"
            stub.write_text(EDITABLE_STUB.format(init=str(root / "frcn/__init__.py")), encoding="utf-8")
            build_data["force_include_editable"] = {str(stub): "frcn/__init__.py"}
            return
        platform = prebuild(root, self.scratch)
        build_data["force_include"] |= shipped_files(root) | {str(self.scratch): "frcn/prebuilt"}
        build_data |= {"pure_python": False, "tag": f"py3-none-{platform}"}

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        shutil.rmtree(self.scratch)
