"""What several test modules share."""

import os
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from frcn.codegen.board import read_board
from frcn.harness import tools
from frcn.harness.build import Cell, make
from frcn.models import open_model, options_for

ROOT = Path(__file__).parent.parent
PROGRAMS = Path(__file__).parent / "programs"
FRCN = [sys.executable, "-m", "frcn"]
SANITIZE = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
FONT = "/usr/share/sounds/sf2/FluidR3_GM.sf2"
STRICT = ["-Wall", "-Wextra", "-Werror"]


def need(*names):
    """The first tool's path. A missing tool skips the test on a laptop, and fails it in CI."""
    for name in names:
        if not tools.find(name):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return tools.find(names[0])


def need_board(name):
    need(*(tool for tool, purpose in tools.needed_by(read_board(name)).items() if purpose != "flash"))


def data(*parts):
    if not os.environ.get("FRCN_DATA"):
        pytest.skip("needs the recordings in the folder named by FRCN_DATA")
    return Path(os.environ["FRCN_DATA"], *parts)


def run(*command, status=0, **options):
    """With `status` None, any exit status will do."""
    options = {"text": not isinstance(options.get("input"), bytes), "timeout": 240} | options
    done = subprocess.run([*map(str, command)], capture_output=True, **options)
    assert status in (None, done.returncode), f"{done.stdout[-3000:]}\n{done.stderr[-3000:]}"
    return done


def frcn(*words, **options):
    return run(*FRCN, *words, **options)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def built(board, model="nano", width="int8", arith=None):
    need_board(board)
    found = read_board(board)
    return make(Cell(found, str(model), options_for(found, open_model(model), width, arith)))


def tone(hz, seconds=0.5, rate=16000, level=0.3):
    """Harmonics that fall by 6 dB an octave, up to 7 kHz or the Nyquist frequency, with `level` as peak."""
    time = np.arange(round(seconds * rate)) / rate
    numbers = [k for k in range(1, 13) if k * hz < min(7000, 0.45 * rate)]
    samples = sum(np.sin(2 * np.pi * k * hz * time) / k for k in numbers)
    return (level * samples / abs(samples).max()).astype(np.float32)


def cents(found, expected):
    return abs(1200 * np.log2(np.asarray(found, float) / expected))


def random_network(config, seed=0):
    """Every parameter and statistic is random, so that none can be ignored unnoticed."""
    import torch

    from frcn.training import Network

    torch.manual_seed(seed)
    network = Network(config).eval()
    with torch.no_grad():
        for name, tensor in network.state_dict().items():
            if name.endswith(("norm.weight", "running_var", "views.gains")):
                tensor.uniform_(0.5, 1.5)
            elif name.endswith(("bias", "running_mean", "stem.weight")):
                tensor.normal_(0, 0.2)
    return network


def random_checkpoint(path, config, seed=0):
    from frcn.training import save

    save(random_network(config, seed), path)
    return path
