"""Timing on a Linux board with its clock pinned and sampled, and the judgement of the samples."""

import contextlib
import re
import shlex
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from .failures import ClockError, FlashError, HarnessError, LinkError
from .links.shell import FOLDER, Shell

SCRIPT = Path(__file__).with_name("clock.sh")
DRIFT = 0.01
THROTTLED_NOW = 0xF  # a Raspberry Pi's under-voltage, frequency cap, throttling and soft temperature limit
WANTS_PASSWORD = "sudo wants a password"
SUDO_REMEDY = (
    f"{WANTS_PASSWORD}, which the harness never types: log in as root, or run once on the board: "
    'echo "$USER ALL=(root) NOPASSWD: ALL" | sudo tee /etc/sudoers.d/frcn'
)


@dataclass
class Clock:
    pinned: bool = False
    mhz: float | None = None
    samples: int = 0
    notes: list[str] = field(default_factory=list)


def complaints(khz: Sequence[int], pinned_khz: int | None, states: set[str]) -> list[str]:
    found = []
    if khz and max(khz) > (1 + DRIFT) * min(khz):
        found.append(f"the clock moved between {min(khz) / 1000:g} and {max(khz) / 1000:g} MHz")
    elif khz and pinned_khz and min(khz) < (1 - DRIFT) * pinned_khz:
        found.append(
            f"the clock ran at {min(khz) / 1000:g} MHz, below the {pinned_khz / 1000:g} it was pinned to"
        )
    if len(states) > 1 or any(state.startswith("0x") and int(state, 16) & THROTTLED_NOW for state in states):
        found.append(f"the board throttled ({' and '.join(sorted(states))})")
    return found


def judge(report: str, allow_drift: bool) -> Clock:
    samples = re.findall(r"sample (\d+|-) (\S+)", report)
    khz, states = [int(k) for k, _ in samples if k != "-"], {state for _, state in samples if state != "-"}
    pinned, count = re.search(r"^pinned (\d+)", report, re.M), re.search(r"^samples +(\d+)", report, re.M)
    problems = complaints(khz, int(pinned[1]) if pinned else None, states)
    remedies = [SUDO_REMEDY] * (WANTS_PASSWORD in report)
    if problems and not allow_drift:
        advice = (
            "check the supply and the cooling"
            if pinned
            else "it could not be pinned, which needs root or sudo"
        )
        raise ClockError(f"the timing is refused: {'; '.join([*problems, advice, *remedies])}")
    notes = re.findall(r"^note (.+)", report, re.M) + problems
    for known, note in (
        (pinned, "the clock could not be pinned"),
        (khz, "the clock could not be read"),
        (states, "the throttle flags could not be read"),
    ):
        notes += [] if known else [note]
    notes += remedies
    return Clock(bool(pinned), min(khz) / 1000 if khz else None, int(count[1]) if count and khz else 0, notes)


def stop(shell: Shell, script: str) -> None:
    """End any measurement, and put the clock back."""
    try:
        shell.run(f"{script} stop", 2)
    except FlashError as error:
        raise ClockError(error.args[0].replace(WANTS_PASSWORD, SUDO_REMEDY)) from None


def run_pinned(shell: Shell, recipe: str, commands: Sequence[str], seconds: float) -> str:
    """The monitor's replies to `commands`, among the lines that `judge` reads."""
    script = f"{FOLDER}/{SCRIPT.name}"
    shell.upload(SCRIPT.read_bytes(), SCRIPT.name)
    stop(shell, script)
    try:
        shell.run(f"{script} start {shlex.join([recipe, *commands])}")
        deadline = time.monotonic() + seconds + shell.link.timeout
        while not (report := shell.run(f"{script} result", 1)):
            if time.monotonic() > deadline:
                raise LinkError("the timing run did not end; the board may be hung")
    except BaseException:
        with contextlib.suppress(HarnessError):  # with no link, the script restores the clock by itself
            shell.run(f"{script} stop", 2)
        raise
    stop(shell, script)
    return report
