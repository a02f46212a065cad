"""Contenders in C: our kernels, the multiply-add limit, plain loops, OpenBLAS and emx-onnx-cgen."""

import ctypes
import subprocess
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from frcn import Tracker
from frcn.codegen.gate.tolerances import TOLERANCES
from frcn.codegen.model.config import Config
from frcn.codegen.model.fold import LowRank
from frcn.harness.failures import BuildError
from frcn.harness.tools import require
from frcn.native.compiler import NATIVE, compile_library

from .subject import Subject
from .timing import Contender

HERE = Path(__file__).parent
# -ffast-math less its start-up code, which would change the rounding mode of every other contender.
FASTEST = ["-O3", NATIVE, "-D__FAST_MATH__", "-fno-math-errno", "-ffinite-math-only", "-fassociative-math"]
FASTEST += ["-freciprocal-math", "-fno-signed-zeros", "-fno-trapping-math", "-ffp-contract=fast"]
FASTEST += ["-mprefer-vector-width=512"] * NATIVE.startswith("-march")


def loaded(sources: Sequence[Path], flags: Sequence[str], library: Path) -> ctypes.CDLL:
    compile_library(sources, [*FASTEST, *flags], library)
    return ctypes.CDLL(str(library))


def limit(folder: Path) -> Contender:
    """The multiply-adds of the default model's blocks at the core's peak rate, less taps beyond the bins."""
    config, bins = Config(), Config().transform.bins
    reached = sum(
        max(0, bins - abs(t - config.taps // 2) * d) for d in config.dilations for t in range(config.taps)
    )
    count = config.channels * config.rank * (reached + bins * len(config.dilations))
    peak = loaded([HERE / "peak.c"], [], folder / "peak.so").peak
    return Contender("limit", "L", lambda: peak(ctypes.c_long(32 * count)), 32)


def ours(subject: Subject, width: str, arith: str) -> Contender:
    tracker = Tracker(subject.model, width, arith)
    name, tolerance = f"ours, {width} weights, {arith} arithmetic", TOLERANCES[arith]
    return subject.contender(name, lambda: tracker.logits(subject.frames), tolerance, width)


def baseline(subject: Subject, blas: bool) -> Contender:
    model, config = subject.folded(), subject.checkpoint.config
    parts = [model.alpha, model.views.gain, model.views.shift, model.stem, model.stem_bias]
    for x in model.blocks:
        parts += [x.b, x.a, x.bias] if isinstance(x, LowRank) else [x.conv, x.norm.gain, x.norm.shift]
    parts += [model.pitch, model.hidden, model.hidden_bias, model.voicing, model.voicing_bias]
    weights = np.concatenate([np.ravel(np.array(part, np.float32)) for part in parts])
    shape = {
        "LOWRANK": int(config.lowrank),
        "INNER_NORM": int(config.inner_norm),
        "CHANNELS": config.channels,
        "RANK": config.rank,
        "UNITS": config.voicing_units,
        "BINS": config.transform.bins,
        "DILATIONS": ",".join(map(str, config.dilations)),
        "RESIDUAL": config.residual,
    }
    flags = [f"-D{name}={value}" for name, value in shape.items()] + ["-DUSE_BLAS", "-lopenblas"] * blas
    code = loaded([HERE / "baseline.c"], flags, subject.folder / ("blas.so" if blas else "naive.so"))
    frames = subject.frames
    logits, voicing = np.empty_like(frames), np.empty(len(frames), np.float32)

    def run() -> np.ndarray:
        code.each_frame(weights.ctypes, frames.ctypes, len(frames), logits.ctypes, voicing.ctypes)
        return logits

    return subject.contender("im2col and OpenBLAS" if blas else "naive C", run)


def emx(subject: Subject, onnx_file: Path) -> Contender:
    source = subject.folder / "network.c"
    options = ["--model-name=network", "--large-temp-threshold=0", "--large-weight-threshold=0"]
    command = [require("emx-onnx-cgen", BuildError), "compile", *options, str(onnx_file), str(source)]
    subprocess.run(command, check=True, capture_output=True)
    network = loaded([source], [], subject.folder / "emx.so").network
    logits, voicing = np.empty_like(subject.frames), np.empty(1, np.float32)
    calls = [(x.ctypes, y.ctypes, voicing.ctypes) for x, y in zip(subject.frames, logits, strict=True)]

    def run() -> np.ndarray:
        for call in calls:
            network(*call)
        return logits

    return subject.contender("emx-onnx-cgen", run)
