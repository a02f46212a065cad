import json
import sys

import numpy as np
import pytest
from support import ROOT, run

from bench.timing import checked


@pytest.mark.slow
def test_every_contender_is_checked_and_reported(tmp_path):
    outputs = ["--json", tmp_path / "bench.json", "--chart", tmp_path / "chart.png"]
    done = run(sys.executable, "-m", "bench", "--quick", "--rounds", 1, *outputs, cwd=ROOT)
    rows = json.loads((tmp_path / "bench.json").read_text())["rows"]
    for peer in (
        "naive C",
        "OpenBLAS",
        "ONNX Runtime, int8",
        "OpenVINO",
        "PyTorch",
        "emx",
        "SwiftF0",
        "Praat",
        "aubio",
    ):
        assert any(peer in row["name"] and row["us"] > 0 for row in rows)
    assert "Measured natively" in done.stdout and (tmp_path / "chart.png").stat().st_size


def test_a_contender_with_wrong_output_is_not_timed():
    with pytest.raises(SystemExit, match="off by"):
        checked("lowrank", "wrong", lambda: np.full((1, 3), 1.001), np.ones((1, 3)), 1e-4)
