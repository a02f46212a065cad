"""What the note finder must give: the reference of frcn_self_test_notes.c."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..base.errors import InputError
from ..model.transform import Transform
from ..stages.note_finder import BEND, ON, Event, Finder, is_prompt
from ..stages.note_network import logits_of, network_for
from ..stages.part import Part
from .digests import Expectations, disturbed
from .stage_checks import LEVEL, PITCH, RIVAL_SHARE, VOICING, course
from .tolerances import NOTE_LOGIT_ERROR, NOTES_DISTURBANCE, NOTES_ERROR

PHRASE_FRAMES = 160
PHRASE_A4 = 415
ENOUGH_NOTES = 4
MOST_PHRASES = 200  # about one in five is clear
LOGIT_MARGIN = 10  # times the logits' error, by which every decision is clear


def phrase(first: int) -> tuple[np.ndarray, np.ndarray]:
    """A row for each frame, of frequency, confidence, level and attack, and whether it is voiced."""
    pitch, voicing, level, attack = (
        course(quantity, wavering, first, PHRASE_FRAMES)
        for quantity, wavering in ((PITCH, 1 / 32), (VOICING, 0.25), (LEVEL, 1 / 32), (RIVAL_SHARE, 1))
    )
    attacks = np.where(attack > 0.875, 16, 1 + attack)
    return np.c_[150 + 25 * pitch, 0.875 + 0.125 * voicing, 8 * level - 24, attacks], voicing > -0.75


def midi_words(event: Event) -> tuple[int, float]:
    """The kind of message, and its data as one number."""
    if event.kind == BEND:
        return 0xE, min(max(8192 + 4096 * event.bend, 0), 16383)
    return (0x9, event.key + 128 * event.velocity) if event.kind == ON else (0x8, event.key + 128 * 64)


def digest(events: list[Event], first: int) -> np.ndarray:
    found = []
    for event in events:
        status, data = midi_words(event)
        whole = (first + event.frame) % 16 + event.key % 16 + status + event.continues
        found += [whole, event.bend + event.frequency / 256 + data / 8192]
    return np.array(found)


class Heard(NamedTuple):
    first: int  # the phrase's first frame
    notes: int
    logits: np.ndarray
    events: np.ndarray  # their digest


def clearly_heard(transform: Transform) -> Iterator[Heard]:
    """The phrases in which no decision is a near tie."""
    network = network_for(transform.hop)

    def events_of(pitches: np.ndarray, voiced: np.ndarray, logits: np.ndarray) -> list[Event]:
        finder = Finder(network, transform.hop, is_prompt(transform), PHRASE_A4)
        return finder.run(pitches, voiced, logits) + finder.flush()

    for first in range(PHRASE_FRAMES, MOST_PHRASES * PHRASE_FRAMES, PHRASE_FRAMES):
        pitches, voiced = phrase(first)
        logits = logits_of(network, pitches)
        events = events_of(pitches, voiced, logits)
        exact = digest(events, first)
        rough = (
            disturbed(pitches, NOTES_DISTURBANCE * pitches, 6),
            disturbed(logits, LOGIT_MARGIN * NOTE_LOGIT_ERROR, 6),
        )
        trials = (digest(events_of(rows, voiced, out), first) for rows, out in zip(*rough, strict=True))
        if all(trial.shape == exact.shape and np.allclose(trial, exact, 0, 1e-3) for trial in trials):
            notes = sum(event.kind == ON and not event.continues for event in events)
            yield Heard(first, notes, logits, exact)


def expect_notes(transform: Transform, expected: Expectations) -> Part:
    """Takes the first phrase with enough notes. Failing that, it takes the one with most."""
    tried = []
    for heard in clearly_heard(transform):
        tried.append(heard)
        if heard.notes >= ENOUGH_NOTES:
            break
    if not tried:
        raise InputError("the note finder's weights leave every test phrase in doubt; train them again")
    best = max(tried, key=lambda heard: heard.notes)
    expected.floats(best.logits, NOTE_LOGIT_ERROR)
    expected.floats(best.events, NOTES_ERROR)
    return Part({"TEST_PHRASE": best.first, "TEST_PHRASE_FRAMES": PHRASE_FRAMES, "TEST_PHRASE_A4": PHRASE_A4})
