"""The reference pitch: checking one that is given."""

from numbers import Real

from ..codegen.base.errors import InputError
from ..inputs.notices import warn

CONCERT_A4 = 440.0
LOWEST_A4, HIGHEST_A4 = 55, 3520  # as frcn_notes_set_a4 has them
USUAL_A4 = (300, 600)


def checked_a4(a4: object) -> float:
    """Refuses an absurd reference, and warns of an unusual one."""
    if not isinstance(a4, Real) or not LOWEST_A4 <= float(a4) <= HIGHEST_A4:
        raise InputError(f"a4 must be a frequency from {LOWEST_A4} to {HIGHEST_A4} Hz, not {a4!r}")
    hz = float(a4)
    if not USUAL_A4[0] <= hz <= USUAL_A4[1]:
        warn(f"A4 at {hz:g} Hz is unusual: instruments are tuned between {USUAL_A4[0]} and {USUAL_A4[1]} Hz")
    return hz
