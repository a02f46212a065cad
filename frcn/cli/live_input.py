"""Input from a pipe or a device, which has no end but Ctrl-C."""

import contextlib
import errno
import io
import math
import os
import select
import signal
import sys
import time
from collections.abc import Iterator
from typing import Any

from . import STOP_SIGNALS, discard_output, is_closed_pipe

POLL_SECONDS = 0.1
LAST_WRITE_SECONDS = 0.2  # Ctrl-C reaches the recorder too, which then writes what it holds
LARGEST_PIPE = 1 << 20
REPEAT_SECONDS = 1  # signals closer than this are one: a double tap, or a shell that passes its own on


class LiveInput:
    """The first Ctrl-C ends the input, and the second the tracking. Only a third gives up the result."""

    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        self.interrupts, self.last_signal = 0, -math.inf
        self.rest: io.BytesIO | None = None  # what was in the pipe when the input was ended

    def on_signal(self, *_: Any) -> None:
        now = time.monotonic()
        self.interrupts += now - self.last_signal > REPEAT_SECONDS
        self.last_signal = now
        if self.interrupts > 2:
            raise KeyboardInterrupt

    @contextlib.contextmanager
    def catching_signals(self) -> Iterator[None]:
        before = {number: signal.getsignal(number) for number in STOP_SIGNALS}
        caught = [number for number in STOP_SIGNALS if before[number] != signal.SIG_IGN]
        for number in caught:
            signal.signal(number, self.on_signal)
        try:
            yield
        finally:
            for number in caught:
                signal.signal(number, before[number])

    def is_ready(self, seconds: float) -> bool:
        """Windows cannot wait on a pipe, so there a read lasts until the recorder writes or stops."""
        return sys.platform == "win32" or bool(select.select([self.descriptor], [], [], seconds)[0])

    def read(self, count: int) -> bytes:
        while not self.interrupts:
            if self.is_ready(POLL_SECONDS):
                return os.read(self.descriptor, count)
        if self.rest is None:
            data = self.waiting()  # which also makes room for the recorder's last write
            time.sleep(LAST_WRITE_SECONDS)
            self.rest = io.BytesIO(data + self.waiting())
        return self.rest.read(count)

    def waiting(self) -> bytes:
        with contextlib.suppress(OSError):  # a terminal that was closed
            if self.is_ready(0):
                return os.read(self.descriptor, LARGEST_PIPE)
        return b""


class Printed(io.TextIOBase):
    """Standard output. Ctrl-C ends its reader too, which must not cost the MIDI file or the plot."""

    def __init__(self, live: LiveInput) -> None:
        self.live = live

    def write(self, text: str) -> int:
        try:
            print(text, end="", flush=True)
        except OSError as error:
            if not self.live.interrupts or not (is_closed_pipe(error) or error.errno == errno.EIO):
                raise
            discard_output()
        return len(text)
