"""A contour over its spectrogram, gathered from a stream in bounded memory."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..codegen.base.files import replacing
from ..codegen.model.transform import RATE, Transform, spectra
from ..inputs.samples import Resampler
from .track import Track

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_COLUMNS = 4000
RANGE_DB = 70
DRAWING = threading.Lock()  # Matplotlib is not thread-safe


class Picture:
    """Keeps every `stride`th frame, and doubles the stride whenever that is too many."""

    def __init__(self, transform: Transform, rate: float = RATE) -> None:
        self.transform, self.stride = transform, 1
        self.samples, self.next_frame = np.zeros(transform.window - transform.ahead, np.float32), 0
        self.resampler = None if rate == RATE else Resampler(rate)
        self.columns: dict[int, np.ndarray] = {}
        self.pitches: dict[int, float] = {}

    def add(self, samples: np.ndarray, track: Track) -> None:
        """The next samples, at the picture's rate, and the next frames. They need not be in step."""
        self.gather(self.resampler.push(samples) if self.resampler else samples, track)

    def gather(self, samples: np.ndarray, track: Track) -> None:
        window, hop = self.transform.window, self.transform.hop
        self.samples = np.concatenate([self.samples, samples])
        count = max(0, (len(self.samples) - window) // hop + 1)
        if kept := [i for i in range(count) if (self.next_frame + i) % self.stride == 0]:
            frames = abs(spectra(self.transform, np.stack([self.samples[i * hop :][:window] for i in kept])))
            self.columns |= {self.next_frame + i: frame.copy() for i, frame in zip(kept, frames, strict=True)}
        self.samples, self.next_frame = self.samples[count * hop :], self.next_frame + count
        indices, hz = (
            np.rint(track.time * RATE / hop).astype(int),
            np.where(track.voiced, track.frequency, np.nan),
        )
        self.pitches |= {
            i: f for i, f in zip(indices.tolist(), hz.tolist(), strict=True) if i % self.stride == 0
        }
        while len(self.columns) > MOST_COLUMNS:
            self.stride *= 2
            self.columns = {i: column for i, column in self.columns.items() if i % self.stride == 0}
            self.pitches = {i: pitch for i, pitch in self.pitches.items() if i % self.stride == 0}

    def save(self, path: Path, title: str, draw: Callable[["Axes"], None] | None = None) -> None:
        """`draw` may add to the axes, where x is seconds and y is `transform.position` of Hz."""
        from matplotlib.figure import Figure  # takes longer to import than a short clip takes to track

        transform, step = self.transform, self.stride * self.transform.hop / RATE
        if self.resampler:
            self.gather(self.resampler.flush(), Track())
        self.gather(np.zeros(transform.ahead, np.float32), Track())
        level = 20 * np.log10(np.stack(list(self.columns.values()), 1) + 1e-9)
        top, ticks = max(level.max(), -60), 55 * 2 ** np.arange(-1.0, 8)
        ticks = ticks[(ticks >= transform.fmin) & (ticks <= transform.hz(transform.bins))]
        with DRAWING, replacing(path) as scratch:
            figure = Figure((12, 5), layout="constrained")
            axes = figure.subplots()
            extent = (-step / 2, step * (level.shape[1] - 0.5), -0.5, transform.bins - 0.5)
            image = axes.imshow(
                level, "magma", aspect="auto", origin="lower", extent=extent, vmin=top - RANGE_DB, vmax=top
            )
            times = np.array(list(self.pitches)) * transform.hop / RATE
            hz = np.array(list(self.pitches.values()))
            axes.plot(times, transform.position(hz), ".", color="#00e5ff", markersize=2.5)
            axes.set_yticks(transform.position(ticks), [f"{tick:g}" for tick in ticks])
            axes.set(xlim=extent[:2], ylim=extent[2:])
            if draw:
                draw(axes)
            axes.set(xlabel="Time (s)", ylabel="Frequency (Hz)")
            axes.set_title("".join(c if c.isprintable() else "?" for c in title), parse_math=False)
            figure.colorbar(image, label="Level (dBFS)", pad=0.01)
            figure.savefig(scratch, format="png", dpi=110)
