"""Pitch tracking from Python, by the generated C."""

import copy
import ctypes
import threading
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .codegen.board import read_board
from .codegen.checkpoint import DEFAULT_MODEL
from .codegen.errors import InputError
from .codegen.options import DEFAULT_WIDTH
from .codegen.transform import HOP, RATE, padded_for_frames
from .inputs.samples import Resampler, as_mono, check_rate
from .native.library import Library, library_file
from .native.models import open_model, options_for
from .outputs.track import PITCH as PITCH
from .outputs.track import PITCH_BYTES, Track

FLOAT32 = np.dtype(np.float32)
BLOCK = 256 * HOP  # samples in one call to C, after which Python can act on Ctrl-C

load_library = cache(Library)


class Tracker:
    """A compiled model, and one stream for `push` and `flush`. The other methods keep no state."""

    def __init__(
        self,
        model: str | Path = DEFAULT_MODEL,
        width: str = DEFAULT_WIDTH,
        arith: str | None = None,
        *,
        policy: str = "nf",
        rate: float = RATE,
        fmin: float | None = None,
        fmax: float | None = None,
        lag: int | None = None,
        threshold: float | None = None,
    ) -> None:
        """`rate` is that of `push`. `lag` is the number of later frames that smooth each result."""
        checkpoint = open_model(model)
        options = options_for(read_board("host"), checkpoint, width, arith, policy)
        self.width, self.arith, self.transform = width, options.arith, checkpoint.config.transform
        self.hop = self.transform.hop
        self._library = load_library(library_file(checkpoint, options))
        self._options = self._library.c.frcn_defaults()
        if lag is not None and lag not in range(self._library.max_lag + 1):
            raise InputError(f"lag must be a whole number from 0 to {self._library.max_lag}, not {lag!r}")
        if threshold is not None and not 0 <= threshold <= 1:
            raise InputError(f"threshold must be from 0 to 1, not {threshold!r}")
        for name, value in (
            ("fmin", fmin),
            ("fmax", fmax),
            ("lag", lag and int(lag)),
            ("threshold", threshold),
        ):
            if value is not None:
                setattr(self._options, name, value)
        self._start(rate)

    def _start(self, rate: float) -> None:
        check_rate(rate)
        self._resampler = None if rate == RATE else Resampler(rate)
        self._state, self._lock = self._library.new_state(), threading.Lock()
        self._pitches = ctypes.create_string_buffer(
            PITCH_BYTES * (BLOCK // self.hop + self._library.flush_pitches)
        )
        self._written = memoryview(self._pitches)
        self._push = self._library.c.frcn_push_block
        if self._options.fmin < 0 or self._library.c.frcn_init(self._state, ctypes.byref(self._options)):
            model = self._library.c.frcn_defaults()
            raise InputError(
                f"fmin {self._options.fmin:g} to fmax {self._options.fmax:g} is not a range of Hz that "
                f"overlaps the model's, {model.fmin:g} to {model.fmax:g}"
            )

    def stream(self, rate: float = RATE) -> "Tracker":
        """Another tracker with these settings and a new stream of its own."""
        other = copy.copy(self)
        other._start(rate)
        return other

    def _run(self, samples: np.ndarray) -> bytes:
        if len(samples) > BLOCK:
            return b"".join(self._run(samples[at : at + BLOCK]) for at in range(0, len(samples), BLOCK))
        count = self._push(self._state, samples.tobytes(), len(samples), self._pitches)
        return self._written[: count * PITCH_BYTES].tobytes()

    def push(self, samples: ArrayLike) -> Track:
        """Take the stream's next samples, any number of them, and return the frames now known."""
        with self._lock:
            if self._resampler:
                return Track(self._run(self._resampler.push(as_mono(samples))), self.hop)
            if type(samples) is np.ndarray and samples.dtype is FLOAT32 and samples.ndim == 1:
                return Track(self._run(samples), self.hop)
            return Track(self._run(as_mono(samples)), self.hop)

    def flush(self) -> Track:
        """End the stream and return its last frames. The next `push` starts a new one."""
        with self._lock:
            rest = self._run(self._resampler.flush()) if self._resampler else b""
            count = self._library.c.frcn_flush(self._state, self._pitches)
            return Track(rest + self._written[: count * PITCH_BYTES].tobytes(), self.hop)

    def track(self, samples: ArrayLike, rate: float = RATE) -> Track:
        """A whole recording, as (samples,) or (samples, channels)."""
        stream = self.stream(rate)
        return Track.joined([stream.push(samples), stream.flush()])

    def features(self, samples: ArrayLike) -> NDArray[np.float32]:
        """The front end's frames for 16 kHz samples, as (frames, bins)."""
        mono = as_mono(samples)
        padded = padded_for_frames(self.transform, mono)
        frames = np.empty((-(-len(mono) // self.hop), self.transform.bins), np.float32)
        state = self._library.new_state()
        self._library.c.frcn_each_features(state, padded.ctypes, len(frames), frames.ctypes)
        return frames

    def outputs(self, frames: ArrayLike) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """The network's pitch logits (frames, bins) and voicing logits (frames,)."""
        rows = np.ascontiguousarray(frames, np.float32)
        if rows.ndim != 2 or rows.shape[1] != self.transform.bins:
            raise InputError(f"frames must have the shape (n, {self.transform.bins}), not {rows.shape}")
        if rows.size and not 0 <= rows.min() <= rows.max() < np.inf:
            raise InputError("frames are magnitudes, so they must be finite and not negative")
        logits, voicing = np.empty_like(rows), np.empty(len(rows), np.float32)
        state = self._library.new_state()
        self._library.c.frcn_each_logits(state, rows.ctypes, len(rows), logits.ctypes, voicing.ctypes)
        return logits, voicing

    def logits(self, frames: ArrayLike) -> NDArray[np.float32]:
        """The network's pitch logits, as (frames, bins)."""
        return self.outputs(frames)[0]


@cache
def default_tracker() -> Tracker:
    return Tracker()


def track(samples: ArrayLike, rate: float = RATE) -> Track:
    """Track a whole recording with the default model. `Tracker` has the other choices."""
    return default_tracker().track(samples, rate)
