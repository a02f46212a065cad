"""The forms that a tensor can take inside an FrCN, and how one arises from others.

Exporters spell one norm in many ways, and fold constants as they please. So no pattern of nodes is matched.
Each tensor is a form times a gain plus a shift, and an operation that leads to no form is a misfit.
"""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

Axis = Literal["batch", "channels", "bins", ""]  # the last is any axis of size 1
Role = Literal["stem", "conv", "b", "a", "pitch"]


class Misfit(Exception):
    """Why a node has no place in an FrCN."""


def require(condition: object, why_not: str) -> None:
    if not condition:
        raise Misfit(why_not)


@dataclass(frozen=True, eq=False)
class Value:
    """`form` times `gain` plus `shift`, each of which is one number or one for each channel."""

    form: object
    axes: tuple[Axis, ...] = ()
    gain: np.ndarray = field(default_factory=lambda: np.ones(1))
    shift: np.ndarray = field(default_factory=lambda: np.zeros(1))
    statistics: tuple[np.ndarray, np.ndarray] | None = None  # a BatchNorm's mean and variance of `form`

    def times(self, factor: np.ndarray | float) -> "Value":
        return replace(self, gain=self.gain * factor, shift=self.shift * factor)

    def plus(self, addend: np.ndarray | float) -> "Value":
        return replace(self, shift=self.shift + addend)

    @property
    def plain(self) -> bool:
        return np.allclose(self.gain, 1, 1e-6, 0) and not self.shift.any()

    def over(self, other: "Value") -> np.ndarray | None:
        """The factors by which it is a multiple of `other`, if it is one."""
        if self.form is not other.form or not other.gain.all():
            return None
        factor = self.gain / other.gain
        return factor if np.allclose(self.shift, factor * other.shift, 1e-6, 0) else None


class Frame:
    """The input."""


@dataclass(frozen=True, eq=False)
class Log:
    """log(1 + alpha frame)"""

    alpha: float


@dataclass(frozen=True, eq=False)
class Square:
    of: Value


@dataclass(frozen=True, eq=False)
class Level:
    """max(measure + added, least), over the bins of the frame or the channels of anything else."""

    of: Value
    measure: Literal["mean", "mean square", "rms"]
    inside: float = 0.0  # added under the root
    added: float = 0.0
    least: float = 0.0


@dataclass(frozen=True, eq=False)
class Inverse:
    level: Level


@dataclass(frozen=True, eq=False)
class Normalized:
    """What `level` measures, over that level."""

    level: Level


@dataclass(frozen=True, eq=False)
class Views:
    forms: tuple[object, ...]


@dataclass(frozen=True, eq=False)
class Padded:
    of: Value
    zeros: int  # at each end of the bins


@dataclass(frozen=True, eq=False)
class Convolved:
    role: Role
    of: Value
    weight: np.ndarray  # outputs, inputs, taps
    dilation: int


@dataclass(frozen=True, eq=False)
class Sigmoid:
    of: Value


@dataclass(frozen=True, eq=False)
class Silu:
    of: Value


@dataclass(frozen=True, eq=False)
class Stream:
    """The residual stream after a block: `branch` plus `residual` times `before`."""

    before: Value
    branch: Value
    residual: float


def one_number(numbers: np.ndarray, what: str) -> float:
    require(np.allclose(numbers, numbers[0], 1e-6, 0), f"{what} must be the same for every channel")
    return float(numbers[0])


def view_number(form: object) -> int | None:
    """Its place among the four views, if it is one."""
    if isinstance(form, Normalized) and isinstance(form.level.of.form, Frame):
        return 2 if form.level.measure == "mean" else 3
    return 0 if isinstance(form, Frame) else 1 if isinstance(form, Log) else None


def role_of(value: Value) -> Role | None:
    return value.form.role if isinstance(value.form, Convolved) else None


def is_stream(value: Value) -> bool:
    return isinstance(value.form, Stream) or role_of(value) == "stem"


def under_norm(value: Value) -> Value:
    return value.form.level.of if isinstance(value.form, Normalized) else value


