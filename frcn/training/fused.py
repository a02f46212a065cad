"""Autograd functions over fused.c."""

import ctypes
from functools import cache
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from ..native.cache import cache_folder
from ..native.compiler import NATIVE, compile_library, native_key

SOURCE = Path(__file__).with_suffix(".c")


@cache
def library(
    outs: int, ins: int, taps: int, bins: int, epsilon: float = 0, inner_epsilon: float | None = None
) -> ctypes.CDLL:
    """For one shape. A block with no `inner_epsilon` has no inner norm."""
    shape = {"OUTS": outs, "INS": ins, "TAPS": taps, "BINS": bins, "INNER_NORM": int(bool(inner_epsilon))}
    flags = ["-O3", NATIVE, "-fno-math-errno", "-ffp-contract=fast"]
    flags += [f"-DEPSILON={epsilon}", f"-DINNER_EPSILON={inner_epsilon or 0}"]
    flags += ["-mtune=generic"]  # tuned for an early Zen, it takes half as long again
    flags += [f"-D{name}={value}" for name, value in shape.items()]
    path = cache_folder("fused") / f"{native_key([SOURCE.read_bytes(), repr(flags).encode()])}.so"
    if not path.exists():
        compile_library([SOURCE], flags, path)
    return ctypes.CDLL(str(path))


def pointers(*tensors: Tensor) -> list[ctypes.c_void_p]:
    return [ctypes.c_void_p(tensor.data_ptr()) for tensor in tensors]


class Convolution(torch.autograd.Function):
    """conv1d with 'same' zero padding and no bias."""

    @staticmethod
    def forward(ctx: Any, x: Tensor, weight: Tensor, dilation: int) -> Tensor:
        x, weight = x.contiguous(), weight.contiguous()
        ctx.code, ctx.sizes = library(*weight.shape, x.shape[2]), (len(x), dilation)
        y = x.new_empty(len(x), len(weight), x.shape[2])
        ctx.code.conv_forward(*ctx.sizes, *pointers(x, weight, y))
        ctx.save_for_backward(x, weight)
        return y

    @staticmethod
    def backward(ctx: Any, dy: Tensor) -> tuple[Tensor | None, ...]:  # type: ignore[override]
        dy = dy.contiguous()
        gradients = [torch.empty_like(tensor) for tensor in ctx.saved_tensors]
        ctx.code.conv_backward(*ctx.sizes, *pointers(*ctx.saved_tensors, dy, *gradients))
        return (*gradients, None)


class LowRankBlock(torch.autograd.Function):
    """The low-rank block, with the gains of its norms already folded into `b` and `a`."""

    @staticmethod
    def forward(
        ctx: Any, x: Tensor, b: Tensor, a: Tensor, bias: Tensor, form: tuple[int, float, float, float | None]
    ) -> Tensor:
        dilation, residual, *epsilons = form
        inputs = [tensor.contiguous() for tensor in (x, b, a, bias)]
        ctx.code = library(*b.shape, x.shape[2], *epsilons)
        ctx.sizes = (len(x), dilation, ctypes.c_float(residual))
        bottleneck, y = x.new_empty(len(x), len(b), x.shape[2]), x.new_empty(x.shape)
        ctx.code.block_forward(*ctx.sizes, *pointers(*inputs, bottleneck, y))
        ctx.save_for_backward(*inputs, bottleneck)
        return y

    @staticmethod
    def backward(ctx: Any, dy: Tensor) -> tuple[Tensor | None, ...]:  # type: ignore[override]
        dy = dy.contiguous()
        gradients = [torch.empty_like(tensor) for tensor in ctx.saved_tensors[:4]]
        ctx.code.block_backward(*ctx.sizes, *pointers(*ctx.saved_tensors, dy, *gradients))
        return (*gradients, None)
