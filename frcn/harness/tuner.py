"""The tuner that listens to a pin: on a model of its chip, or on the board."""

import re
import time
from dataclasses import dataclass

import numpy as np
import soxr

from .build import TUNER, Build
from .chips import chip_of
from .chips.chip import Chip
from .failures import FirmwareError, LinkError
from .links.connect import Where, open_link

SUPPLY_VOLTS, BIAS_VOLTS, FULL_SCALE_VOLTS = 3.3, 1.25, 1.2  # as from a common microphone module
LONGEST_START_SECONDS = 10
DRAIN_SECONDS = 0.25  # after the sound, for the last results to come out
STOPPED = re.compile(r"tuner stopped: .*(?=\r)")


@dataclass(frozen=True)
class Heard:
    """What a tuner sent, each with its seconds from the start of the sound."""

    lines: list[tuple[float, str]]
    midi: list[tuple[float, bytes]]


def powered_on(build: Build, revision: str = "", external_clock: bool = True) -> Chip:
    """The board's chip, with the very bytes that a flasher would write."""
    image = build.program(name=TUNER).with_suffix(".bin").read_bytes()
    return chip_of(build.board)(image, build.board.facts.console.baud, revision, external_clock)


def start(chip: Chip, samples: np.ndarray, rate: float) -> None:
    """Run from reset until the converter is first triggered, which is when `samples` begin."""

    def signal(sampling_rate: float) -> np.ndarray:
        sound = np.append(soxr.resample(samples.astype(np.float32), rate, sampling_rate), 0)
        volts = BIAS_VOLTS + FULL_SCALE_VOLTS * sound
        return np.rint(volts / SUPPLY_VOLTS * 65535).clip(0, 65535).astype("<u2")

    chip.signal = signal
    chip.run(LONGEST_START_SECONDS, lambda: chip.adc.rate or STOPPED.search(chip.text()))
    if not chip.adc.rate:
        stopped = STOPPED.search(chip.text())
        raise FirmwareError(stopped[0] if stopped else "the tuner never triggered its converter")


def heard(chip: Chip) -> Heard:
    def since_start(sent: list[tuple[float, int]], index: int) -> float:
        return sent[index][0] - chip.adc.started_at

    lines = re.finditer(r"([^\r\n]+)\r\n", chip.text())
    midi = bytes(byte for _, byte in chip.midi.sent)
    return Heard(
        [(since_start(chip.console.sent, line.start()), line[1]) for line in lines],
        [(since_start(chip.midi.sent, at), midi[at : at + 3]) for at in range(0, len(midi) - 2, 3)],
    )


def play(chip: Chip, samples: np.ndarray, rate: float) -> Heard:
    start(chip, samples, rate)
    chip.run(len(samples) / rate + DRAIN_SECONDS)
    return heard(chip)


def first_reading(build: Build, where: Where) -> str:
    """From an attached board."""
    with open_link(build, where) as link:
        deadline = time.monotonic() + where.timeout
        while (line := link.read_line(deadline)) is not None:
            if "tuner stopped" in line or " fault " in line:
                raise FirmwareError(line)
            if re.search(r"load \d+% +overruns \d+$", line):
                return line
    raise LinkError(f"no tuner spoke on {where.port} in {where.timeout:g} s")