def width_of(stream: Value) -> int:
    while isinstance(stream.form, Stream):
        stream = stream.form.before
    assert isinstance(stream.form, Convolved)
    return len(stream.form.weight)


def logarithm(value: Value) -> Value:
    require(isinstance(value.form, Frame), "only the frame itself has a logarithm")
    gain, shift = float(value.gain[0]), float(value.shift[0])
    require(gain > 0 and shift > 0, "the logarithm must be of 1 + alpha x, with alpha above 0")
    return Value(Log(gain / shift)).plus(np.log(shift))


def square(value: Value) -> Value:
    if isinstance(value.form, Frame) and not value.shift.any():
        return Value(Square(Value(value.form))).times(value.gain**2)
    require(is_stream(value) or role_of(value) == "b", "only a norm of the frame, x or B x takes squares")
    return Value(Square(value))


def mean(value: Value, axis: Axis) -> Value:
    if isinstance(value.form, Square):
        level = Level(value.form.of, "mean square")
    else:
        require(isinstance(value.form, Frame), "only the frame and squares are summed; RMSNorm takes no mean")
        level = Level(Value(value.form), "mean")
    wanted = "bins" if isinstance(level.of.form, Frame) else "channels"
    require(axis == wanted, f"this norm must run over the {wanted}")
    gain, shift = (one_number(numbers, "a factor in a norm") for numbers in (value.gain, value.shift))
    return Value(level).times(gain).plus(shift)


def as_level(value: Value) -> tuple[float, Level]:
    """A factor and a level, with the shift taken in as its epsilon."""
    if not isinstance(value.form, Level):
        raise Misfit("an FrCN does this only to the divisor of a norm")
    gain, shift = (one_number(numbers, "a norm's epsilon") for numbers in (value.gain, value.shift))
    require(gain > 0 and shift >= 0, "the divisor of a norm must be positive")
    level, added = value.form, shift / gain
    return gain, replace(level, added=level.added + added, least=level.least and level.least + added)


def at_least(value: Value, bound: float) -> Value:
    if isinstance(value.form, Frame) and value.plain and bound <= 0:
        return value  # magnitudes are never negative
    gain, level = as_level(value)
    return Value(replace(level, least=max(level.least, bound / gain))).times(gain)


def root(value: Value) -> Value:
    gain, level = as_level(value)
    require(level.measure == "mean square", "only a mean square has its root taken")
    return Value(Level(level.of, "rms", inside=level.added, least=level.least**0.5)).times(gain**0.5)


def inverse(value: Value) -> Value:
    gain, level = as_level(value)
    return Value(Inverse(level)).times(1 / gain)


def sigmoid(value: Value) -> Value:
    require(role_of(value) in ("conv", "a"), "SiLU stands only after a block's last convolution")
    return Value(Sigmoid(value))


def product(first: Value, second: Value) -> Value:
    if (factor := second.over(first)) is not None:
        return square(first).times(factor)
    x, other = (second, first) if isinstance(first.form, Inverse | Sigmoid) else (first, second)
    form = other.form
    if isinstance(form, Sigmoid) and not other.shift.any() and (factor := x.over(form.of)) is not None:
        return Value(Silu(form.of)).times(factor * other.gain)
    if isinstance(form, Inverse) and not other.shift.any() and (factor := x.over(form.level.of)) is not None:
        require(form.level.measure != "mean square", "RMSNorm divides by the root of the mean square")
        return Value(Normalized(form.level)).times(factor * other.gain)
    raise Misfit("this product is neither a norm nor SiLU")


def stacked(values: list[Value]) -> Value:
    forms = [form for v in values for form in (v.form.forms if isinstance(v.form, Views) else [v.form])]
    numbers = list(map(view_number, forms))
    require(None not in numbers, "only the four views of the frame are stacked")
    require(len(set(numbers)) == len(numbers), "one of the views stands twice")
    sizes = [len(v.form.forms) if isinstance(v.form, Views) else 1 for v in values]
    gain = np.concatenate([np.resize(v.gain, size) for v, size in zip(values, sizes, strict=True)])
    shift = np.concatenate([np.resize(v.shift, size) for v, size in zip(values, sizes, strict=True)])
    return Value(Views(tuple(forms)), gain=gain, shift=shift)


