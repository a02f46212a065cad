"""Prints what each checkpoint makes of a phrase with pauses, noise and a second voice."""

import json
import sys
from pathlib import Path

import numpy as np

import frcn

time = np.arange(32000) / 16000
turns = np.cumsum(np.where(time < 1, 110, 310) * 2 ** (np.sin(31 * time) / 30)) / 16000
voice = (
    sum(np.sin(2 * np.pi * k * turns) / k for k in range(1, 10)) * np.sin(2 * np.pi * time).clip(-0.2) ** 2
)
samples = 0.3 * voice + 0.01 * np.sin(1100 * time) + np.random.RandomState(0).normal(0, 0.01, len(time))
samples[:1600] = 0
found = {}
for path in map(Path, sys.argv[1:]):
    track = frcn.Tracker(path, "fp32").track(samples, 16000)
    found[path.parent.name] = np.c_[track.frequency, track.confidence][::4].astype(float).round(4).tolist()
print(json.dumps(found))
