"""The note finder's network in float64: the reference of frcn_notes_network.c.

It reads a window of recent results, and describes the frame `ahead` frames before the newest. A dense layer
feeds a gated recurrent unit (GRU), and the outputs read both.
"""

import io
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from ..base.sources import NOTE_WEIGHTS

# The weights depend on all that follows, so a change here needs them trained again.
HISTORY = 32  # frames that are kept
KEY, CONFIDENCE, LEVEL, ATTACK = range(4)  # the columns of a frame
FLOOR_DB = -100  # levels count from here, so that zeros are silence
PEAK_FALL = 0.04  # dB a frame
MAINS_HZ = (50, 60, 100, 120, 150, 180)
CONTEXT_INPUTS = 4  # the key, the level, the level under its peak, and nearness to mains hum
WEIGHT_SCALE = 64  # an int8 weight is this many times its value
BIAS_INPUT = 2  # every row's last weight multiplies this
RELU_LIMIT = 6
TANH_LIMIT = 3.64674  # where the approximant reaches 1
# The chances that a note begins, that one sounds, and that the frame has its pitch. The last output is for
# the newest frame: that it is among the first with a new note's pitch.
ONSET, SOUNDING, SETTLED, FRESH = range(4)
OUTPUTS = 4


@dataclass(frozen=True)
class NoteNetwork:
    """What a file of weights holds. The layers are int8, with a row for each unit."""

    hop: int  # of the tracks that it learnt from
    ahead: int
    taps: np.ndarray  # rows of a column and an age, which is 0 for the newest frame
    thresholds: np.ndarray  # a logit for each output
    dense: np.ndarray
    from_input: np.ndarray  # the GRU's reset rates, update rates and candidates, in PyTorch's order
    from_state: np.ndarray
    output: np.ndarray

    @classmethod
    def read(cls, path: Path) -> "NoteNetwork":
        with np.load(path) as file:
            arrays = dict(file)
        return cls(int(arrays.pop("hop")), int(arrays.pop("ahead")), **arrays)

    def packed(self) -> bytes:
        file = io.BytesIO()
        np.savez(file, **{field.name: getattr(self, field.name) for field in fields(self)})
        return file.getvalue()

    @property
    def cells(self) -> int:
        return len(self.from_state) // 3


def network_for(hop: int) -> NoteNetwork:
    """The shipped network that learnt from the nearest frame rate."""
    networks = map(NoteNetwork.read, sorted(NOTE_WEIGHTS.glob("*.npz")))
    return min(networks, key=lambda network: abs(np.log(network.hop / hop)))


def key_of(hz: np.ndarray) -> np.ndarray:
    return 69 + 12 * np.log2(np.maximum(hz, 1) / 440)


def squashed(x: np.ndarray) -> np.ndarray:
    return x / (1 + abs(x))


def near_mains(hz: np.ndarray) -> np.ndarray:
    """1 on a low harmonic of the mains, and half of that 0.6% beside it."""
    return 1 / (1 + 160 * abs(hz[:, None] / MAINS_HZ - 1).min(1))


def inputs_of(taps: np.ndarray, ahead: int, pitches: np.ndarray) -> np.ndarray:
    """The inputs for each of `pitches`: rows of Hz, confidence, level and attack, from a stream's start."""
    hz, confidence, level, attack = pitches.T
    frames = np.c_[key_of(hz), confidence, np.maximum(level - FLOOR_DB, 0), attack]
    fall = PEAK_FALL * np.arange(len(frames))
    peak = np.maximum.accumulate(frames[:, LEVEL] + fall) - fall
    frames = np.pad(frames, ((HISTORY, 0), (0, 0)))

    def aged(age: int) -> np.ndarray:
        return frames[HISTORY - age : len(frames) - age]

    centre, inputs = aged(ahead), []
    for column, age in taps.tolist():
        value = aged(age)[:, column]
        if column == KEY:
            inputs.append(2 * squashed((value - centre[:, KEY]) / 2) * aged(age)[:, CONFIDENCE])
        elif column == LEVEL:
            inputs.append(2 * squashed((value - centre[:, LEVEL]) / 8))
        else:
            inputs.append(2 * value - 1 if column == CONFIDENCE else 4 * squashed(value / 4) - 1)
    inputs += [2 * squashed((centre[:, KEY] - 55) / 24), 2 * squashed((centre[:, LEVEL] - 60) / 30)]
    inputs += [4 * squashed((peak - centre[:, LEVEL]) / 20) - 1, 2 * near_mains(hz)]
    return np.stack(inputs, 1)


def tanh(x: np.ndarray) -> np.ndarray:
    """A Padé approximant, within 0.0014."""
    x = x.clip(-TANH_LIMIT, TANH_LIMIT)
    square = x * x
    return x * (945 + square * (105 + square)) / (945 + square * (420 + 15 * square))


def applied(weights: np.ndarray, x: np.ndarray) -> np.ndarray:
    return (x @ weights[:, :-1].T + BIAS_INPUT * weights[:, -1].astype(float)) / WEIGHT_SCALE


def logits_of(network: NoteNetwork, pitches: np.ndarray) -> np.ndarray:
    """A row of outputs for each of `pitches`."""
    hidden = applied(network.dense, inputs_of(network.taps, network.ahead, pitches)).clip(0, RELU_LIMIT)
    state, states = np.zeros(network.cells), np.empty((len(hidden), network.cells))
    for i, given in enumerate(applied(network.from_input, hidden).reshape(len(hidden), 3, network.cells)):
        recalled = applied(network.from_state, state).reshape(3, -1)
        reset, kept = (1 + tanh((given[:2] + recalled[:2]) / 2)) / 2
        candidate = tanh(given[2] + reset * recalled[2])
        state = states[i] = candidate + kept * (state - candidate)
    return applied(network.output, np.c_[hidden, states])
