"""A stream of frames moved to a hop of the user's choice."""

import math

import numpy as np

from .track import PITCH_BYTES, TIME_TOLERANCE, Track


class Grid:
    """Gives what `Track.at` would for the whole recording, each frame as soon as it is known."""

    def __init__(self, seconds: float) -> None:
        self.step, self.given, self.last = seconds, 0, Track()

    def up_to(self, count: int, track: Track) -> Track:
        times = self.step * np.arange(self.given, count)
        self.given += len(times)
        return track.at(times)

    def push(self, track: Track) -> Track:
        if not len(track):
            return track
        known = Track.joined([self.last, track])
        self.last = Track(track.records[-PITCH_BYTES:], track.hop)
        return self.up_to(math.floor(track.time[-1] / self.step + TIME_TOLERANCE) + 1, known)

    def flush(self, seconds: float) -> Track:
        """The instants that lie after the last frame, in a recording that lasts `seconds`."""
        return self.up_to(math.ceil(seconds / self.step - TIME_TOLERANCE), self.last)
