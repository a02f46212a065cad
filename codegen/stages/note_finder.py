"""From the network's outputs to note events, in float64: the reference of frcn_notes.c, step for step."""

import math
from bisect import insort
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..model.transform import RATE, Transform
from .note_network import FLOOR_DB, FRESH, ONSET, SETTLED, SOUNDING, NoteNetwork, key_of

ON, BEND, OFF = 1, 2, 3
PROMPT_MS = 20  # a model that looks no further ahead was chosen for its speed, so notes go out at once
PROMPT_HOP = 80  # only the network for this hop has learnt to find a note in the newest frame
DIP = 0.7  # by which the onset's logit must rise again before another peak counts
DOUBTFUL = 0.04  # the confidence that a note has while another rings under it
FLAT = 0.15  # a logit that rises less in a frame has peaked, so that a broad peak is dated by its start
LEAST_LOGIT = -100  # of a note with no onset
EAGER = 1.6  # is added to a fresh note's logit when it would cut no other short
EAGER_DB = -45  # dBFS, and only above this, since fainter sound may be hum
SURE = 0.5  # an onset's logit from which its note need not wait
QUANTILES = 16  # that are kept of a note's pitches
WHEEL = 2  # semitones each way
LEAP = 1  # semitones in a frame; more is another note, or a wrong frame
OFF_KEY, STILL = 0.7, 0.25  # semitones: a pitch that rests this far from its key, and this near its mean
LEAST_BEND = 0.01
LOWEST_A4, HIGHEST_A4 = 55, 3520  # Hz
VELOCITY, VELOCITY_PER_DB = 133, 2  # at 0 dBFS, which gives a sine at full scale 127


class Spans(NamedTuple):
    young: int  # a note's own onset may be found this long after its start
    settling: int  # of a note, in which a weak onset is its scoop or its first vibrato
    release: int  # without a note, before one is ended
    trust: int  # after a voiced frame, in which a doubtful one may have a note's pitch
    gap: int  # without a pitch, after which no note sounds
    unprompted: int  # of a note with a weak onset or none, before it counts
    rival: int  # within which two peaks are of one onset
    patience: int  # after which a pitch that has not settled is a note too
    swell: int  # of a note's start, in which its velocity may grow
    stray: int  # of a leap or of the wheel at its stop, before the key moves
    mean: int  # the time constant of the pitch's running mean
    named: int  # from an onset to the first frame with its pitch


SPANS_MS = Spans(
    young=40,
    settling=150,
    release=30,
    trust=2000,
    gap=250,
    unprompted=60,
    rival=110,
    patience=250,
    swell=100,
    stray=60,
    mean=100,
    named=10,
)


def spans_in_frames(hop: int) -> Spans:
    return Spans._make(max(round(ms * RATE / (1000 * hop)), 1) for ms in SPANS_MS)


def is_prompt(transform: Transform) -> bool:
    return transform.hop == PROMPT_HOP and 1000 * transform.ahead <= PROMPT_MS * RATE


class Event(NamedTuple):
    kind: int
    frame: int
    frequency: float
    bend: float
    key: int
    velocity: int
    continues: bool


class Frame(NamedTuple):
    key: float
    confidence: float
    voiced: bool
    level: float


def data_byte(value: float) -> int:
    return min(max(math.floor(value + 0.5), 1), 127)


@dataclass
class Quantiles:
    """A sorted summary of any number of keys. When it is full, neighbours are merged in pairs."""

    keys: list[float] = field(default_factory=list)
    batch: list[float] = field(default_factory=list)
    each: int = 1

    def add(self, key: float) -> None:
        self.batch.append(key)
        if len(self.batch) == self.each:
            insort(self.keys, sum(self.batch) / self.each)
            self.batch = []
        if len(self.keys) == QUANTILES:
            self.keys = [(low + high) / 2 for low, high in zip(self.keys[::2], self.keys[1::2], strict=True)]
            self.each *= 2

    def middle(self) -> float:
        """The interquartile mean."""
        outer = (len(self.keys) + 1) // 4
        inner = self.keys[outer : len(self.keys) - outer]
        return sum(inner) / len(inner)


