"""Contenders take turns, so that a change in the machine's speed reaches them all."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from frcn.codegen.model.reference import relative_error

TURN_SECONDS = 0.004


@dataclass(frozen=True)
class Contender:
    group: str  # a model, or "audio"
    name: str
    run: Callable[[], object]
    frames: int  # that one run works through
    error: float = 0.0


def checked(
    group: str, name: str, run: Callable[[], np.ndarray], expected: np.ndarray, tolerance: float
) -> Contender:
    """`run` must give the `expected` logits before it may be timed."""
    error = float(relative_error(run(), expected).max())
    if not error <= tolerance:
        raise SystemExit(f"{group}, {name}: its logits are off by {error:.2g}; the limit is {tolerance:g}")
    return Contender(group, name, run, len(expected), error)


def seconds(contender: Contender, repeats: int) -> float:
    start = time.perf_counter()
    for _ in range(repeats):
        contender.run()
    return (time.perf_counter() - start) / repeats


def interleaved(contenders: Sequence[Contender], rounds: int) -> np.ndarray:
    """Microseconds a frame, as (rounds, contenders). Each turn starts with a run that warms the caches."""
    repeats = [max(1, round(TURN_SECONDS / seconds(contender, 2))) for contender in contenders]
    times = np.empty((rounds, len(contenders)))
    for row in times:
        for index, contender in enumerate(contenders):
            contender.run()
            row[index] = 1e6 * seconds(contender, repeats[index]) / contender.frames
    return times
