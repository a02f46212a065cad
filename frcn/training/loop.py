"""The one training loop: it counts steps, resumes after a kill, and shares batches under torchrun."""

import os
import pickle
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

import torch
from torch import Tensor, distributed
from tqdm import tqdm

from ..codegen.base.errors import InputError
from ..codegen.base.files import replacing
from .optimizers import STEADY_SHARE, rate_at
from .recipe import Recipe

GRADIENT_LIMIT = 2.0
GLOO_SETTLES_SECONDS = 0.5


def resume_file_of(output: Path) -> Path:
    return output.with_name(f"{output.name}.resume")


class BatchSource(Protocol):
    steps_per_epoch: int
    frames_per_batch: int

    def at(self, step: int) -> Any:
        """A named tuple of arrays with a row for each example, which depends on the step alone."""


class Loop(ABC):
    LOSS_NAMES: Sequence[str]
    optimizers: list[torch.optim.Optimizer]

    def __init__(self, recipe: Recipe, network: torch.nn.Module, resume_file: Path) -> None:
        self.recipe, self.network, self.resume_file = recipe, network, resume_file
        self.rank = int(os.environ.get("RANK", "0"))
        self.processes = int(os.environ.get("WORLD_SIZE", "1"))
        self.step = 0

    @abstractmethod
    def batches(self) -> BatchSource: ...

    @abstractmethod
    def losses(self, module: torch.nn.Module, batch: Any, late: bool) -> tuple[Tensor, Tensor]:
        """What to minimize, and its parts. `late` is set once the rate has begun to fall."""

    def identity(self) -> str:
        """What a run must share with the one that it takes up."""
        return repr(self.recipe)

    def save(self) -> None:
        state = {
            "recipe": self.identity(),
            "step": self.step,
            "network": self.network.state_dict(),
            "optimizers": [optimizer.state_dict() for optimizer in self.optimizers],
        }
        with replacing(self.resume_file) as scratch:
            torch.save(state, scratch)

    def resume(self) -> None:
        try:
            state = torch.load(self.resume_file, weights_only=True)
        except (RuntimeError, EOFError, OSError, pickle.UnpicklingError):
            raise InputError(f"{self.resume_file} is damaged; delete it to start again") from None
        if state["recipe"] != self.identity():
            raise InputError(
                f"{self.resume_file} belongs to another recipe or seed; "
                "delete it to start again, or choose another output"
            )
        self.step = state["step"]
        self.network.load_state_dict(state["network"])
        for optimizer, saved in zip(self.optimizers, state["optimizers"], strict=True):
            optimizer.load_state_dict(saved)

    def update(self, module: torch.nn.Module, batch: Any, rate: float, late: bool) -> Tensor:
        parameters = [
            p for optimizer in self.optimizers for group in optimizer.param_groups for p in group["params"]
        ]
        for parameter in parameters:
            parameter.grad = None
        total, parts = self.losses(module, batch, late)
        if not total.isfinite():
            raise InputError(f"training diverged at step {self.step}; lower training.rate")
        total.backward()
        torch.nn.utils.clip_grad_norm_(parameters, GRADIENT_LIMIT, foreach=True)
        for optimizer in self.optimizers:
            for group in optimizer.param_groups:
                group["lr"] = rate
            optimizer.step()
        self.step += 1
        return parts.detach()

    def run(self, save_every: float, alone: bool = False) -> bool:
        """Train to the end of the recipe, from the resume file if there is one.

        Under torchrun the processes share each batch, unless `alone`. Returns whether this is the first.
        """
        if alone:
            self.rank, self.processes = 0, 1
        torch.set_flush_denormal(True)
        if self.resume_file.exists():
            self.resume()
        module = self.network.train()
        if self.processes > 1:
            if self.rank == 0:
                self.batches()  # fills the cache while the others wait
            distributed.init_process_group("gloo")
            module = torch.nn.parallel.DistributedDataParallel(module)
        self.take_steps(module, self.batches(), save_every)
        if self.processes > 1:
            # Gloo's threads need the GIL to let go of their last tensors, and its destructor holds it.
            distributed.barrier()
            time.sleep(GLOO_SETTLES_SECONDS)
            del module
            distributed.destroy_process_group()
        torch.set_flush_denormal(False)
        return self.rank == 0

    def share_of(self, batch: Any) -> Any:
        if len(batch[0]) % self.processes:
            raise InputError(f"{self.processes} processes cannot share a batch of {len(batch[0])} examples")
        return batch._make(part[self.rank :: self.processes] for part in batch)

    def take_steps(self, module: torch.nn.Module, batches: BatchSource, save_every: float) -> None:
        training = self.recipe.training
        by_frames = -(-(training.frames or 0) // batches.frames_per_batch)
        steps = by_frames or (training.epochs or 0) * batches.steps_per_epoch
        saved_at, recent = time.monotonic(), None
        with tqdm(total=steps, initial=self.step, mininterval=1, disable=self.rank > 0) as bar:
            while self.step < steps:
                rate = rate_at(training, self.step, steps, batches.steps_per_epoch)
                batch = self.share_of(batches.at(self.step))
                loss = self.update(module, batch, rate, self.step >= STEADY_SHARE * steps)
                recent = loss if recent is None else recent.lerp(loss, max(0.002, 1 / self.step))
                figures = zip(self.LOSS_NAMES, recent.tolist(), strict=True)
                bar.set_postfix_str(" ".join(f"{name} {value:.4f}" for name, value in figures), False)
                bar.update()
                if self.rank == 0 and time.monotonic() - saved_at >= save_every:
                    self.save()
                    saved_at = time.monotonic()
