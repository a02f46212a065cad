"""Notices channels that cancel when they are averaged, as when one is wired the wrong way round."""

import numpy as np

WINDOW = 4096
SHORTEST_WINDOW = 256
QUIET = 1e-7  # a mean square of -70 dBFS
# The power of the channels' sum over the sum of their powers: 1 if they are unrelated, 0 if they cancel.
WEAKENED, CANCELLED = 0.6, 0.1
LONG_RUN, LARGE_SHARE = 8, 0.25  # of cancelled windows


class Cancellation:
    def __init__(self) -> None:
        self.pending: list[np.ndarray] = []
        self.pending_samples = 0
        self.together = self.apart = 0.0
        self.sounding = self.cancelled = self.run = self.longest_run = 0

    def add(self, block: np.ndarray) -> None:
        """The next (samples, channels)."""
        if self.pending and self.pending[0].shape[1] != block.shape[1]:
            self.end()
        self.pending.append(block)
        self.pending_samples += len(block)
        if self.pending_samples >= WINDOW:
            samples = np.concatenate(self.pending)
            whole = len(samples) - len(samples) % WINDOW
            self.pending, self.pending_samples = [samples[whole:].copy()], len(samples) - whole
            self.measure(samples[:whole].T.reshape(block.shape[1], -1, WINDOW))

    def end(self) -> None:
        if self.pending_samples >= SHORTEST_WINDOW:
            self.measure(np.concatenate(self.pending).T[:, None])
        self.pending, self.pending_samples = [], 0

    def measure(self, windows: np.ndarray) -> None:
        """Takes (channels, windows, samples)."""
        windows = np.ascontiguousarray(windows)
        powers = zip(windows.sum(0).var(1).tolist(), windows.var(2).sum(0).tolist(), strict=True)
        for together, apart in powers:
            if apart > QUIET:
                self.together += together
                self.apart += apart
                self.sounding += 1
                self.run = self.run + 1 if together < CANCELLED * apart else 0
                self.cancelled += self.run > 0
                self.longest_run = max(self.longest_run, self.run)

    @property
    def noticed(self) -> bool:
        return (
            self.together < WEAKENED * self.apart
            or self.cancelled > LARGE_SHARE * self.sounding
            or self.longest_run >= LONG_RUN
        )
