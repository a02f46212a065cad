"""The gate: the image's own golden frames, then frames and audio that the image has never seen."""

import time
from dataclasses import dataclass, field

import numpy as np

from ..codegen import golden, reference
from ..codegen.fold import fold
from ..codegen.kernel import TOLERANCES
from .build import Build, Cell, make
from .connect import Where, connect
from .failures import FirmwareError, HarnessError, NumericalError
from .monitor import Fields, Monitor

HOST_SEED = 1  # other audio than the image holds, and the same each time, so that a failure repeats
SENT_FRAMES = (4, 11)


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

    def __str__(self) -> str:
        head = f"{self.board}  {self.cell}  {self.where}"
        if not self.passed:
            return f"FAIL  {head}: {self.message}"
        error = max(self.figures["logit_error"], self.figures["host_logit_error"])
        return f"pass  {head}: logit error {error:.1e} of {self.figures['tolerance']:.0e} allowed"


def check(monitor: Monitor, build: Build) -> dict[str, float]:
    """Gate a running monitor. Returns the errors that it found, if they are within the tolerances."""
    figures = {key: float(value) for key, value in monitor.ask("gate").items()}
    checkpoint, options = build.checkpoint, build.cell.options
    transform, tolerance = checkpoint.config.transform, TOLERANCES[options.arith]
    model = fold(checkpoint.config, checkpoint.tensors_for(options.width), options.width, options.policy)
    audio = golden.probe_signal(HOST_SEED)
    frames = reference.features(transform, audio).astype(np.float32)
    logits, voicing = reference.network(model.narrowed(options.width), frames)

    worst = 0.0
    for index in SENT_FRAMES:
        expected, found = np.append(logits[index], voicing[index]), monitor.outputs(frames[index])
        error = float(reference.relative_error(found, expected))
        if not error <= tolerance:
            raise NumericalError(f"a frame from the host is off by {error:.2g}; the limit is {tolerance:g}")
        if logits[index].max() - logits[index, found[:-1].argmax()] > tolerance * abs(expected).max():
            raise NumericalError("a frame from the host peaks on the wrong bin")
        worst = max(worst, error)

    track = checkpoint.decode(frames, logits, voicing)
    hz = monitor.track(np.rint(audio * 32768))
    if len(hz) != len(frames):
        raise NumericalError(f"audio of {len(frames)} frames gave {len(hz)} results")
    cents = float(
        abs(1200 * np.log2(hz.clip(min=1e-9) / track.frequency))[golden.steady(track)].max(initial=0)
    )
    if not cents <= golden.CENTS_TOLERANCES[options.arith]:
        raise NumericalError(f"audio from the host is off by {cents:.2g} cents")

    stack, memory = int(monitor.ask("stack")["bytes"]), build.board.facts.memory
    if memory and build.board.facts.family == "mcu" and stack >= memory.stack_bytes:
        raise FirmwareError(f"all {memory.stack_bytes} bytes of stack were used; raise memory.stack_bytes")
    return figures | {
        "host_logit_error": worst,
        "host_cents_error": cents,
        "tolerance": tolerance,
        "stack_bytes": stack,
    }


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
    verdict.seconds = round(time.monotonic() - started, 2)
    return verdict
