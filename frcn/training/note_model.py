"""The note finder's network in PyTorch, and what it learns from a track whose notes are known."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from ..codegen.model.transform import RATE
from ..codegen.stages import note_network
from ..codegen.stages.note_network import BIAS_INPUT, FRESH, ONSET, OUTPUTS, SETTLED, SOUNDING, WEIGHT_SCALE

ONSET_SPREAD = 0.016  # seconds: the deviation of the bell that stands for an onset
FRESH_SECONDS = 0.02
LATEST_FRESH = 0.12  # seconds after the onset
SAME_PITCH = 0.5  # semitones
LARGEST_WEIGHT = 127 / WEIGHT_SCALE


def targets_of(notes: np.ndarray, hz: np.ndarray, voiced: np.ndarray, hop: int, ahead: int) -> np.ndarray:
    """A row of outputs for each frame. `notes` has rows of onset, offset and key."""
    times, keys = np.arange(-ahead, len(hz)) * hop / RATE, np.pad(note_network.key_of(hz), (ahead, 0))
    voiced, targets = np.pad(voiced, (ahead, 0)), np.zeros((len(times), OUTPUTS), np.float32)
    targets[:, ONSET] = np.exp(-0.5 * (abs(times[:, None] - notes[:, 0]).min(1) / ONSET_SPREAD) ** 2)
    for onset, offset, key in notes:
        start, end = np.searchsorted(times, (onset, offset))
        right = abs(keys[start:end] - key) < SAME_PITCH
        targets[start:end, SOUNDING], targets[start:end, SETTLED] = 1, right
        named = start + np.flatnonzero(right & voiced[start:end])
        if len(named) and times[named[0]] < onset + LATEST_FRESH:
            targets[named[times[named] < times[named[0]] + FRESH_SECONDS], FRESH] = 1
    return np.c_[targets[: len(hz), :FRESH], targets[ahead:, FRESH]]


class Recurrence(torch.autograd.Function):
    """The steps of torch.nn.GRU in NumPy, whose calls cost far less. Arrays run [time][unit][take]."""

    @staticmethod
    def forward(context: Any, given: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
        inputs, matrix, offsets = given.numpy(), weight.numpy(), bias.numpy()[:, None]
        steps, cells, takes = len(inputs), matrix.shape[1], inputs.shape[2]
        states = np.zeros((steps + 1, cells, takes), inputs.dtype)
        recalled, units = np.empty_like(inputs), np.empty_like(inputs)
        for step in range(steps):
            sums = np.add(matrix @ states[step], offsets, out=recalled[step])
            rates = units[step, : 2 * cells]
            rates[:] = 0.5 + 0.5 * np.tanh(0.5 * (inputs[step, : 2 * cells] + sums[: 2 * cells]))
            candidate = units[step, 2 * cells :]
            np.tanh(inputs[step, 2 * cells :] + rates[:cells] * sums[2 * cells :], out=candidate)
            np.add(candidate, rates[cells:] * (states[step] - candidate), out=states[step + 1])
        context.kept = (matrix, states[:-1], recalled[:, 2 * cells :], *np.split(units, 3, 1))
        return torch.from_numpy(states[1:])

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, ...]:
        matrix, before, recalled, reset, kept, candidate = context.kept
        by_candidate = (1 - kept) * (1 - candidate**2)
        by_reset = by_candidate * recalled * reset * (1 - reset)
        slopes = np.stack([by_reset, (before - candidate) * kept * (1 - kept), by_candidate * reset], 1)
        by_state, carried = gradient.numpy().copy(), 0
        by_sums = slopes.reshape(len(slopes), len(matrix), -1)  # the same memory
        for step in reversed(range(len(slopes))):
            by_state[step] += carried
            slopes[step] *= by_state[step]
            carried = matrix.T @ by_sums[step] + kept[step] * by_state[step]
        by_weight, by_bias = (by_sums @ before.mT).sum(0), by_sums.sum(0).sum(1)
        slopes[:, 2] = by_candidate * by_state
        return tuple(map(torch.from_numpy, (by_sums, by_weight, by_bias)))


def applied(layer: nn.Linear, x: Tensor) -> Tensor:
    return torch.baddbmm(layer.bias[:, None], layer.weight.expand(len(x), -1, -1), x)


class NoteModel(nn.Module):
    def __init__(self, inputs: int, units: int, cells: int) -> None:
        super().__init__()
        self.dense = nn.Linear(inputs, units)
        self.from_input = nn.Linear(units, 3 * cells)
        self.from_state = nn.Linear(cells, 3 * cells)
        self.output = nn.Linear(units + cells, OUTPUTS)

    def forward(self, inputs: Tensor) -> Tensor:
        """Both ends run [take][time][unit]."""
        hidden = nn.functional.hardtanh(
            applied(self.dense, inputs.permute(1, 2, 0).contiguous()), 0, note_network.RELU_LIMIT
        )
        states = Recurrence.apply(
            applied(self.from_input, hidden), self.from_state.weight, self.from_state.bias
        )
        return applied(self.output, torch.cat([hidden, states], 1)).permute(2, 0, 1)

    @torch.no_grad()
    def keep_in_range(self) -> None:
        for values in self.parameters():
            limit = LARGEST_WEIGHT * (BIAS_INPUT if values.ndim == 1 else 1)
            values.clamp_(-limit, limit)

    @torch.no_grad()
    def quantized(self) -> dict[str, np.ndarray]:
        """The layers of a NoteNetwork."""
        layers = {name: x for name, x in self.named_children() if isinstance(x, nn.Linear)}
        rows = {name: torch.column_stack([x.weight, x.bias / BIAS_INPUT]) for name, x in layers.items()}
        return {name: np.rint(WEIGHT_SCALE * x.numpy()).astype(np.int8) for name, x in rows.items()}
