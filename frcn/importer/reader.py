"""Follows an ONNX graph node by node, and finds the form of each tensor."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from onnx import NodeProto, TensorProto

from ..codegen.base.errors import InputError
from ..inputs.notices import warn
from . import forms
from .forms import Axis, Misfit, Value, require
from .graph import Graph, attributes, inner_nodes, inputs_of

RESHAPES = ("Reshape", "Squeeze", "Unsqueeze", "Flatten", "Identity")
PROBABILITIES = ("Softmax", "LogSoftmax", "Sigmoid")
FUNCTIONS: dict[str, Callable[[Value], Value]] = {
    "Log": forms.logarithm,
    "Sqrt": forms.root,
    "Reciprocal": forms.inverse,
    "Sigmoid": forms.sigmoid,
    "Neg": lambda x: x.times(-1),
}
POWERS: dict[float, Callable[[Value], Value]] = {
    2: forms.square,
    1: lambda x: x,
    0.5: forms.root,
    -0.5: lambda x: forms.inverse(forms.root(x)),
    -1: forms.inverse,
}


def with_axis(axes: tuple[Axis, ...], place: int, axis: Axis) -> tuple[Axis, ...]:
    return tuple(axis if index == place % len(axes) else old for index, old in enumerate(axes))


def broadcast(first: tuple[Axis, ...], second: tuple[Axis, ...]) -> tuple[Axis, ...]:
    rank = max(len(first), len(second))
    unit: tuple[Axis, ...] = ("",)
    pairs = list(zip(*((unit * rank + axes)[len(axes) :] for axes in (first, second)), strict=True))
    require(all(a == b or not (a and b) for a, b in pairs), "the axes of its inputs do not line up")
    return tuple(a or b for a, b in pairs)


def rms_of(x: Value, axis: Axis, epsilon: float = 0) -> Value:
    return forms.root(forms.mean(forms.square(x), axis).plus(epsilon))


class Step:
    """One node. Its methods are named after ONNX's operators, and give the value of its output."""

    def __init__(self, node: NodeProto, values: dict[str, Value], tensors: dict[str, np.ndarray]) -> None:
        self.node, self.tensors, self.options = node, tensors, attributes(node)
        self.varying = [values[name] for name in inputs_of(node) if name in values]
        self.x, self.shape = self.varying[0], getattr(tensors[node.output[0]], "shape", ())
        self.x_name = next(name for name in inputs_of(node) if name in values)
        self.is_constant = [name not in values for name in node.input]

    def constant(self, index: int, default: object = None) -> np.ndarray:
        if index >= len(self.node.input) or not self.node.input[index]:
            return np.asarray(default)
        require(self.is_constant[index], f"its input {index + 1} must be a constant")
        return self.tensors[self.node.input[index]].astype(float)

    def by_channel(self, constant: np.ndarray) -> np.ndarray:
        require(constant.ndim <= len(self.x.axes) or constant.size == 1, "its constant has too many axes")
        axes = self.x.axes[len(self.x.axes) - constant.ndim :]
        others = tuple(index for index, axis in enumerate(axes) if axis != "channels")
        same = constant.size == 1 or not np.ptp(constant, others).any()
        require(same, "its constant may differ only from channel to channel")
        return constant.ravel() if constant.size == 1 else constant.max(others).ravel()

    def keeping_axes(self, result: Value) -> Value:
        axes = self.x.axes if len(self.varying) == 1 else broadcast(self.x.axes, self.varying[1].axes)
        unit: tuple[Axis, ...] = ("",)
        return replace(result, axes=unit * (len(self.shape) - len(axes)) + axes)

    def reshaped(self, x: Value, sizes: tuple[int, ...]) -> Value:
        same = [size for size in sizes if size > 1] == [size for size in self.shape if size > 1]
        require(same, "it merges or splits the batch, the channels or the bins")
        named = iter(filter(None, x.axes))
        return replace(x, axes=tuple(next(named) if size > 1 else "" for size in self.shape))

    def value(self) -> Value:
        operator = self.node.op_type
        require(self.node.domain in ("", "ai.onnx"), "an FrCN has no custom operators")
        # The older exporter writes squeeze() as an If, where it does not know a size.
        squeezes = operator == "If" and {n.op_type for n in inner_nodes(self.node)} <= {*RESHAPES, "Constant"}
        if operator in RESHAPES or squeezes:
            return self.reshaped(self.x, self.tensors[self.x_name].shape)
        if operator in FUNCTIONS:
            return self.keeping_axes(FUNCTIONS[operator](self.x))
        if operator.startswith("Reduce"):
            return self.reduction(operator.removeprefix("Reduce"))
        require(operator[:1].isupper() and hasattr(self, operator), f"an FrCN has no {operator}")
        return getattr(self, operator)()

    def reduction(self, kind: str) -> Value:
        x, sizes = self.x, self.tensors[self.x_name].shape
        places = self.options.get("axes", self.constant(1, range(len(sizes))))
        named = [int(place) for place in np.ravel(places) if x.axes[int(place)]]
        require(len(named) == 1, "a norm runs over one axis")
        axis, count = x.axes[named[0]], sizes[named[0]]
        require(kind in ("Mean", "Sum", "L1", "SumSquare", "L2"), f"an FrCN has no Reduce{kind}")
        x = forms.square(x) if kind in ("SumSquare", "L2") else x
        result = forms.mean(x, axis).times(1 if kind == "Mean" else count)
        result = forms.root(result) if kind == "L2" else result
        left = tuple(1 if place == named[0] % len(sizes) else size for place, size in enumerate(sizes))
        return self.reshaped(replace(result, axes=with_axis(self.x.axes, named[0], "")), left)

    def other(self) -> np.ndarray:
        """The constant of an operator that has two inputs."""
        constant = self.constant(self.is_constant.index(True))
        if isinstance(self.x.form, forms.Level | forms.Inverse) and 1 < constant.size == max(constant.shape):
            # A norm's gains may meet its divisor before they meet x.
            place = constant.shape.index(constant.size) - constant.ndim
            if not self.x.axes[place]:
                self.x = replace(self.x, axes=with_axis(self.x.axes, place, "channels"))
        return self.by_channel(constant)

    def Add(self) -> Value:
        return self.keeping_axes(
            forms.total(*self.varying) if self.varying[1:] else self.x.plus(self.other())
        )

    def Sub(self) -> Value:
        require(len(self.varying) == 1, "an FrCN subtracts no tensor from another")
        difference = self.x.plus(-self.other())
        return self.keeping_axes(difference.times(-1 if self.is_constant[0] else 1))

    def Mul(self) -> Value:
        result = forms.product(*self.varying) if self.varying[1:] else self.x.times(self.other())
        return self.keeping_axes(result)

    def Div(self) -> Value:
        if self.varying[1:]:
            return self.keeping_axes(forms.product(self.x, forms.inverse(self.varying[1])))
        if self.is_constant[0]:
            return self.keeping_axes(forms.inverse(self.x).times(self.other()))
        require(self.other().all(), "it divides by zero")
        return self.keeping_axes(self.x.times(1 / self.other()))

    def Pow(self) -> Value:
        exponent = forms.one_number(self.constant(1).ravel(), "an exponent")
        require(exponent in POWERS, f"an FrCN raises nothing to the power {exponent:g}")
        return self.keeping_axes(POWERS[exponent](self.x))

    def Max(self) -> Value:
        require(len(self.node.input) == 2 and len(self.varying) == 1, "it must compare with one constant")
        return self.keeping_axes(forms.at_least(self.x, forms.one_number(self.other(), "a lower limit")))

    def Clip(self) -> Value:
        require(self.options.get("max", self.constant(2, np.inf)) > 1e30, "an FrCN has no upper limits")
        least = self.options.get("min", self.constant(1, 0).item())
        return self.keeping_axes(forms.at_least(self.x, least))

    def Abs(self) -> Value:
        require(isinstance(self.x.form, forms.Frame) and self.x.plain, "only the frame may pass through Abs")
        return self.x

    def Swish(self) -> Value:
        return self.keeping_axes(
            forms.product(self.x, forms.sigmoid(self.x.times(self.options.get("alpha", 1))))
        )

    def Cast(self) -> Value:
        require(self.options["to"] in (TensorProto.FLOAT, TensorProto.DOUBLE), "it must stay in float32")
        return self.x

    def CastLike(self) -> Value:
        return self.x

    def Dropout(self) -> Value:
        require(not self.constant(2, False), "it is in training mode; call eval() before the export")
        return self.x

    def Expand(self) -> Value:
        require(isinstance(self.x.form, forms.Level | forms.Inverse), "only a norm's divisor is broadcast")
        return self.keeping_axes(self.x)

    def Transpose(self) -> Value:
        order = self.options.get("perm", reversed(range(len(self.shape))))
        return replace(self.x, axes=tuple(self.x.axes[place] for place in order))

    def Concat(self) -> Value:
        require(not any(self.is_constant), "only the four views of the frame are stacked")
        if len(self.varying) == 1:
            return self.x
        place = self.options["axis"]
        require(self.x.axes[place] in ("", "channels"), "the views must be stacked as channels")
        return replace(forms.stacked(self.varying), axes=with_axis(self.x.axes, place, "channels"))

    def BatchNormalization(self) -> Value:
        require(
            not self.options.get("training_mode"), "it is in training mode; call eval() before the export"
        )
        require(self.x.axes[1] in ("channels", ""), "BatchNorm must have statistics for each channel")
        x, (gain, shift, mean, variance) = self.x, map(self.constant, range(1, 5))
        result = x.plus(-mean).times(gain / np.sqrt(variance + self.options.get("epsilon", 1e-5))).plus(shift)
        return replace(
            result, statistics=((mean - x.shift) / x.gain, variance / x.gain**2) if x.gain.all() else None
        )

    def RMSNormalization(self) -> Value:
        axes = [axis for axis in self.x.axes[self.options.get("axis", -1) :] if axis]
        require(len(axes) == 1, "a norm runs over one axis")
        rms = rms_of(self.x, axes[0], self.options.get("epsilon", 1e-5))
        gain = self.by_channel(self.constant(1))
        return self.keeping_axes(forms.product(self.x, forms.inverse(rms)).times(gain))

    def zeros_around_bins(self, pads: list[int], axes: tuple[Axis, ...]) -> int:
        require("bins" in axes, "it must run along the bins")
        zeros = pads[axes.index("bins")]
        require(
            pads == [zeros * (axis == "bins") for axis in axes] * 2, "it must pad both ends of the bins alike"
        )
        return zeros

    def Pad(self) -> Value:
        zeros = self.options.get("mode", b"constant") == b"constant"
        require(zeros and not self.options.get("value", self.constant(2, 0)), "the padding must be zeros")
        pads, rank = np.reshape(self.options.get("pads", self.constant(1)), (2, -1)), len(self.shape)
        every = np.zeros((2, rank), int)
        every[:, self.constant(3, range(rank)).astype(int)] = pads
        return self.keeping_axes(
            Value(forms.Padded(self.x, self.zeros_around_bins(every.ravel().tolist(), self.x.axes)))
        )

    def Conv(self) -> Value:
        weight, along = self.constant(1), self.x.axes[2:]
        zeros = self.zeros_around_bins(self.options.get("pads", [0, 0] * len(along)), along)
        require(
            self.x.axes[0] != "channels" and "channels" not in along, "the channels must be its second axis"
        )
        dense = self.options.get("group", 1) == 1 and max(self.options.get("strides", [1])) == 1
        require(dense, "an FrCN's convolutions have no groups and no stride")
        dilation = self.options.get("dilations", [1] * len(along))[along.index("bins")]
        result = forms.convolved(self.x, weight.reshape(*weight.shape[:2], -1), dilation, zeros)
        axes = with_axis(self.x.axes, 1, "channels" if len(weight) > 1 else "")
        return replace(result.plus(self.constant(2, 0)), axes=axes)

    def MatMul(self) -> Value:
        """A convolution of one tap, written as a linear layer."""
        weight = self.constant(1)
        require(
            self.x.axes[-1] == "channels" and weight.ndim == 2, "a linear layer may mix only the channels"
        )
        axes = with_axis(self.x.axes, -1, "channels" if weight.shape[1] > 1 else "")
        return replace(forms.convolved(self.x, weight.T[..., None], 1, 0), axes=axes)


