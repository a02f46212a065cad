"""frcn_notes.c in float64, step for step, for the gate and the tests."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from ..model.transform import Transform
from .note_rules import note_constants, rules_for
from .note_rules import notes_part as notes_part

ON, BEND, OFF = 1, 2, 3


class Pitch(NamedTuple):
    frame: int
    frequency: float
    confidence: float
    voiced: bool
    level: float
    attack: float


class Event(NamedTuple):
    kind: int
    frame: int
    frequency: float
    bend: float
    key: int
    velocity: int


def key_of(hz: float) -> float:
    return 69 + 12 * math.log2(hz / 440)


def data_byte(value: float) -> int:
    return min(max(math.floor(value + 0.5), 1), 127)


@dataclass
class Mean:
    hz: float = 0
    weight: float = 0

    def blend(self, hz: float, weight: float) -> None:
        self.weight += weight
        self.hz += (hz - self.hz) * weight / self.weight


@dataclass
class Candidate:
    abrupt: bool
    start: int
    arrival: int
    speed: float
    low: float
    high: float
    level: float
    whole: Mean = field(default_factory=Mean)
    held: Mean = field(default_factory=Mean)


@dataclass
class Sounding:
    key: int
    start: int
    pitch: Mean
    level: float
    last_key: float = 0


class Finder:
    """One unbroken run of frames."""

    def __init__(self, transform: Transform, first: int) -> None:
        self.rule = note_constants(rules_for(transform), transform.hop)
        self.now, self.earliest, self.voiced_until, self.attack_start = first, first, 0, 0
        self.last_hz = 0.0  # of the last note
        self.parted = 0  # the frame after the latest at that pitch
        self.last_key = self.wobble = self.usual = self.trough = self.bar = self.repeat_level = 0.0
        self.attack: Literal["fresh", "feeble"] | None = None
        self.candidate: Candidate | None = None
        self.note: Sounding | None = None

    def event(self, note: Sounding, kind: int, frame: int, hz: float) -> Event:
        velocity = data_byte(self.rule["VELOCITY"] + self.rule["VELOCITY_PER_DB"] * note.level)
        return Event(kind, frame, hz, key_of(hz) - note.key, note.key, velocity)

    def end_note(self, frame: int) -> Iterator[Event]:
        if self.note:
            yield self.event(self.note, OFF, frame, self.note.pitch.hz)
            self.note, self.earliest = None, frame

    def hear_attack(self, pitch: Pitch) -> None:
        rule = self.rule
        doubt = 1 - pitch.confidence if pitch.voiced else 0
        self.trough = max(self.trough, pitch.level - rule["DEEPEST_TROUGH"])
        self.trough = min(pitch.level, self.trough + rule["TROUGH_RATE"] * (pitch.level - self.trough))
        size = pitch.attack + rule["RISE"] * (pitch.level - self.trough)
        novelty = size - rule["HABIT"] * self.usual + rule["DOUBT"] * doubt
        self.usual += rule["USUAL_RATE"] * (min(size, rule["USUAL_LIMIT"]) - self.usual)
        self.bar += rule["BAR_RATE"] * (rule["NOVELTY"] - self.bar)
        if self.now - self.attack_start > rule["STALE"]:
            self.attack = None
        young = self.note and self.now - self.note.start <= rule["YOUNG"]
        if not young and novelty > max(self.bar, rule["NOVELTY"]):
            self.bar, self.attack_start, self.attack, self.candidate = novelty, self.now, "fresh", None
            self.repeat_level = self.trough + rule["REPEAT"] - rule["REPEAT_PER_NOVELTY"] * novelty

    def grow_candidate(self, pitch: Pitch, key: float) -> Candidate:
        rule, move = self.rule, abs(key - self.last_key)
        abrupt = self.voiced_until != self.now or move > rule["LEAP"]
        if abrupt or not self.candidate:
            speed = max(move, rule["SLOWEST_GLIDE"])
            self.candidate = Candidate(abrupt, self.now, self.now, speed, key, key, pitch.level)
        candidate = self.candidate
        if not candidate.low - rule["MARGIN"] <= key <= candidate.high + rule["MARGIN"]:
            candidate.low, candidate.high = min(key, candidate.low), max(key, candidate.high)
            candidate.arrival, candidate.held = self.now, Mean()
        for mean in (candidate.whole, candidate.held):
            mean.blend(pitch.frequency, pitch.confidence + rule["LEAST_WEIGHT"])
        candidate.level = max(pitch.level, candidate.level)
        self.wobble += rule["WOBBLE_RATE"] * (min(move, rule["WOBBLE_LIMIT"]) - self.wobble)
        self.last_key, self.voiced_until = key, self.now + 1
        return candidate

    def judge(self, candidate: Candidate, level: float) -> bool:
        rule, note, held = self.rule, self.note, candidate.held.weight
        struck = self.attack == "fresh"
        after_leap = rule["HOLD_STRUCK" if struck else "HOLD_UNSTRUCK"]
        if not note:
            return held >= after_leap or self.now - candidate.start >= rule["PATIENCE"]
        centre = key_of(note.pitch.hz)
        step = rule["STEP"] + rule["STEP_PER_WOBBLE"] * self.wobble
        if abs(key_of(candidate.held.hz) - centre) > step:
            if struck or candidate.abrupt:
                return held >= after_leap
            stopped = held * candidate.speed >= rule["STOPPED"] * rule["MARGIN"]
            return stopped and held >= rule["HOLD_SLURRED"] + rule["HOLD_PER_WOBBLE"] * self.wobble
        if not struck and abs(key_of(candidate.whole.hz) - centre) <= rule["NEAR"] * step:
            note.pitch.blend(candidate.whole.hz, candidate.whole.weight)
            if self.now - note.start < rule["SWELL"]:
                note.level = max(candidate.level, note.level)
            self.candidate = None
        if struck and held >= rule["HOLD_REPEATED"]:
            self.attack = "feeble"
            return level > self.repeat_level
        return False

    def start_note(self, candidate: Candidate) -> Iterator[Event]:
        rule = self.rule
        began = candidate.start - rule["PITCH_LATE"]
        if self.attack:
            began = self.attack_start - rule["ATTACK_LATE"]
            if self.parted <= self.now and abs(self.parted - began) <= rule["WITNESS"]:
                began = (began + self.parted) // 2
        elif self.note:
            began = max(began, candidate.arrival - rule["SLIDE"])
        elif candidate.start - self.earliest <= rule["BRIDGE"]:
            began = self.earliest
        start = max(int(began), self.earliest)
        yield from self.end_note(start)
        key = data_byte(key_of(candidate.held.hz))
        self.note = Sounding(key, start, replace(candidate.held), candidate.level)
        self.earliest, self.attack, self.candidate = start + 1, None, None
        yield self.event(self.note, ON, start, candidate.held.hz)

    def push(self, pitch: Pitch) -> Iterator[Event]:
        self.now = pitch.frame
        self.hear_attack(pitch)
        self.last_hz = self.note.pitch.hz if self.note else self.last_hz
        if abs(pitch.frequency - self.last_hz) < self.rule["SAME_PITCH"] * pitch.frequency:
            self.parted = self.now + 1
        if not pitch.voiced:
            if self.now - self.voiced_until >= self.rule["RELEASE"]:
                yield from self.end_note(self.voiced_until)
            return
        key = key_of(pitch.frequency)
        candidate = self.grow_candidate(pitch, key)
        if self.judge(candidate, pitch.level):
            yield from self.start_note(candidate)
        foreign = (self.candidate and self.candidate.abrupt) or self.attack == "fresh"
        if self.note and not foreign and abs(key - self.note.last_key) >= self.rule["LEAST_BEND"]:
            self.note.last_key = key
            yield self.event(self.note, BEND, self.now, pitch.frequency)

    def flush(self) -> Iterator[Event]:
        return self.end_note(self.voiced_until)


def note_events(transform: Transform, pitches: Iterable[tuple]) -> list[Event]:
    """The events of pushing `pitches`, each with the fields of frcn_pitch in order, and of a flush."""
    events: list[Event] = []
    finder = None
    for pitch in map(Pitch._make, pitches):
        if not finder or pitch.frame != finder.now + 1:
            events += finder.flush() if finder else ()
            finder = Finder(transform, pitch.frame)
        events += finder.push(pitch)
    return [*events, *(finder.flush() if finder else ())]
