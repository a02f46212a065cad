"""The thresholds by which frcn_notes.c finds notes, and its part of the library."""

from dataclasses import dataclass

from ..model.transform import RATE, Transform
from .part import Part


@dataclass(frozen=True)
class Rules:
    """Times are in ms, attacks in dB and pitches in semitones. `frcn.training.note_fitting` fits them."""

    # An attack's size is the frame's, plus `rise` times the level's height above its recent trough.
    # Its novelty is that size, less `habit` times the usual one, plus `doubt` times 1 - confidence.
    rise: float = 0.26
    habit: float = 2.0
    doubt: float = 5.2
    novelty: float = 2.3  # from which an attack counts
    trough_ms: float = 42
    usual_ms: float = 200
    usual_limit: float = 4.6  # so that real attacks hardly count as usual
    bar_ms: float = 20  # how long an attack hides a smaller one
    stale_ms: float = 250
    young_ms: float = 70  # a note's own attack may last this long
    # A repeated note must end up this far above the trough, or less after a clearer attack.
    repeat: float = 3.6
    repeat_per_novelty: float = 2.3

    leap: float = 0.5  # in one frame
    margin: float = 0.3  # a candidate that reaches this much further has not arrived
    step: float = 0.6  # from the sounding note to another
    near: float = 0.95  # the share of a step within which a candidate is absorbed
    # Wobble is the mean speed of the pitch, in semitones a second. Vibrato widens the step and the hold.
    step_per_wobble: float = 0.01
    hold_per_wobble_ms: float = 4.8

    # How long a candidate must hold its pitch, each frame counting by its confidence.
    hold_struck_ms: float = 45
    hold_unstruck_ms: float = 60
    hold_slurred_ms: float = 52
    hold_repeated_ms: float = 70
    patience_ms: float = 150  # out of silence, after this even a glide is a note
    release_ms: float = 50

    # A note begins this long before its attack peaks, or else before its pitch departs.
    attack_late_ms: float = 10
    pitch_late_ms: float = 30
    witness_ms: float = 70  # an attack and a change of pitch that lie this close date the note together
    bridge_ms: float = 150  # a gap this short, with no attack after it, belongs to the next note
    slide_ms: float = 150  # the most of a glide that belongs to the note on which it ends


DELIBERATE = Rules()
# For windows that end at the newest sample: whoever chose those wants the note at once.
QUICK = Rules(
    hold_struck_ms=7.5, hold_unstruck_ms=20, hold_repeated_ms=40, attack_late_ms=5, pitch_late_ms=10
)

WOBBLE_MS = 160
WOBBLE_LIMIT = 35  # semitones a second; anything faster is no vibrato
SLOWEST_GLIDE = 1  # semitones a second; a slower one comes out as a scale
STOPPED = 2  # margins that a glide would have covered, had it gone on
SWELL_MS = 100  # of a note's start, in which its velocity may grow


def rules_for(transform: Transform) -> Rules:
    return DELIBERATE if transform.centred else QUICK


def note_constants(rules: Rules, hop: int) -> dict[str, float]:
    """The rules in frames. Each is `FRCN_NOTES_NAME` in C."""
    ms, frames_a_second = 1000 * hop / RATE, RATE / hop
    spans = {
        "STALE": rules.stale_ms,
        "YOUNG": rules.young_ms,
        "PATIENCE": rules.patience_ms,
        "RELEASE": rules.release_ms,
        "ATTACK_LATE": rules.attack_late_ms,
        "PITCH_LATE": rules.pitch_late_ms,
        "WITNESS": rules.witness_ms,
        "BRIDGE": rules.bridge_ms,
        "SLIDE": rules.slide_ms,
        "SWELL": SWELL_MS,
    }
    return {name: round(span / ms) for name, span in spans.items()} | {
        "RISE": rules.rise,
        "HABIT": rules.habit,
        "DOUBT": rules.doubt,
        "NOVELTY": rules.novelty,
        "TROUGH_RATE": min(ms / rules.trough_ms, 1.0),
        "DEEPEST_TROUGH": 50.0,  # dB, or a note out of digital silence would seem to rise for long
        "USUAL_RATE": ms / rules.usual_ms,
        "USUAL_LIMIT": rules.usual_limit,
        "BAR_RATE": min(ms / rules.bar_ms, 1.0),
        "REPEAT": rules.repeat,
        "REPEAT_PER_NOVELTY": rules.repeat_per_novelty,
        "LEAP": rules.leap,
        "MARGIN": rules.margin,
        "STOPPED": STOPPED,
        "SLOWEST_GLIDE": SLOWEST_GLIDE / frames_a_second,
        "STEP": rules.step,
        "SAME_PITCH": round(2 ** (rules.step / 12) - 1, 4),
        "NEAR": rules.near,
        "WOBBLE_RATE": ms / WOBBLE_MS,
        "WOBBLE_LIMIT": WOBBLE_LIMIT / frames_a_second,
        "STEP_PER_WOBBLE": rules.step_per_wobble * frames_a_second,
        "HOLD_PER_WOBBLE": rules.hold_per_wobble_ms / ms * frames_a_second,
        "HOLD_STRUCK": rules.hold_struck_ms / ms,
        "HOLD_UNSTRUCK": rules.hold_unstruck_ms / ms,
        "HOLD_SLURRED": rules.hold_slurred_ms / ms,
        "HOLD_REPEATED": rules.hold_repeated_ms / ms,
        "LEAST_WEIGHT": 0.05,  # of a frame with no confidence
        "LEAST_BEND": 0.01,
        "VELOCITY": 133.0,  # at 0 dBFS, which gives a sine at full scale 127
        "VELOCITY_PER_DB": 2.0,
    }


def notes_part(transform: Transform) -> Part:
    constants = note_constants(rules_for(transform), transform.hop)
    return Part({f"NOTES_{name}": value for name, value in constants.items()})
