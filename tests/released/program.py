"""Tracks a vibrato between two stretches of noise with the checkpoint named, and prints JSON."""

import json
import sys

import numpy as np

import frcn
from frcn.audio import read_audio
from frcn.codegen.checkpoint import read_checkpoint
from frcn.codegen.errors import InputError
from frcn.library import library_file
from frcn.metrics import scores
from frcn.models import open_model

assert InputError is frcn.InputError and all(map(callable, (read_audio, library_file, scores)))
assert open_model(sys.argv[1]).digest == read_checkpoint(sys.argv[1]).digest

time = np.arange(12800) / 16000
hz = 220 * 2 ** (0.04 * np.sin(2 * np.pi * 4 * time))
tone = sum(0.2 / k * np.sin(2 * np.pi * k * np.cumsum(hz) / 16000) for k in range(1, 7))
samples = tone * (abs(time - 0.4) < 0.25) + np.random.RandomState(0).normal(0, 0.01, len(time))

tracker = frcn.Tracker(sys.argv[1], "fp32", "float", policy="nf", rate=16000, fmin=None, lag=4, threshold=0.5)
track = tracker.track(samples, 16000)
live = tracker.stream(16000)
pushed = frcn.Track.joined([*map(live.push, np.array_split(samples, 7)), live.flush()])
assert len(pushed) == len(track) and np.array_equal(pushed.frequency, track.frequency)
frames = tracker.features(samples)
logits, voicing = tracker.outputs(frames)
results = {
    "time": track.time,
    "true_hz": hz[::160],
    "frequency": track.frequency,
    "confidence": track.confidence,
    "voiced": track.voiced,
    "frame": frames[40],
    "logits": tracker.logits(frames)[40],
    "voicing": voicing,
}
rows = (f'"{name}": {json.dumps(row.astype(float).round(5).tolist())}' for name, row in results.items())
print("{\n" + ",\n".join(rows) + "\n}")
