"""Our kernels against baselines and peers, in one run on one thread: python -m bench."""

import os
import sys

from frcn.native.compiler import cpu_flags

# All of this has to be in place before the libraries load.
os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "ORT_DISABLE_TELEMETRY": "1"}
if "avx512bw" in cpu_flags():
    os.environ.setdefault("OPENBLAS_CORETYPE", "SkylakeX")  # older releases give Zen 4 their AVX2 kernels
sys.modules["openvino_telemetry"] = None  # type: ignore[assignment]  # or each import is reported to Intel
