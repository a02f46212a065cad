"""What each path costs beyond its latency: installed size, peak memory, and time to the first result."""

import re
import subprocess
import sys
import time
from importlib import metadata
from pathlib import Path

from frcn.codegen.board import read_board
from frcn.codegen.generate import generate, write_folder
from frcn.codegen.options import DEFAULT_WIDTH
from frcn.models import options_for
from frcn.native.compiler import compiler
from frcn.native.library import host_kernel, library_file
from frcn.native.targets import best_target

from .runtimes import OPENVINO_SETTINGS, exported
from .subject import Subject

PROGRAM = Path(__file__).with_name("first_result.c")
FRAME = "__import__('numpy').zeros((1, 269), 'f4')"
SCRIPTS = {
    "onnxruntime": f"import onnxruntime; onnxruntime.InferenceSession(onnx).run(None, {{'frames': {FRAME}}})",
    "openvino": "sys.modules['openvino_telemetry'] = None; import openvino\n"
    f"openvino.Core().compile_model(onnx, 'CPU', {OPENVINO_SETTINGS})({FRAME})",
    "torch": "import torch; from frcn.training import load; load()(torch.zeros(1, 269))",
}
NAMES = {"onnxruntime": "ONNX Runtime, fp32", "openvino": "OpenVINO", "torch": "PyTorch, eager"}


def package_bytes(name: str) -> int:
    """The package alone, without Python and what it depends on."""
    return sum(file.size or 0 for file in metadata.files(name) or [])


def cost(command: list[str], size: int) -> dict[str, float]:
    """From the start of the process to its end, which follows its first result. The best of three."""
    runs = []
    for _ in range(3):
        start = time.perf_counter()
        status = subprocess.run(command, check=True, capture_output=True, text=True).stdout
        runs.append((time.perf_counter() - start, int(re.findall(r"VmHWM:\s*(\d+)", status)[0])))
    seconds, peak_kib = min(runs)
    return {"installed_mb": size / 1e6, "peak_mb": peak_kib * 1024 / 1e6, "first_result_ms": 1e3 * seconds}


def c_program(library: Path, *flags: str) -> dict[str, float]:
    program = library.with_suffix(".exe")
    subprocess.run([*compiler(), *flags, str(PROGRAM), str(library), "-o", str(program)], check=True)
    linked = subprocess.run(["ldd", str(library)], check=True, capture_output=True, text=True).stdout
    needed = re.findall(r"=> (\S*lib(?:openblas|gfortran|quadmath)\S*)", linked)
    return cost([str(program)], sum(Path(path).stat().st_size for path in (library, *needed)))


def deployment(subject: Subject) -> dict[str, dict[str, float]]:
    """Needs the libraries that the subject's baselines have built."""
    options, folder = options_for(read_board("host"), subject.checkpoint, DEFAULT_WIDTH, None), subject.folder
    write_folder(generate(subject.checkpoint, options, [host_kernel(options, best_target())]), folder / "c")
    (folder / "ours.so").write_bytes(library_file(subject.checkpoint, options).read_bytes())
    costs = {
        "ours, with the front end": c_program(folder / "ours.so", f"-I{folder / 'c'}"),
        "naive C": c_program(folder / "naive.so", "-DBASELINE"),
        "im2col and OpenBLAS": c_program(folder / "blas.so", "-DBASELINE"),
    }
    for package, script in SCRIPTS.items():
        whole = f"import sys; onnx = sys.argv[1]; {script}; print(open('/proc/self/status').read())"
        costs[NAMES[package]] = cost(
            [sys.executable, "-c", whole, str(exported(subject))], package_bytes(package)
        )
    return costs