@dataclass
class Note:
    key: int
    start: int
    announced: int  # the newest frame when it was found
    level: float
    mean: float  # of its recent pitch
    followed: float  # the latest pitch that was its own
    bent: float = 0  # the pitch of the latest bend
    strayed: int = 0  # frames
    pitches: Quantiles = field(default_factory=Quantiles)


class Finder:
    """One unbroken run of frames, which are counted from 0."""

    def __init__(self, network: NoteNetwork, hop: int, prompt: bool, a4: float = 440) -> None:
        self.ahead, self.thresholds = network.ahead, network.thresholds.tolist()
        self.spans, self.prompt, self.tuning = spans_in_frames(hop), prompt, 12 * math.log2(a4 / 440)
        self.frames = [Frame(0, 0, False, FLOOR_DB)] * self.ahead
        self.now = -1
        self.earliest = self.trusted_until = self.pitched_until = self.sounding_until = 0
        self.rising, self.last_onset, self.least_onset = False, 0.0, 0.0
        self.pending: int | None = None  # the start of a note whose pitch is not known yet
        self.strength = 0.0  # the logit of its onset
        self.note: Note | None = None

    def event(self, note: Note, kind: int, frame: int, key: float, continues: bool = False) -> Event:
        velocity = data_byte(VELOCITY + VELOCITY_PER_DB * note.level)
        hz = 440 * 2 ** ((key - 69) / 12)
        return Event(kind, frame, hz, key - self.tuning - note.key, note.key, velocity, continues)

    def end_note(self, frame: int) -> Iterator[Event]:
        if note := self.note:
            self.earliest = max(frame if self.pending is None else min(frame, self.pending), self.earliest)
            yield self.event(
                note, OFF, self.earliest, note.pitches.middle() if note.pitches.keys else note.mean
            )
            self.note = None

    def start_note(self, start: int, ended: int, frame: Frame) -> Iterator[Event]:
        yield from self.end_note(ended)
        start = max(start, self.earliest)
        self.note = Note(
            data_byte(frame.key - self.tuning), start, self.now, frame.level, frame.key, frame.key
        )
        self.earliest, self.pending = start + 1, None
        yield self.event(self.note, ON, start, frame.key)

    def move_key(self, note: Note, at: int, key: float) -> Iterator[Event]:
        if (moved := data_byte(key - self.tuning)) != note.key:
            yield self.event(note, OFF, at, key, True)
            note.key, note.mean, note.bent = moved, key, 0
            yield self.event(note, ON, at, key, True)

    def propose(self, start: int, logit: float) -> None:
        """Of two onsets that lie close, the stronger dates the note."""
        rivals = self.pending is not None and start - self.pending < self.spans.rival
        if not rivals or logit > self.strength:
            self.pending, self.strength = start, logit

    def find_onset(self, at: int, logit: float) -> None:
        self.rising |= logit > self.least_onset + DIP
        self.least_onset = min(logit, self.least_onset)
        if self.rising and logit < self.last_onset + FLAT and self.last_onset > self.thresholds[ONSET]:
            self.rising, self.least_onset = False, logit
            shortest = self.spans.young if self.last_onset > SURE else self.spans.settling
            if not self.note or at - 1 - self.note.start > shortest:
                self.propose(at - 1, self.last_onset)
        self.last_onset = logit

    def deliberate(self, logits: list[float]) -> Iterator[Event]:
        """Decide on the frame that the network describes."""
        at, frame, spans = self.now - self.ahead, self.frames[0], self.spans
        self.find_onset(at, logits[ONSET])
        if frame.voiced:
            self.trusted_until = at + spans.trust
        pitched = frame.voiced or (frame.confidence >= DOUBTFUL and at < self.trusted_until)
        if pitched:
            self.pitched_until = max(at + 1, self.pitched_until)
        if logits[SOUNDING] <= self.thresholds[SOUNDING] or at - self.pitched_until >= spans.gap:
            if at - self.sounding_until >= spans.release:
                yield from self.end_note(self.sounding_until)
                if self.pending is not None and at - self.pending >= spans.unprompted:
                    self.pending = None
            return
        ended, self.sounding_until = self.sounding_until, max(at + 1, self.sounding_until)
        if not self.note and self.pending is None:
            self.propose(at, LEAST_LOGIT)
        if not pitched:
            return
        settled = logits[SETTLED] > self.thresholds[SETTLED]
        wait = 0 if self.strength > SURE else spans.unprompted
        if self.pending is not None and at - self.pending >= (wait if settled else spans.patience):
            loudest = max(each.level for each in self.frames[: self.ahead - self.ahead // 2 + 1])
            yield from self.start_note(self.pending, ended, frame._replace(level=loudest))
        if self.note and self.pending is None and at >= self.note.start:
            if at - self.note.start < spans.swell:
                self.note.level = max(frame.level, self.note.level)
            if settled:
                self.note.pitches.add(frame.key)

    def answer(self) -> Iterator[Event]:
        """The newest frame has a new note's pitch."""
        frame, note = self.frames[-1], self.note
        if note and self.now - note.announced <= self.spans.young:
            if abs(frame.key - self.tuning - note.key) > OFF_KEY:
                note.followed = frame.key
                yield from self.move_key(note, self.now, frame.key)
            return
        start = self.now - self.spans.named
        ended = start if self.sounding_until > self.now - self.ahead else self.sounding_until
        yield from self.start_note(start, ended, frame)
        self.pitched_until = self.sounding_until = self.now + 1

    def follow_pitch(self, note: Note, at: int, key: float) -> Iterator[Event]:
        """Move the wheel, or else the key, after the pitch of a frame."""
        beyond = abs(key - self.tuning - note.key) > WHEEL
        note.strayed = note.strayed + 1 if beyond or abs(key - note.followed) > LEAP else 0
        if note.announced == self.now and note.strayed:
            key = note.followed
        elif 0 < note.strayed < self.spans.stray:
            return
        elif beyond:
            yield from self.move_key(note, at, key)
        note.followed, note.strayed = key, 0
        note.mean += (key - note.mean) / self.spans.mean
        if abs(note.mean - self.tuning - note.key) > OFF_KEY and abs(key - note.mean) < STILL:
            yield from self.move_key(note, at, note.mean)
        if abs(key - note.bent) >= LEAST_BEND:
            note.bent = key
            yield self.event(note, BEND, at, key)

    def push(self, frame: Frame, logits: list[float]) -> Iterator[Event]:
        self.now += 1
        self.frames = [*self.frames[-self.ahead :], frame]
        yield from self.deliberate(logits)
        just_found = self.note and self.note.announced == self.now
        eager = not self.note and frame.level > EAGER_DB
        fresh = logits[FRESH] + EAGER * eager > self.thresholds[FRESH]
        if self.prompt and frame.voiced and fresh and not just_found:
            yield from self.answer()
        age = 0 if self.prompt else self.ahead
        heard = self.frames[-1 - age]
        if self.note and heard.voiced:
            yield from self.follow_pitch(self.note, self.now - age, heard.key)

    def run(self, pitches: np.ndarray, voiced: np.ndarray, logits: np.ndarray) -> list[Event]:
        hz, confidence, level, _ = pitches.T
        columns = (key_of(hz), confidence, voiced, np.maximum(level, FLOOR_DB))
        frames = map(Frame, *(column.tolist() for column in columns))
        return [event for pair in zip(frames, logits.tolist(), strict=True) for event in self.push(*pair)]

    def flush(self, drained: int = 0) -> list[Event]:
        """The last `drained` frames were added after the stream's end."""
        sounding = self.sounding_until > self.now - self.ahead
        return list(self.end_note(self.now + 1 - drained if sounding else self.sounding_until))
