"""Optimizers, learning-rate schedules and the semi-orthogonal constraint."""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

from .model import LowRankBlock, Network
from .recipe import Training

WARM_UP_STEPS = 200
STEADY_SHARE = 0.3


def orthogonalized(matrices: Tensor) -> Tensor:
    """Bring the singular values of each matrix near 1, by Muon's quintic Newton-Schulz steps."""
    if matrices.shape[1] > matrices.shape[2]:
        return orthogonalized(matrices.mT).mT
    x = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-7)
    for _ in range(5):
        gram = x @ x.mT
        x = 3.4445 * x + (-4.7750 * gram + 2.0315 * gram @ gram) @ x
    return x


class StackedMuon(torch.optim.Optimizer):
    """Muon on a stack of equal kernels. PyTorch's own takes only matrices, one at a time."""

    def __init__(self, stacks: Iterable[list[Tensor]], rate: float, weight_decay: float) -> None:
        groups = [{"params": stack} for stack in stacks]
        super().__init__(groups, {"lr": rate, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        for group in self.param_groups:
            weights = group["params"]
            gradient = torch.stack([weight.grad.flatten(1) for weight in weights])
            momentum = self.state[weights[0]].setdefault("momentum", torch.zeros_like(gradient))
            update = orthogonalized(gradient.lerp(momentum.lerp_(gradient, 0.05), 0.95))
            rate = group["lr"] * 0.2 * max(gradient.shape[1:]) ** 0.5  # AdamW's size of step
            for weight, change in zip(weights, update, strict=True):
                weight.mul_(1 - group["lr"] * group["weight_decay"])
                weight.sub_(change.reshape(weight.shape), alpha=rate)


def make_optimizers(network: Network, training: Training) -> list[torch.optim.Optimizer]:
    kernels = [p for p in network.blocks.parameters() if p.ndim == 3]
    others = [p for p in network.parameters() if all(p is not kernel for kernel in kernels)]
    groups = [{"params": others, "weight_decay": 0.0}]
    muon: list[torch.optim.Optimizer] = []
    if training.optimizer == "muon":
        shapes = dict.fromkeys(kernel.shape for kernel in kernels)
        stacks: list[list[Tensor]] = [[k for k in kernels if k.shape == shape] for shape in shapes]
        muon.append(StackedMuon(stacks, training.rate, training.weight_decay))
    else:
        groups.append({"params": kernels, "weight_decay": training.weight_decay})
    return [torch.optim.AdamW(groups, training.rate, betas=(0.9, 0.99), fused=True), *muon]


def rate_at(training: Training, step: int, steps: int, steps_per_epoch: int) -> float:
    """The paper's step with `halve_at`; otherwise warm up, hold, and fall in a line to zero."""
    if training.halve_at:
        return training.rate / (2 if step // steps_per_epoch + 1 >= training.halve_at else 1)
    rising = (step + 1) / min(WARM_UP_STEPS, 1 + steps / 10)
    return training.rate * min(rising, 1, (1 - step / steps) / (1 - STEADY_SHARE))


@torch.no_grad()
def pull_to_semi_orthogonal(network: Network) -> None:
    """One step of TDNN-F's iteration, which takes the singular values of each B towards 1."""
    for block in network.blocks:
        if isinstance(block, LowRankBlock):
            b = block.b.weight.view(len(block.b.weight), -1)
            b -= 0.5 * (b @ b.T - torch.eye(len(b))) @ b