def described(graph: Graph, node: NodeProto) -> str:
    """By its name and, where the exporter says so, its PyTorch module."""
    notes = {note.key: note.value for note in node.metadata_props}
    scopes = notes.get("pkg.torch.onnx.name_scopes", "").strip("[]").replace("'", "").split(", ")
    module = f", in module '{scopes[-2]}'" if scopes[-2:-1] not in ([], [""]) else ""
    return f"node {graph.nodes.index(node)}, {node.op_type} '{node.name or node.output[0]}'{module},"


def read_logits(graph: Graph) -> tuple[str, Value]:
    """The tensor that holds the pitch logits, and its value, from which the whole network hangs."""
    tensors = graph.tensors()
    size = tensors[graph.input].size
    name = next((name for name in graph.outputs if np.size(tensors[name]) == size), graph.outputs[0])
    first: Axis = "batch" if len(graph.shape) > 1 else "bins"
    axes = tuple("" if n == 1 else "bins" if place else first for place, n in enumerate(graph.shape))
    values = {graph.input: Value(forms.Frame(), axes)}
    nodes = graph.nodes_behind(name)
    if not nodes:
        raise InputError(f"not an FrCN: nothing lies between its input and its output '{name}'")
    ignored = [output for output in graph.outputs if output != name]
    for node in nodes:
        try:
            source = values.get(node.input[0])
            if node.op_type in PROBABILITIES and source and forms.role_of(source) == "pitch":
                rest = nodes[nodes.index(node) + 1 :]
                if misfits := [later for later in rest if later.op_type not in RESHAPES]:
                    node = misfits[0]
                    raise Misfit("the graph must end at the pitch logits, or at their probabilities")
                name = node.input[0]
                break
            values[node.output[0]] = Step(node, values, tensors).value()
            require(
                node is not nodes[-1] or forms.role_of(values[name]) == "pitch", "no pitch head follows it"
            )
        except Misfit as why:
            raise InputError(f"not an FrCN: {described(graph, node)} does not fit: {why}") from None
    if ignored:
        warn(f"only the pitch is imported, and not the graph's other outputs: {', '.join(ignored)}")
    return name, values[name]
