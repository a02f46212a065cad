"""Pitch tracking from Python, by the generated C."""

import contextlib
import copy
import ctypes
import hashlib
import math
import threading
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy import ndarray
from numpy.typing import ArrayLike, NDArray

from .codegen.base.errors import InputError
from .codegen.base.sources import library_files
from .codegen.board import read_board
from .codegen.model.checkpoint import DEFAULT_MODEL, Checkpoint, shipped_models
from .codegen.model.transform import HOP, RATE, padded_for_frames
from .codegen.options import DEFAULT_WIDTH
from .codegen.stages.resampler import HIGHEST_RATE, LOWEST_RATE
from .inputs.arrays import as_array
from .inputs.notices import warn
from .inputs.samples import Mixer, as_mono, check_rate
from .models import open_model, options_for
from .native.binding import COptions, Library
from .native.converter import Converter, ratio_of
from .native.library import library_file
from .native.targets import best_target
from .outputs.track import PITCH as PITCH
from .outputs.track import PITCH_BYTES, TIME_TOLERANCE, Track

FLOAT32 = np.dtype(np.float32)
BLOCK = 256 * HOP  # samples in one call to C, after which Python can act on Ctrl-C
UNSTATED_RATE = float(RATE)  # a default that can be told, by identity, from a rate that was given
# What a pickle leaves out, because it is memory or code of this process.
NATIVE = ("_library", "_push", "_state", "_converter", "_pitches", "_lock")

load_library = cache(Library)


@cache
def layout_digest() -> str:
    """States can move between libraries that were built from the same C."""
    return hashlib.sha256(
        b"".join(b"".join(path.read_bytes().split()) for path in library_files())
    ).hexdigest()


def as_number(name: str, value: Any) -> float:
    with contextlib.suppress(TypeError, ValueError):
        if not isinstance(value, str):
            return float(value)
    raise InputError(f"{name} must be a number, not {value!r}")


