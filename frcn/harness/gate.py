"""The gate: the image's self-test, then frames and audio that the image has never seen."""

import contextlib
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from ..codegen.folder import Folder
from ..codegen.gate.golden import Golden, probe_signal
from ..codegen.gate.network_checks import tolerance
from ..codegen.gate.stream_checks import bounds
from ..codegen.gate.tolerances import CENTS_TOLERANCES
from ..codegen.model.reference import relative_error
from ..codegen.model.transform import RATE
from ..codegen.network.isa import Arith
from ..codegen.options import Options
from .build import Build, Cell, make
from .failures import FirmwareError, HarnessError
from .links.connect import Where, connect, folder_monitor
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


def check_against(monitor: Monitor, golden: Golden) -> dict[str, float]:
    """Gate a running monitor. Returns the errors that it found, if they are within the tolerances."""
    figures = {key: float(value) for key, value in monitor.ask("gate").items()}
    figures |= check_frames(monitor, golden) | check_audio(monitor, golden)
    return figures | {"stack_bytes": int(monitor.ask("stack")["bytes"])}


def check(monitor: Monitor, build: Build) -> dict[str, float]:
    figures = check_against(monitor, Golden(build.checkpoint, build.cell.options))
    memory = build.board.facts.memory
    if memory and build.board.facts.family == "mcu" and figures["stack_bytes"] >= memory.stack_bytes:
        raise FirmwareError(f"all {memory.stack_bytes} bytes of stack were used; raise memory.stack_bytes")
    return figures


def check_folder(monitor: Monitor, folder: Folder) -> dict[str, float]:
    """The image names its arithmetic, which may follow from its compiler's flags."""
    options = Options(folder.record.width, cast(Arith, monitor.identity["arith"]), folder.record.policy)
    return check_against(monitor, Golden(folder.checkpoint, options))


@contextlib.contextmanager
def deciding(verdict: Verdict) -> Iterator[None]:
    """The verdict is a pass if the block ends, and otherwise names the failure."""
    started = time.monotonic()
    try:
        yield
        verdict.passed = True
    except HarnessError as error:
        verdict.failure, verdict.message, verdict.exit_code = error.kind, str(error), error.exit_code
        verdict.stage = error.stage if isinstance(error, StageError) else ""
    verdict.seconds = round(time.monotonic() - started, 2)


def gate_build(target: Build | Cell, where: Where) -> Verdict:
    """Build a cell if that has not been done, put it on the board, and gate it."""
    cell = target.cell if isinstance(target, Build) else target
    stand_in = cell.board.stand_in if where.emulate else None
    verdict = Verdict(cell.board.name, cell.name, f"{where} of {stand_in.name}" if stand_in else str(where))
    with deciding(verdict):
        build = target if isinstance(target, Build) else make(cell)
        with connect(build, where) as monitor:
            verdict.identity = monitor.identity
            verdict.figures = check(monitor, build)
    return verdict


def gate_folder(folder: Folder, where: Where) -> Verdict:
    """Gate an image that the user built from a generated folder."""
    verdict = Verdict(str(folder.path), folder.name, str(where))
    with deciding(verdict), folder_monitor(folder, where) as monitor:
        verdict.identity = monitor.identity
        verdict.cell += f" {monitor.identity['arith']}"
        verdict.figures = check_folder(monitor, folder)
    return verdict
