"""Imports that the folders alone do not answer: modules that have moved, and codegen/ in a checkout."""

import importlib
import sys
from collections.abc import Callable
from functools import partial
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import CodeType, ModuleType

PACKAGE = Path(__file__).parent
MOVED = {
    "frcn.audio": "frcn.inputs.audio",
    "frcn.codegen.checkpoint": "frcn.codegen.model.checkpoint",
    "frcn.codegen.config": "frcn.codegen.model.config",
    "frcn.codegen.convolution": "frcn.codegen.network.convolution",
    "frcn.codegen.decoder_part": "frcn.codegen.stages.decoder",
    "frcn.codegen.decoding": "frcn.codegen.stages.decoder",
    "frcn.codegen.digests": "frcn.codegen.gate.digests",
    "frcn.codegen.dynamics": "frcn.codegen.stages.dynamics",
    "frcn.codegen.errors": "frcn.codegen.base.errors",
    "frcn.codegen.files": "frcn.codegen.base.files",
    "frcn.codegen.fixed_point": "frcn.codegen.network.fixed_point",
    "frcn.codegen.fold": "frcn.codegen.model.fold",
    "frcn.codegen.golden": "frcn.codegen.gate.golden",
    "frcn.codegen.kernel": "frcn.codegen.network.isa",
    "frcn.codegen.memory": "frcn.codegen.stages.memory",
    "frcn.codegen.method": "frcn.codegen.network.method",
    "frcn.codegen.network_checks": "frcn.codegen.gate.network_checks",
    "frcn.codegen.network_part": "frcn.codegen.network.part",
    "frcn.codegen.network_stages": "frcn.codegen.network.layers",
    "frcn.codegen.note_rules": "frcn.codegen.stages.note_finder",
    "frcn.codegen.notes": "frcn.codegen.stages.notes",
    "frcn.codegen.pack": "frcn.codegen.network.packing",
    "frcn.codegen.pairing": "frcn.codegen.network.pairing",
    "frcn.codegen.part": "frcn.codegen.stages.part",
    "frcn.codegen.phase": "frcn.codegen.stages.phase",
    "frcn.codegen.plan": "frcn.codegen.network.plan",
    "frcn.codegen.probes": "frcn.codegen.gate.probes",
    "frcn.codegen.products": "frcn.codegen.network.products",
    "frcn.codegen.quantize": "frcn.codegen.model.quantize",
    "frcn.codegen.reference": "frcn.codegen.model.reference",
    "frcn.codegen.refiner": "frcn.codegen.stages.refiner",
    "frcn.codegen.resampler": "frcn.codegen.stages.resampler",
    "frcn.codegen.self_test": "frcn.codegen.gate.self_test",
    "frcn.codegen.settings": "frcn.codegen.base.settings",
    "frcn.codegen.silu_tables": "frcn.codegen.network.silu_tables",
    "frcn.codegen.sources": "frcn.codegen.base.sources",
    "frcn.codegen.stage_checks": "frcn.codegen.gate.stage_checks",
    "frcn.codegen.stream": "frcn.codegen.stages.stream",
    "frcn.codegen.stream_checks": "frcn.codegen.gate.stream_checks",
    "frcn.codegen.tables": "frcn.codegen.stages.frontend",
    "frcn.codegen.tensorfile": "frcn.codegen.model.tensorfile",
    "frcn.codegen.text": "frcn.codegen.base.text",
    "frcn.codegen.transform": "frcn.codegen.model.transform",
    "frcn.codegen.weights": "frcn.codegen.network.weights",
    "frcn.codegen.work": "frcn.codegen.network.work",
    "frcn.compiler": "frcn.native.compiler",
    "frcn.corpora": "frcn.evaluation.corpora",
    "frcn.harness.connect": "frcn.harness.links.connect",
    "frcn.harness.core": "frcn.harness.cycles.core",
    "frcn.harness.cortex_m": "frcn.harness.cycles.cortex_m",
    "frcn.harness.estimate": "frcn.harness.cycles.estimate",
    "frcn.harness.link": "frcn.harness.links.link",
    "frcn.harness.monitor": "frcn.harness.links.monitor",
    "frcn.harness.shell": "frcn.harness.links.shell",
    "frcn.harness.site": "frcn.site",
    "frcn.harness.trace": "frcn.harness.cycles.trace",
    "frcn.library": "frcn.native.library",
    "frcn.meson_steps": "frcn.harness.meson_steps",
    "frcn.metrics": "frcn.evaluation.metrics",
    "frcn.native.models": "frcn.models",
    "frcn.onnx_export": "frcn.outputs.onnx_export",
    "frcn.paths": "frcn.native.cache",
    "frcn.pcm": "frcn.inputs.pcm",
    "frcn.plot": "frcn.outputs.plot",
    "frcn.rows": "frcn.outputs.rows",
    "frcn.samples": "frcn.inputs.samples",
    "frcn.state_pool": "frcn.native.state_pool",
    "frcn.tables": "frcn.inputs.tables",
    "frcn.targets": "frcn.native.targets",
    "frcn.training.batches": "frcn.training.data.batches",
    "frcn.training.clip": "frcn.training.sounds.clip",
    "frcn.training.clip_cache": "frcn.training.data.clip_cache",
    "frcn.training.estimators": "frcn.training.data.estimators",
    "frcn.training.feature_cache": "frcn.training.data.feature_cache",
    "frcn.training.labelling": "frcn.training.data.labelling",
    "frcn.training.melodies": "frcn.training.sounds.melodies",
    "frcn.training.phrases": "frcn.training.sounds.phrases",
    "frcn.training.refiner_examples": "frcn.training.data.refiner_examples",
    "frcn.training.resynthesis": "frcn.training.sounds.resynthesis",
    "frcn.training.soundfont": "frcn.training.sounds.soundfont",
    "frcn.training.sources": "frcn.training.data.sources",
    "frcn.training.strings": "frcn.training.sounds.strings",
    "frcn.training.synthesizer": "frcn.training.sounds.synthesizer",
    "frcn.training.takes": "frcn.training.data.takes",
}


class Alias:
    """Loads a second name for a module, so that both names give the same classes."""

    def __init__(self, target: str) -> None:
        self.target = target

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(self.target)

    def get_code(self, name: str) -> CodeType:
        """For `python -m`."""
        program = f"import runpy; runpy.run_module({self.target!r}, run_name='__main__', alter_sys=True)"
        return compile(program, name, "exec")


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


def moved_module(name: str, package: str = "frcn") -> ModuleType:
    """For `frcn.library` after a plain `import frcn`. It serves as a package's `__getattr__`."""
    if f"{package}.{name}" not in MOVED:
        raise AttributeError(f"module '{package}' has no attribute '{name}'")
    return importlib.import_module(f"{package}.{name}")


def moved_modules_of(package: str) -> Callable[[str], ModuleType]:
    return partial(moved_module, package=package)


sys.meta_path.insert(0, Finder())
