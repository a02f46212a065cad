"""Contenders from audio to pitch, on a melody whose pitch is known."""

from collections.abc import Callable

import aubio
import numpy as np
import parselmouth
from swift_f0 import SwiftF0

from frcn import Track, Tracker
from frcn.codegen.model.transform import HOP, RATE

from .timing import Contender

SECONDS = 4
TIMES = np.arange(SECONDS * RATE) / RATE
HZ = 220 * 2 ** (0.6 * np.sin(2 * TIMES))
PHASE = 2 * np.pi * np.cumsum(HZ) / RATE
AUDIO = np.sum([0.2 / k * np.sin(k * PHASE) for k in range(1, 10)], 0).astype(np.float32)
FRAMES = len(AUDIO) // HOP
HOPS = np.split(AUDIO, FRAMES)
YIN_WINDOW = 1024


def on_pitch(name: str, run: Callable[[], tuple[np.ndarray, np.ndarray]]) -> Contender:
    times, hz = run()
    missed = float(np.mean(abs(1200 * np.log2(np.maximum(hz, 1) / np.interp(times, TIMES, HZ))) > 50))
    if missed > 0.02:
        raise SystemExit(f"{name} misses the pitch on {missed:.0%} of the frames")
    return Contender("audio", name, run, FRAMES, missed)


def streaming(model: str) -> Contender:
    tracker = Tracker(model)

    def run() -> tuple[np.ndarray, np.ndarray]:
        track = Track.joined([*map(tracker.push, HOPS), tracker.flush()])
        return track.time, track.frequency

    return on_pitch(f"ours, {model}, 160 samples a call from Python", run)


def ours() -> list[Contender]:
    tracker, faint = Tracker(), AUDIO / 10_000

    def batch() -> tuple[np.ndarray, np.ndarray]:
        track = tracker.track(AUDIO)
        return track.time, track.frequency

    return [
        Contender("audio", "ours, front end alone", lambda: tracker.features(AUDIO), FRAMES),
        on_pitch("ours, batch", batch),
        Contender("audio", "ours, batch, under the silence gate", lambda: tracker.track(faint), FRAMES),
        *map(streaming, ("lowrank", "nano", "live", "pico")),
    ]


def peers() -> list[Contender]:
    detector, sound = SwiftF0(threads=1), parselmouth.Sound(AUDIO.astype(float), RATE)
    yinfast = aubio.pitch("yinfast", YIN_WINDOW, HOP, RATE)

    def swift() -> tuple[np.ndarray, np.ndarray]:
        found = detector.detect(AUDIO, RATE)
        return found.timestamps, found.pitch_hz

    def praat() -> tuple[np.ndarray, np.ndarray]:
        found = sound.to_pitch(0.01, 50, 1100)
        return found.xs(), found.selected_array["frequency"]

    def yin() -> tuple[np.ndarray, np.ndarray]:
        hz = np.array([yinfast(hop)[0] for hop in HOPS])
        # It compares the older half of its window with what follows.
        return (HOP * np.arange(1, FRAMES + 1) - 0.75 * YIN_WINDOW) / RATE, hz

    return [
        on_pitch("SwiftF0, batch", swift),
        on_pitch("Praat, batch", praat),
        on_pitch("aubio's yinfast, 160 samples a call from Python", yin),
    ]
