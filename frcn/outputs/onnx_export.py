"""The folded network as an ONNX graph: frames in, logits and voicing out."""

from typing import Any

import numpy as np
import onnx
from onnx import helper, numpy_helper

from ..codegen.model.config import LEVEL_FLOOR, RMS_EPSILON
from ..codegen.model.fold import Affine, Folded, LowRank

OPSET, IR_VERSION = 17, 8


class Graph:
    def __init__(self) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[onnx.TensorProto] = []

    def name_of(self, value: str | float | np.ndarray | list[int]) -> str:
        """Lists are shapes or axes; other numbers are float32."""
        if isinstance(value, str):
            return value
        array = np.asarray(value, np.int64 if isinstance(value, list) else np.float32)
        self.constants.append(numpy_helper.from_array(array, f"constant{len(self.constants)}"))
        return self.constants[-1].name

    def __call__(
        self,
        operator: str,
        *inputs: str | float | np.ndarray | list[int],
        output: str = "",
        **attributes: Any,
    ) -> str:
        output = output or f"{operator.lower()}{len(self.nodes)}"
        self.nodes.append(
            helper.make_node(operator, list(map(self.name_of, inputs)), [output], output, **attributes)
        )
        return output

    def convolve(self, x: str, weight: np.ndarray, dilation: int = 1, *bias: np.ndarray) -> str:
        taps = weight.shape[2]
        return self(
            "Conv",
            x,
            weight,
            *bias,
            dilations=[dilation],
            pads=[taps // 2 * dilation] * 2,
            kernel_shape=[taps],
        )

    def over_rms(self, x: str, axis: int, epsilon: float) -> str:
        return self(
            "Div", x, self("Sqrt", self("Add", self("ReduceMean", self("Mul", x, x), axes=[axis]), epsilon))
        )

    def scaled(self, x: str, norm: Affine) -> str:
        return self("Add", self("Mul", x, norm.gain[:, None]), norm.shift[:, None])

    def silu(self, x: str) -> str:
        return self("Mul", x, self("Sigmoid", x))


def to_onnx(model: Folded, batch: int | None = None) -> bytes:
    """With `batch`, shapes are fixed, which some runtimes need and most run faster."""
    op, config = Graph(), model.config
    bins = config.transform.bins
    x = op("Reshape", "frames", [-1, 1, bins])
    compressed = op("Log", op("Add", op("Mul", x, model.alpha), 1.0))
    over_sum = op("Div", x, op("Add", op("ReduceSum", x, [2]), LEVEL_FLOOR * bins))
    views = op("Concat", x, compressed, over_sum, op.over_rms(x, 2, LEVEL_FLOOR**2), axis=1)
    x = op.convolve(op.scaled(views, model.views), model.stem, 1, model.stem_bias)
    for block in model.blocks:
        if isinstance(block, LowRank):
            z = op.convolve(op.over_rms(x, 1, RMS_EPSILON), block.b, block.dilation)
            z = op.over_rms(z, 1, RMS_EPSILON) if config.inner_norm else z
            y = op.silu(op.convolve(z, block.a, 1, block.bias))
        else:
            y = op.scaled(op.silu(op.convolve(x, block.conv, block.dilation)), block.norm)
        x = op("Add", y, op("Mul", x, config.residual))
    logits = op.convolve(x, model.pitch[None, :, None])
    op("Reshape", logits, [-1, bins], output="logits")
    posterior = op("Softmax", logits, axis=2)
    sums = [op("ReduceSum", op("Mul", rows, posterior), [2], keepdims=0) for rows in (x, posterior)]
    summary = op("Concat", op("ReduceMean", x, axes=[2], keepdims=0), *sums, axis=1)
    hidden = op("Relu", op("Gemm", summary, model.hidden.T, model.hidden_bias))
    op(
        "Reshape",
        op("Gemm", hidden, model.voicing[:, None], np.array([model.voicing_bias])),
        [-1],
        output="voicing",
    )

    def port(name: str, *shape: int) -> onnx.ValueInfoProto:
        return helper.make_tensor_value_info(
            name, onnx.TensorProto.FLOAT, [batch or "frames_in_batch", *shape]
        )

    graph = helper.make_graph(
        op.nodes, "frcn", [port("frames", bins)], [port("logits", bins), port("voicing")], op.constants
    )
    exported = helper.make_model(
        graph, opset_imports=[helper.make_opsetid("", OPSET)], ir_version=IR_VERSION, producer_name="frcn"
    )
    onnx.checker.check_model(exported)
    return onnx.shape_inference.infer_shapes(exported).SerializeToString()
