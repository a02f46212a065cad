"""Audio files and arrays of any kind to 16 kHz mono float32, a block at a time."""

from pathlib import Path

import numpy as np
import soundfile
import soxr


def read_audio(path: Path, channel: int | None = None) -> np.ndarray:
    x, rate = soundfile.read(path, dtype="float32", always_2d=True)
    x = x.mean(1) if channel is None else x[:, channel]
    return x if rate == 16000 else soxr.resample(x, rate, 16000)
