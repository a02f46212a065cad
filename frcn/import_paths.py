"""Imports that the folders alone do not answer: modules that have moved, and codegen/ in a checkout."""

import importlib
import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

PACKAGE = Path(__file__).parent
MOVED = {
    "frcn.audio": "frcn.inputs.audio",
    "frcn.compiler": "frcn.native.compiler",
    "frcn.corpora": "frcn.evaluation.corpora",
    "frcn.library": "frcn.native.library",
    "frcn.meson_steps": "frcn.harness.meson_steps",
    "frcn.metrics": "frcn.evaluation.metrics",
    "frcn.models": "frcn.native.models",
    "frcn.onnx_export": "frcn.outputs.onnx_export",
    "frcn.paths": "frcn.native.cache",
    "frcn.pcm": "frcn.inputs.pcm",
    "frcn.plot": "frcn.outputs.plot",
    "frcn.rows": "frcn.outputs.rows",
    "frcn.samples": "frcn.inputs.samples",
    "frcn.state_pool": "frcn.native.state_pool",
    "frcn.tables": "frcn.inputs.tables",
    "frcn.targets": "frcn.native.targets",
}


class Alias:
    """Loads a second name for a module, so that both names give the same classes."""

    def __init__(self, target: str) -> None:
        self.target = target

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(self.target)


def present_name(name: str) -> str | None:
    """From a checkout's root, Python also finds codegen/ under its bare name."""
    bare = sys.modules.get("codegen")
    if name.startswith("codegen.") and bare and bare.__name__ == "frcn.codegen":
        return f"frcn.{name}"
    return MOVED.get(name)


class Finder:
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name == "frcn.codegen" and not (PACKAGE / "codegen" / "__init__.py").exists():
            return PathFinder.find_spec(name, [str(PACKAGE.parent)])
        if present := present_name(name):
            return ModuleSpec(name, Alias(present))  # type: ignore[arg-type]
        return None


def moved_module(name: str) -> ModuleType:
    """For `frcn.library` after a plain `import frcn`."""
    if f"frcn.{name}" not in MOVED:
        raise AttributeError(f"module 'frcn' has no attribute '{name}'")
    return importlib.import_module(f"frcn.{name}")


sys.meta_path.insert(0, Finder())
