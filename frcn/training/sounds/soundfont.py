"""Single notes of a General MIDI sound font, rendered by FluidSynth."""

import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...codegen.model.transform import RATE
from ...scenes.fluidsynth import RENDER_RATE as RENDER_RATE
from ...scenes.fluidsynth import rendered
from .clip import Random

NOTE_SECONDS = 1.0
HELD_MS, REST_MS = 750, 250
# Programs, counted from 0, that sound one harmonic note at the written pitch, with their ranges.
PROGRAMS = {
    **dict.fromkeys((0, 1, 2, 4, 5, 6, 7), (23, 108)),  # keyboards
    **dict.fromkeys((20, 21, 22), (40, 96)),  # reed organ, accordion, harmonica
    **dict.fromkeys((24, 25, 26, 27, 28, 29), (38, 88)),  # guitars
    **dict.fromkeys((32, 33, 34, 35, 36, 37, 38, 39, 43, 58), (23, 60)),  # basses and tuba
    **dict.fromkeys((40, 110), (55, 104)),  # violins
    **dict.fromkeys((41, 42, 46, 57, 60, 66, 67), (34, 82)),  # low strings, brass and saxophones
    **dict.fromkeys((53, 56, 59, 64, 65, 68, 69, 71), (49, 92)),  # voice, high brass and reeds
    70: (34, 74),  # bassoon
    **dict.fromkeys((72, 73, 74, 75, 77, 78, 79), (60, 108)),  # pipes
    **dict.fromkeys((80, 81, 105, 106, 107, 109, 111), (40, 92)),  # leads and folk instruments
}


def midi_file(notes: list[tuple[int, int, int]]) -> bytes:
    """One (program, key, velocity) a second, each cut off before the next."""

    def wait(ticks: int) -> bytes:
        return bytes([0x80 | ticks >> 7, ticks & 0x7F])

    track = b"".join(
        bytes([0, 0xC0, program, 0, 0x90, key, velocity])
        + wait(HELD_MS)
        + bytes([0x80, key, 0])
        + wait(REST_MS)
        + bytes([0xB0, 120, 0])
        for program, key, velocity in notes
    )
    track += b"\0\xff\x2f\0"
    # 500 ticks a beat at the default tempo make a tick one millisecond.
    return struct.pack(">4sIHHH4sI", b"MThd", 6, 0, 1, 500, b"MTrk", len(track)) + track


def render_notes(font: Path, count: int, rng: Random) -> Iterator[tuple[np.ndarray, int]]:
    """Yield the samples and the MIDI key of `count` random notes."""
    programs = rng.choice(list(PROGRAMS), count).tolist()
    notes = [(p, int(rng.integers(*PROGRAMS[p])), int(rng.integers(45, 128))) for p in programs]
    samples = rendered(font, midi_file(notes))
    for index, (_, key, _) in enumerate(notes):
        yield samples[index * RATE : (index + 1) * RATE - RATE // 50], key
