"""Fits frcn's transform to the frames that a user's own front end made of one recording."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..codegen.base.errors import InputError
from ..codegen.model.transform import RATE, Transform, spectra, windows
from ..inputs.audio import read_audio

MOST_FRAMES = 1000
SEARCHED_FRAMES = 150
LEAST_FRAMES = 50
GAMMAS = (2, 50)  # the range of Transform's
CLOSE_FIT = 0.15  # a bin whose own mismatch is larger takes its gain from its neighbours


@dataclass(frozen=True)
class Sample:
    samples: np.ndarray
    frames: np.ndarray  # theirs, with the bins last


@dataclass(frozen=True)
class Fit:
    transform: Transform
    gains: np.ndarray
    ours: np.ndarray  # before the gains
    theirs: np.ndarray

    @property
    def mismatch(self) -> float:
        """What is left, as a share of their frames' root mean square."""
        return float(np.linalg.norm(self.ours * self.gains - self.theirs) / np.linalg.norm(self.theirs))


def read_frames(path: Path) -> np.ndarray:
    try:
        frames = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError):
        frames = None
    if not isinstance(frames, np.ndarray):
        raise InputError("not one array of numbers; write the frames with numpy.save")
    frames = frames.squeeze()
    if frames.ndim != 2 or frames.dtype.kind not in "fc":
        raise InputError(f"holds {frames.dtype} of shape {frames.shape}, and not floats over frames and bins")
    frames = abs(frames) if frames.dtype.kind == "c" else frames
    if not np.isfinite(frames).all() or (frames < 0).any():
        raise InputError("must hold magnitudes, which are finite and never negative; these may be in dB")
    return frames


def read_sample(take: Path, path: Path, transform: Transform) -> Sample:
    samples = read_audio(take)
    count, bins = len(samples) / transform.hop, transform.bins
    if count < LEAST_FRAMES or not np.ptp(samples):
        raise InputError(f"{take}: too short or silent; use a few seconds of sound that reaches every bin")
    try:
        frames = read_frames(path)
        if bins not in frames.shape:
            raise InputError(f"has the shape {frames.shape}, but the network takes {bins} bins")
        # Where both axes have that size, nnAudio's and librosa's order is taken: the bins first.
        frames = frames.T if len(frames) == bins else frames
        if abs(len(frames) - count) > 2:
            raise InputError(
                f"has {len(frames)} frames, but {take} has {count:.0f}: they must be centred, and "
                f"{1000 * transform.hop / RATE:g} ms apart"
            )
        if not frames.any():
            raise InputError("holds only zeros")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Sample(samples, frames)


def fit_gains(sample: Sample, transform: Transform, most_frames: int = MOST_FRAMES) -> Fit:
    """By each bin's energy. Least squares would shrink the bins that nnAudio's resampling shifts in time."""
    framed = windows(transform, sample.samples)
    count = min(len(framed), len(sample.frames))
    edge = min(transform.window // transform.hop, count // 4)  # where the two may pad differently
    chosen = np.unique(np.linspace(edge, count - 1 - edge, most_frames).astype(int))
    ours, theirs = abs(spectra(transform, framed[chosen].astype(float))), sample.frames[chosen].astype(float)
    sizes = np.maximum(np.linalg.norm([ours, theirs], axis=1), 1e-30)
    gains = sizes[1] / sizes[0]
    close = np.linalg.norm(ours * gains - theirs, axis=0) < CLOSE_FIT * sizes[1]
    reach = transform.bins_per_octave // 2
    around = [np.median(gains[max(0, bin_ - reach) : bin_ + reach + 1]) for bin_ in range(transform.bins)]
    return Fit(transform, np.where(close, gains, around), ours, theirs)


def with_best_gamma(sample: Sample, transform: Transform) -> Transform:
    """Gamma sets the windows' lengths, which no gain can make up for."""

    def mismatch(gamma: float) -> float:
        return fit_gains(sample, replace(transform, gamma=gamma), SEARCHED_FRAMES).mismatch

    best, reach = transform.gamma, GAMMAS[1] / GAMMAS[0]
    for _ in range(3):
        tried = np.clip(best * np.geomspace(1 / reach, reach, 11), *GAMMAS)
        best = min({float(f"{gamma:.2g}") for gamma in tried}, key=mismatch)
        reach **= 1 / 5
    return replace(transform, gamma=best)
