"""The folded network as an ONNX graph: frames in, logits and voicing out."""

from typing import Any

import numpy as np
import onnx
from onnx import helper, numpy_helper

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

    def rms(self, x: str, axis: int, epsilon: float) -> str:
        return self("Sqrt", self("Add", self("ReduceMean", self("Mul", x, x), axes=[axis]), epsilon))

    def rms_norm(self, x: str, epsilon: float) -> str:
        return self("Div", x, self.rms(x, 1, epsilon))

    def over(self, x: str, divisor: str, added: float, least: float) -> str:
        divisor = self("Add", divisor, added) if added else divisor
        return self("Div", x, self("Max", divisor, least) if least else divisor)

    def scaled(self, x: str, norm: Affine) -> str:
        return self("Add", self("Mul", x, norm.gain[:, None]), norm.shift[:, None])

    def silu(self, x: str) -> str:
        return self("Mul", x, self("Sigmoid", x))


def to_onnx(model: Folded, batch: int | None = None) -> bytes:
    """With `batch`, shapes are fixed, which some runtimes need and most run faster."""
    op, config = Graph(), model.config
    bins, epsilons = config.transform.bins, config.epsilons
    x = op("Reshape", "frames", [-1, 1, bins])
    x = op("Mul", x, model.gains) if config.bin_gains else x
    compressed = op("Log", op("Add", op("Mul", x, model.alpha), 1.0))
    over_sum = op.over(x, op("ReduceSum", x, [2]), epsilons.mean * bins, epsilons.least_mean * bins)
    over_rms = op.over(x, op.rms(x, 2, epsilons.mean_square), epsilons.rms, epsilons.least_rms)
    views = op("Concat", x, compressed, over_sum, over_rms, axis=1)
    x = op.convolve(op.scaled(views, model.views), model.stem, 1, model.stem_bias)
    for block in model.blocks:
        bias = [block.conv_bias] * config.conv_bias
        if isinstance(block, LowRank):
            z = op.convolve(op.rms_norm(x, epsilons.norm), block.b, block.dilation, *bias)
            z = op.rms_norm(z, epsilons.inner_norm) if config.inner_norm else z
            y = op.silu(op.convolve(z, block.a, 1, block.bias))
        else:
            y = op.scaled(op.silu(op.convolve(x, block.conv, block.dilation, *bias)), block.norm)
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