def role_after(x: Value, outputs: int, taps: int, dilation: int) -> Role:
    if isinstance(x.form, Views) or view_number(x.form) is not None:
        require(dilation == 1 or taps == 1, "the stem is not dilated")
        return "stem"
    source = under_norm(x)
    if role_of(source) == "b":
        assert isinstance(source.form, Convolved)
        width = width_of(under_norm(source.form.of))
        require((outputs, taps) == (width, 1), f"A must have 1 tap and {width} outputs")
        return "a"
    require(is_stream(source), "a convolution must read the views, the residual stream or the bottleneck")
    if outputs == 1 and taps == 1:
        require(source is x, "no RMSNorm stands before the pitch head")
        return "pitch"
    require(source.plain or role_of(source), "nothing scales or shifts the stream between two blocks")
    if source is not x:
        require(not x.shift.any(), "the RMSNorm before B has a gain, but no shift")
        return "b"
    require(
        outputs == width_of(x),
        "without an RMSNorm before it, it must keep the width, or be the pitch head, which has 1 tap",
    )
    return "conv"


def convolved(x: Value, weight: np.ndarray, dilation: int, zeros: int) -> Value:
    if isinstance(x.form, Padded):
        require(x.plain, "the padding must be zeros")
        zeros += x.form.zeros
        x = x.form.of
    outputs, _, taps = weight.shape
    require(taps % 2 and zeros == taps // 2 * dilation, "a convolution must be centred, and keep the bins")
    return Value(Convolved(role_after(x, outputs, taps, dilation), x, weight, dilation))


@dataclass(frozen=True)
class Block:
    """The parts of a block, each as the value that it gives."""

    dilated: Value
    projected: Value | None  # by A, in a low-rank block

    @staticmethod
    def of(branch: Value) -> "Block":
        assert isinstance(branch.form, Silu) and isinstance(branch.form.of.form, Convolved)
        last = branch.form.of.form
        return Block(under_norm(last.of), branch.form.of) if last.role == "a" else Block(branch.form.of, None)

    @property
    def convolution(self) -> Convolved:
        assert isinstance(self.dilated.form, Convolved)
        return self.dilated.form

    @property
    def projection(self) -> Convolved:
        assert self.projected and isinstance(self.projected.form, Convolved)
        return self.projected.form

    def facts(self) -> dict[str, object]:
        """What all blocks must share."""
        outputs, _, taps = self.convolution.weight.shape
        found = {"kind": "lowrank" if self.projected else "fullrank", "taps": taps, "rank": outputs}
        if self.projected:
            found["epsilon"] = epsilon_of(self.convolution.of)
            found["inner epsilon"] = epsilon_of(self.projection.of)
        return found


def epsilon_of(normalized: Value) -> float | None:
    """Under the root. One that stands outside it differs only for a bin that is nearly zero."""
    if not isinstance(normalized.form, Normalized):
        return None
    level = normalized.form.level
    return float(f"{level.inside + level.added**2 + level.least**2:.7g}")


def total(first: Value, second: Value) -> Value:
    branch, carried = (first, second) if isinstance(first.form, Silu) else (second, first)
    require(isinstance(branch.form, Silu), "an FrCN adds only a block's input to its activated output")
    block = Block.of(branch)
    before = under_norm(block.convolution.of)
    factors = carried.over(before)
    if factors is None:
        raise Misfit("the residual must be a multiple of this block's own input")
    require(branch.plain or not block.projected, "nothing scales or shifts a low-rank block's SiLU")
    residual = float(f"{one_number(factors, 'the scale of the residual'):.7g}")
    if isinstance(before.form, Stream):
        earlier = Block.of(before.form.branch).facts() | {"residual": before.form.residual}
        for name, fact in (block.facts() | {"residual": residual}).items():
            require(fact == earlier[name], f"this block's {name} is {fact}, and the others' {earlier[name]}")
    return Value(Stream(before, branch, residual))
