"""A bar of the seconds of audio done, for a terminal, shared by threads."""

import contextlib
import sys
import threading


class Progress:
    def __init__(self, files: int, visible: bool) -> None:
        self.files, self.lock, self.bar = files, threading.Lock(), None
        self.opened, self.opened_seconds = 0, 0.0
        if visible:
            from tqdm import tqdm  # slow to import

            self.bar = tqdm(unit=" s of audio", unit_scale=True, delay=0.5, leave=False)

    def begin(self, seconds: float | None) -> None:
        """Files that are not open yet are taken to be as long as those that have been."""
        with self.lock:
            if self.bar is not None and seconds:
                self.opened += 1
                self.opened_seconds += seconds
                self.bar.total = self.opened_seconds / self.opened * self.files

    def advance(self, seconds: float) -> None:
        with self.lock:
            if self.bar is not None:
                self.bar.update(min(seconds, self.bar.total - self.bar.n) if self.bar.total else seconds)

    def say(self, message: str) -> None:
        with self.lock, contextlib.suppress(OSError):  # a closed terminal must not cost a result
            if self.bar is not None:
                self.bar.clear()
            print(message, file=sys.stderr)

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