class Tracker:
    """A compiled model, and one stream for `push` and `flush`. The other methods keep no state.

    It can be pickled and copied, in the middle of a stream too.
    """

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
        silence: float | None = None,
    ) -> None:
        """`rate` is that of `push`. `lag` is the number of later frames that smooth each result.

        Frames below `silence` dBFS are unvoiced; 0 or -inf turns that threshold off.
        """
        checkpoint = open_model(model)
        # A pickle names a shipped model, and carries any other whole.
        self._model = model if isinstance(model, str) and model in shipped_models() else checkpoint
        self._build = (width, arith, policy)
        self._load(checkpoint)
        self._choose(fmin=fmin, fmax=fmax, lag=lag, threshold=threshold, silence=silence)
        self._start(rate)

    def _choose(self, **settings: Any) -> None:
        chosen = {name: as_number(name, value) for name, value in settings.items() if value is not None}
        if "lag" in chosen:
            most = self._library.max_lag
            if chosen["lag"] not in range(most + 1):
                raise InputError(f"lag must be a whole number from 0 to {most}, not {settings['lag']!r}")
            chosen["lag"] = int(chosen["lag"])
        if not 0 <= chosen.get("threshold", 0) <= 1:
            raise InputError(f"threshold must be from 0 to 1, not {settings['threshold']!r}")
        if not chosen.get("silence", 0) <= 0:
            raise InputError(f"silence must be in dBFS, below 0 (such as -70), not {settings['silence']!r}")
        self._chosen = chosen

    def _load(self, checkpoint: Checkpoint) -> None:
        options = options_for(read_board("host"), checkpoint, *self._build)
        self.width, self.arith, self.transform = options.width, options.arith, checkpoint.config.transform
        self.hop = self.transform.hop  # in samples at 16 kHz
        self._digest, self._isa = checkpoint.digest, best_target().isa
        self._library = load_library(library_file(checkpoint, options))
        self._push = self._library.c.frcn_push_block

    def _start(self, rate: float) -> None:
        check_rate(rate)
        self._rate = rate
        options: COptions = self._library.c.frcn_defaults()
        for name, value in self._chosen.items():
            setattr(options, name, value)
        ratio = ratio_of(rate)
        self._converter = None
        if (ratio * RATE).denominator == 1 and LOWEST_RATE <= rate <= HIGHEST_RATE:
            options.rate = round(rate)
        else:
            self._converter = Converter(self._library, ratio)
        self._state, self._lock = self._library.new_state(), threading.Lock()
        most_pitches = BLOCK * RATE // LOWEST_RATE // self.hop + self._library.flush_pitches
        self._pitches: Any = ctypes.create_string_buffer(PITCH_BYTES * most_pitches)
        if options.fmin < 0 or self._library.c.frcn_init(self._state, ctypes.byref(options)):
            model = self._library.c.frcn_defaults()
            raise InputError(
                f"fmin {options.fmin:g} to fmax {options.fmax:g} is not a range of Hz that "
                f"overlaps the model's, {model.fmin:g} to {model.fmax:g}"
            )
        self._expect_new_stream()

    def _expect_new_stream(self) -> None:
        self._mixer = Mixer()
        self._begun = self._direct = False

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            state = {name: value for name, value in vars(self).items() if name not in NATIVE}
            if self._begun:
                kept = bytes(self._state)[: self._library.kept_bytes]
                state["_saved"] = (layout_digest(), kept, self._converter and self._converter.saved())
            return copy.deepcopy(state, {id(self._model): self._model})

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: value for name, value in state.items() if name != "_saved"})
        self._load(open_model(self._model) if isinstance(self._model, str) else self._model)
        self._start(self._rate)
        if "_saved" in state:
            layout, kept, converting = state["_saved"]
            refusal = "this Tracker was pickled in the middle of a stream"
            if (layout, state["_digest"]) != (layout_digest(), self._digest):
                raise InputError(f"{refusal}, by another version of frcn")
            if len(kept) != self._library.kept_bytes:
                raise InputError(
                    f"{refusal}, with the instruction set {state.get('_isa')}, whose state does not fit that "
                    f"of {self._isa}; set FRCN_ISA alike in both processes, or flush it first"
                )
            ctypes.memmove(self._state, kept, len(kept))
            if self._converter:
                self._converter.restore(converting)
            self._mixer, self._begun = state["_mixer"], True

    def _stream(self, rate: float) -> "Tracker":
        if rate is UNSTATED_RATE and self._rate != RATE:
            warn(
                f"the samples are taken as {RATE} Hz: Tracker(rate={self._rate:g}) sets the rate of push "
                f"alone, so pass rate={self._rate:g} here too"
            )
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        other._start(rate)
        return other

    def stream(self, rate: float = UNSTATED_RATE) -> "Tracker":
        """Another tracker with these settings and a new stream of its own."""
        return self._stream(rate)

    def _run(self, samples: ndarray) -> bytes:
        if len(samples) > BLOCK:
            return b"".join(self._run(samples[at : at + BLOCK]) for at in range(0, len(samples), BLOCK))
        size = self._push(self._state, samples.tobytes(), len(samples), self._pitches)
        return self._pitches[:size]

    def push(self, samples: ArrayLike) -> Track:
        """Take the stream's next samples, any number of them, and return the frames now known."""
        with self._lock:
            # A live block of plain floats goes straight to C, once the mixer has seen enough of them.
            if (
                self._direct
                and type(samples) is ndarray
                and samples.dtype is FLOAT32
                and samples.ndim == 1
                and (count := len(samples)) <= BLOCK
            ):
                size = self._push(self._state, samples.tobytes(), count, self._pitches)
                return Track(self._pitches[:size], self.hop)
            mono = self._mixer.mono(samples)
            self._begun, self._direct = True, self._mixer.settled and not self._converter
            return Track(self._run(self._converter.push(mono) if self._converter else mono), self.hop)

    def flush(self) -> Track:
        """End the stream and return its last frames. The next `push` starts a new one."""
        with self._lock:
            self._mixer.end()
            rest = self._run(self._converter.flush()) if self._converter else b""
            count = self._library.c.frcn_flush(self._state, self._pitches)
            self._expect_new_stream()
            return Track(rest + self._pitches[: count * PITCH_BYTES], self.hop)

    def track(self, samples: ArrayLike, rate: float = UNSTATED_RATE) -> Track:
        """A whole recording, as (samples,) or (samples, channels). It is 16 kHz unless `rate` says."""
        stream = self._stream(rate)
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
def shipped_tracker(model: str, width: str, arith: str | None, policy: str) -> Tracker:
    return Tracker(model, width, arith, policy=policy)


def default_tracker() -> Tracker:
    return shipped_tracker(DEFAULT_MODEL, DEFAULT_WIDTH, None, "nf")


def track(
    samples: ArrayLike,
    rate: float = RATE,
    *,
    model: str | Path = DEFAULT_MODEL,
    width: str = DEFAULT_WIDTH,
    arith: str | None = None,
    policy: str = "nf",
    fmin: float | None = None,
    fmax: float | None = None,
    lag: int | None = None,
    threshold: float | None = None,
    silence: float | None = None,
    hop_length: float | None = None,
) -> Track:
    """Track a whole recording, with the options of `Tracker`.

    With `hop_length`, in samples at `rate`, there are 1 + len(samples) // hop_length frames, as in librosa.
    """
    if hop_length is not None and not 1 <= as_number("hop_length", hop_length) < math.inf:
        raise InputError(f"hop_length is in samples, from 1 up, not {hop_length!r}")
    if isinstance(model, str) and model in shipped_models():
        tracker = shipped_tracker(model, width, arith, policy).stream()
    else:  # a file may change from call to call
        tracker = Tracker(model, width, arith, policy=policy)
    tracker._choose(fmin=fmin, fmax=fmax, lag=lag, threshold=threshold, silence=silence)
    found = tracker.track(samples, rate)
    if hop_length is None:
        return found
    length = len(Mixer().samples_first(as_array(samples)))
    frames = np.arange(1 + math.floor(length / float(hop_length) + TIME_TOLERANCE))
    return found.at(frames * float(hop_length) / rate)
