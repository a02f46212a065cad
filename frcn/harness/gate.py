"""The gate: the image's self-test, then frames and audio that the image has never seen."""

import time
from dataclasses import dataclass, field

import numpy as np

from ..codegen.gate.golden import CENTS_TOLERANCES, Golden, probe_signal
from ..codegen.gate.network_checks import tolerance
from ..codegen.gate.stream_checks import bounds
from ..codegen.model.reference import relative_error
from ..codegen.model.transform import RATE
from .build import Build, Cell, make
from .failures import FirmwareError, HarnessError
from .links.connect import Where, connect
from .links.monitor import Fields, Monitor, StageError

HOST_SEED = 1  # the same audio each time, so that a failure repeats
SENT_FRAMES = [4, 11]  # of those that PyTorch stored in the checkpoint
SILENT_SAMPLES = 960
CONFIDENCE_STEP = 0.001  # the monitor cuts off the rest


@dataclass
class Verdict:
    board: str
    cell: str
    where: str
    passed: bool = False
    failure: str = ""  # build, flash, connection, firmware or numerical
    message: str = ""
    exit_code: int = 0
    seconds: float = 0.0
    identity: Fields = field(default_factory=dict)
    figures: dict[str, float] = field(default_factory=dict)
    stage: str = ""  # the first that differs, in a numerical failure

    def __str__(self) -> str:
        head = f"{self.board}  {self.cell}  {self.where}"
        if not self.passed:
            return f"FAIL  {head}: {self.message}"
        error, limit = self.figures["logit_error"], self.figures["tolerance"]
        return f"pass  {head}: logit error {error:.1e} of {limit:.1e} allowed"


def check_frames(monitor: Monitor, golden: Golden) -> dict[str, float]:
    """Against PyTorch's own outputs at fp32, and otherwise the reference's on the dequantized weights."""
    stored = golden.checkpoint.tensors_for(golden.options.width)
    frames = stored["golden.frames"][SENT_FRAMES]
    outputs, errors = golden.outputs_and_errors(frames)
    if golden.options.width == "fp32":
        outputs = np.c_[stored["golden.logits"], stored["golden.voicing"]][SENT_FRAMES]
    limit, worst = tolerance(outputs, errors), 0.0
    for frame, expected in zip(frames, outputs, strict=True):
        error = float(relative_error(monitor.outputs(frame), expected))
        if not error <= limit:
            raise StageError(
                "network", f"a frame from the host is off by {error:.2g}; the limit is {limit:g}"
            )
        worst = max(worst, error)
    return {"host_logit_error": worst, "host_tolerance": limit}


def check_audio(monitor: Monitor, golden: Golden) -> dict[str, float]:
    audio = np.pad(probe_signal(HOST_SEED), (0, SILENT_SAMPLES))
    expected, found = bounds(golden, audio, RATE), monitor.results(np.rint(audio * 32768))
    if len(found) != len(expected.hz):
        raise StageError("stream", f"audio from the host gave {len(found)} results, not {len(expected.hz)}")
    hz, confidence, voiced = found.T
    clear = expected.hz > 0
    cents = float(abs(1200 * np.log2(hz[clear].clip(min=1e-9) / expected.hz[clear])).max(initial=0))
    if not cents <= CENTS_TOLERANCES[golden.options.arith]:
        raise StageError("stream", f"audio from the host is off by {cents:.2g} cents")
    within = (expected.least_confidence - CONFIDENCE_STEP <= confidence) & (
        confidence <= expected.most_confidence
    )
    for name, right in (("confidence", within), ("voicing", voiced != expected.refused_voicing)):
        if not right.all():
            raise StageError("stream", f"audio from the host has the wrong {name} in frame {right.argmin()}")
    return {"host_cents_error": cents}


def check(monitor: Monitor, build: Build) -> dict[str, float]:
    """Gate a running monitor. Returns the errors that it found, if they are within the tolerances."""
    figures = {key: float(value) for key, value in monitor.ask("gate").items()}
    golden = Golden(build.checkpoint, build.cell.options)
    figures |= check_frames(monitor, golden) | check_audio(monitor, golden)
    stack, memory = int(monitor.ask("stack")["bytes"]), build.board.facts.memory
    if memory and build.board.facts.family == "mcu" and stack >= memory.stack_bytes:
        raise FirmwareError(f"all {memory.stack_bytes} bytes of stack were used; raise memory.stack_bytes")
    return figures | {"stack_bytes": stack}


def gate_build(target: Build | Cell, where: Where) -> Verdict:
    """Build a cell if that has not been done, put it on the board, and gate it."""
    cell, started = target.cell if isinstance(target, Build) else target, time.monotonic()
    stand_in = cell.board.stand_in if where.emulate else None
    verdict = Verdict(cell.board.name, cell.name, f"{where} of {stand_in.name}" if stand_in else str(where))
    try:
        build = target if isinstance(target, Build) else make(cell)
        with connect(build, where) as monitor:
            verdict.identity = monitor.identity
            verdict.figures = check(monitor, build)
        verdict.passed = True
    except HarnessError as error:
        verdict.failure, verdict.message, verdict.exit_code = error.kind, str(error), error.exit_code
        verdict.stage = error.stage if isinstance(error, StageError) else ""
    verdict.seconds = round(time.monotonic() - started, 2)
    return verdict
