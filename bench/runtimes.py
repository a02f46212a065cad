"""Contenders that are inference runtimes, each with fixed shapes, one thread and reused buffers."""

import logging
from pathlib import Path

import numpy as np
import onnxruntime
import openvino
import torch
from onnxruntime import quantization

from frcn.cli import main
from frcn.training import load

from .subject import Subject
from .timing import Contender

OPENVINO_SETTINGS = {
    "INFERENCE_NUM_THREADS": 1,
    "PERFORMANCE_HINT": "LATENCY",
    "INFERENCE_PRECISION_HINT": "f32",
    "ENABLE_CPU_PINNING": False,
}


def exported(subject: Subject) -> Path:
    path = subject.folder / "model.onnx"
    if not path.exists() and main(["export", subject.model, "--output", str(path), "--batch", "1"]):
        raise SystemExit(2)
    return path


class Calibration(quantization.CalibrationDataReader):
    def __init__(self, frames: np.ndarray) -> None:
        self.feeds = ({"frames": frame[None]} for frame in frames)

    def get_next(self) -> dict[str, np.ndarray] | None:
        return next(self.feeds, None)


def onnx_runtime(subject: Subject, int8: bool) -> Contender:
    path = exported(subject)
    if int8:  # static scales, and the convolutions only
        logging.disable(logging.WARNING)
        source, path = path, subject.folder / "int8.onnx"
        settings = {"per_channel": True, "op_types_to_quantize": ["Conv"]}
        unsigned = quantization.QuantType.QUInt8
        quantization.quantize_static(
            source, path, Calibration(subject.frames), activation_type=unsigned, **settings
        )
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    session = onnxruntime.InferenceSession(path, options, ["CPUExecutionProvider"])
    logits, bindings = np.empty_like(subject.frames), []
    for frame, row in zip(subject.frames, logits, strict=True):
        bindings.append(binding := session.io_binding())
        binding.bind_cpu_input("frames", frame[None])
        binding.bind_output("logits", "cpu", 0, np.float32, (1, len(row)), row.ctypes.data)
        binding.bind_output("voicing")

    def run() -> np.ndarray:
        for binding in bindings:
            session.run_with_iobinding(binding)
        return logits

    if not int8:
        return subject.contender("ONNX Runtime, fp32", run)
    # Its logits are far off, and the error is reported, so it is held to finding the pitch.
    if np.mean(abs(run().argmax(1) - subject.logits().argmax(1)) <= 1) < 0.9:
        raise SystemExit(f"{subject.name}, ONNX Runtime, int8: it loses the pitch")
    return subject.contender("ONNX Runtime, int8", run, tolerance=2)


def open_vino(subject: Subject) -> Contender:
    request = (
        openvino.Core().compile_model(exported(subject), "CPU", OPENVINO_SETTINGS).create_infer_request()
    )
    given, found = request.get_input_tensor().data, request.get_tensor("logits").data
    logits = np.empty_like(subject.frames)

    def run() -> np.ndarray:
        for index, frame in enumerate(subject.frames):
            given[0] = frame
            request.infer(share_outputs=True)
            logits[index] = found[0]
        return logits

    return subject.contender("OpenVINO", run)


def pytorch(subject: Subject) -> Contender:
    torch.set_num_threads(1)
    network, frames = load(subject.model), torch.from_numpy(subject.frames).split(1)

    @torch.inference_mode()
    def run() -> np.ndarray:
        return torch.cat([network(frame)[0] for frame in frames]).numpy()

    return subject.contender("PyTorch, eager", run)
