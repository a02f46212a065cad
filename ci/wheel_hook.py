"""Puts the sources of a build inside the package, and the default model beside them, compiled."""

import importlib
import shutil
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

SHIPPED = ("boards", "codegen", "cross", "firmware", "models", "meson.build", "meson.options")


def prebuild(root: Path, folder: Path) -> None:
    """For every instruction set of this architecture."""
    sys.path.insert(0, str(root))
    importlib.import_module("frcn.native.library").prebuild_default(folder)


class Hook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.scratch, root = Path(tempfile.mkdtemp()), Path(self.root)
        if version == "editable":
            return
        for name in SHIPPED:
            for path in (root / name, *(root / name).rglob("*")):
                if path.is_file() and "__pycache__" not in path.parts and path.name != "tuning.toml":
                    build_data["force_include"][str(path)] = f"frcn/{path.relative_to(root)}"
        prebuild(root, self.scratch)
        build_data["force_include"][str(self.scratch)] = "frcn/prebuilt"
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data |= {"pure_python": False, "tag": f"py3-none-{platform}"}

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        shutil.rmtree(self.scratch)
