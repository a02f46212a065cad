"""A user's ONNX graph, run by ONNX Runtime so that every tensor in it can be seen."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import onnx
import onnx.inliner
import onnxruntime
from onnx import NodeProto, helper

from ..codegen.base.errors import InputError
from ..codegen.model import tensorfile
from ..codegen.model.checkpoint import PYTORCH_MARKS

HOW_TO_EXPORT = "export the network with torch.onnx.export, as docs/import.md shows"
FLOATS = {onnx.TensorProto.FLOAT: np.float32, onnx.TensorProto.DOUBLE: np.float64}
MOST_BATCH = 256  # every tensor of a run is kept, so this bounds the memory
MOST_BINS = 1024


def attributes(node: NodeProto) -> dict:
    return {each.name: helper.get_attribute_value(each) for each in node.attribute}


def inner_nodes(node: NodeProto) -> Iterator[NodeProto]:
    """Those in the branches of an If, or the body of a Loop."""
    for each in node.attribute:
        for inner in each.g.node:
            yield inner
            yield from inner_nodes(inner)


def inputs_of(node: NodeProto) -> list[str]:
    """The tensors whose values it reads, and not only their shape or type."""
    count = {"Shape": 0, "Size": 0, "CastLike": 1}.get(node.op_type, len(node.input))
    return [*node.input[:count], *(name for inner in inner_nodes(node) for name in inputs_of(inner))]


def read_model(path: Path) -> onnx.ModelProto:
    data = tensorfile.read_bytes(path)
    if data.startswith(PYTORCH_MARKS) or data[8:10] == b'{"':
        raise InputError(f"holds weights, but not the graph that they belong to; {HOW_TO_EXPORT}")
    try:
        model = onnx.load_model_from_string(data)
    except Exception:  # protobuf's errors have no common base of their own
        raise InputError(f"not an ONNX file, or a damaged one; {HOW_TO_EXPORT}") from None
    if not model.graph.node or not model.graph.output:
        raise InputError(f"holds no ONNX graph; {HOW_TO_EXPORT}")
    try:
        onnx.load_external_data_for_model(model, str(path.parent))
    except (onnx.checker.ValidationError, OSError, ValueError) as error:
        raise InputError(f"its weights are in a file beside it, which cannot be read: {error}") from None
    return onnx.inliner.inline_local_functions(model)


def spell_out_padding(model: onnx.ModelProto) -> None:
    """PyTorch writes padding="same" in a form that ONNX Runtime refuses for a dilated convolution."""
    shapes = {tensor.name: tensor.dims[2:] for tensor in model.graph.initializer}
    for node in model.graph.node:
        given = attributes(node)
        if node.op_type == "Conv" and given.get("auto_pad", b"").startswith(b"SAME"):
            kernel = given.get("kernel_shape") or shapes.get(node.input[1], [])
            dilations = given.get("dilations", [1] * len(kernel))
            pads = [taps // 2 * dilation for taps, dilation in zip(kernel, dilations, strict=False)]
            kept = [each for each in node.attribute if each.name not in ("auto_pad", "pads")]
            del node.attribute[:]
            node.attribute.extend([*kept, helper.make_attribute("pads", 2 * pads)])


def input_shape(port: onnx.ValueInfoProto, usual_bins: int) -> tuple[int, ...]:
    """A batch whose size is open holds one frame, and an open last axis holds `usual_bins`."""
    given = [dim.dim_value for dim in port.type.tensor_type.shape.dim] or [0, 0]
    if not given[-1] and max(given[1:], default=0) <= 1:
        given[-1] = usual_bins
    shape = tuple(max(size, 1) for size in given)
    sizes = [size for size in shape[1:] or shape if size > 1]
    if len(sizes) != 1 or sizes[0] > MOST_BINS:
        raise InputError(
            f"its input '{port.name}' has the shape {list(shape)}, and an FrCN takes [batch, bins]: single "
            "magnitude frames. Export it with the four views inside the graph, and the transform outside"
        )
    if len(shape) > 1 and shape[0] > MOST_BATCH:
        raise InputError(f"its batch is fixed at {shape[0]} frames; export it with a batch of 1")
    return shape


class Graph:
    def __init__(self, path: Path, usual_bins: int) -> None:
        model = read_model(path)
        spell_out_padding(model)
        graph = model.graph
        self.constants = {tensor.name: onnx.numpy_helper.to_array(tensor) for tensor in graph.initializer}
        ports = [port for port in graph.input if port.name not in self.constants]
        if len(ports) != 1:
            raise InputError(f"has {len(ports)} inputs, and an FrCN has one: the magnitude frame")
        if ports[0].type.tensor_type.elem_type not in FLOATS:
            raise InputError(f"its input '{ports[0].name}' is not float32; export network.float()")
        self.input, self.type = ports[0].name, FLOATS[ports[0].type.tensor_type.elem_type]
        self.shape = input_shape(ports[0], usual_bins)
        self.bins = max(self.shape[1:] or self.shape)
        self.nodes, self.outputs = list(graph.node), [port.name for port in graph.output]
        self.names = [name for node in self.nodes for name in node.output if name]
        graph.output.extend(onnx.ValueInfoProto(name=name) for name in self.names if name not in self.outputs)
        options = onnxruntime.SessionOptions()
        options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
        options.intra_op_num_threads = 1
        options.log_severity_level = 4
        onnxruntime.disable_telemetry_events()
        try:
            self.session = onnxruntime.InferenceSession(
                model.SerializeToString(), options, ["CPUExecutionProvider"]
            )
        except Exception as error:  # nor have ONNX Runtime's
            raise InputError(f"ONNX Runtime cannot load it: {error}") from None

    def run(self, names: list[str], frames: np.ndarray) -> list[np.ndarray]:
        """`frames` are repeated to fill the batch."""
        batch = np.resize(frames.astype(self.type), self.shape)
        try:
            return self.session.run(names, {self.input: batch})
        except Exception as error:
            raise InputError(f"ONNX Runtime cannot run it: {error}") from None

    def tensors(self) -> dict[str, np.ndarray]:
        """All of them by name, for their shapes and for the values of those that are constant."""
        frame = np.linspace(0.1, 1, self.bins)
        found = dict(zip(self.names, self.run(self.names, frame), strict=True))
        return self.constants | found | {self.input: np.resize(frame, self.shape)}

    def rows(self, name: str, frames: np.ndarray) -> np.ndarray:
        """A tensor that has a value for each bin, for each of `frames`."""
        batch = math.prod(self.shape) // self.bins
        runs = [self.run([name], frames[first : first + batch])[0] for first in range(0, len(frames), batch)]
        return np.reshape(runs, (-1, self.bins))[: len(frames)].astype(float)

    def nodes_behind(self, output: str) -> list[NodeProto]:
        """In order, those that take the input to `output`."""
        varying, wanted, found = {self.input}, {output}, []
        for node in self.nodes:
            if varying.intersection(inputs_of(node)):
                varying.update(node.output)
        for node in reversed(self.nodes):
            if wanted.intersection(node.output) & varying:
                wanted.update(inputs_of(node))
                found.append(node)
        return found[::-1]
