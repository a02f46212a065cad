"""Contenders from audio to pitch, on a melody whose pitch is known."""

from collections.abc import Callable

import numpy as np
import parselmouth
from frcn.codegen.transform import HOP, RATE
from swift_f0 import SwiftF0

from frcn import Track, Tracker

from .timing import Contender

SECONDS = 4
TIMES = np.arange(SECONDS * RATE) / RATE
HZ = 220 * 2 ** (0.6 * np.sin(2 * TIMES))
PHASE = 2 * np.pi * np.cumsum(HZ) / RATE
AUDIO = np.sum([0.2 / k * np.sin(k * PHASE) for k in range(1, 10)], 0).astype(np.float32)
FRAMES = len(AUDIO) // HOP


def on_pitch(name: str, run: Callable[[], tuple[np.ndarray, np.ndarray]]) -> Contender:
    times, hz = run()
    missed = float(np.mean(abs(1200 * np.log2(np.maximum(hz, 1) / np.interp(times, TIMES, HZ))) > 50))
    if missed > 0.02:
        raise SystemExit(f"{name} misses the pitch on {missed:.0%} of the frames")
    return Contender("audio", name, run, FRAMES, missed)


def ours() -> list[Contender]:
    tracker, hops = Tracker(), np.split(AUDIO, FRAMES)

    def batch() -> tuple[np.ndarray, np.ndarray]:
        track = tracker.track(AUDIO)
        return track.time, track.frequency

    def streaming() -> tuple[np.ndarray, np.ndarray]:
        track = Track.joined([*map(tracker.push, hops), tracker.flush()])
        return track.time, track.frequency

    return [
        Contender("audio", "ours, front end alone", lambda: tracker.features(AUDIO), FRAMES),
        on_pitch("ours, batch", batch),
        on_pitch("ours, 160 samples a call from Python", streaming),
    ]


def peers() -> list[Contender]:
    detector, sound = SwiftF0(threads=1), parselmouth.Sound(AUDIO.astype(float), RATE)

    def swift() -> tuple[np.ndarray, np.ndarray]:
        found = detector.detect(AUDIO, RATE)
        return found.timestamps, found.pitch_hz

    def praat() -> tuple[np.ndarray, np.ndarray]:
        found = sound.to_pitch(0.01, 50, 1100)
        return found.xs(), found.selected_array["frequency"]

    return [on_pitch("SwiftF0, batch", swift), on_pitch("Praat, batch", praat)]
