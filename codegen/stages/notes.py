"""The note finder as a whole: its part of the library, and the events that it must give."""

import numpy as np

from ..model.transform import Transform
from . import note_finder, note_network
from .note_finder import BEND as BEND
from .note_finder import OFF as OFF
from .note_finder import ON as ON
from .note_finder import Event, Finder, is_prompt, spans_in_frames
from .note_network import FLOOR_DB, NoteNetwork, logits_of, network_for
from .part import Part, tables_of

NETWORK_CONSTANTS = (
    "HISTORY",
    "FLOOR_DB",
    "PEAK_FALL",
    "WEIGHT_SCALE",
    "BIAS_INPUT",
    "RELU_LIMIT",
    "TANH_LIMIT",
)
FINDER_CONSTANTS = (
    *("DIP", "FLAT", "LEAST_LOGIT", "SURE", "EAGER", "EAGER_DB", "DOUBTFUL", "QUANTILES"),
    *("WHEEL", "LEAP", "OFF_KEY", "STILL", "LEAST_BEND"),
    *("LOWEST_A4", "HIGHEST_A4", "VELOCITY", "VELOCITY_PER_DB"),
)


def note_events(
    transform: Transform, pitches: np.ndarray, voiced: np.ndarray, network: NoteNetwork | None = None
) -> list[Event]:
    """The events of a stream and of draining it. `pitches` has rows of Hz, confidence, level and attack."""
    network = network or network_for(transform.hop)
    drained = np.r_[pitches, np.tile([1, 0, FLOOR_DB, 0], (network.ahead, 1))]
    finder = Finder(network, transform.hop, is_prompt(transform))
    events = finder.run(drained, np.pad(voiced, (0, network.ahead)), logits_of(network, drained))
    return events + finder.flush(drained=network.ahead)


def words_of(layer: np.ndarray) -> np.ndarray:
    """A layer's weights, as frcn_notes_network.c reads them."""
    fours = (layer[:, :-1].astype(int) + 128).reshape(len(layer), -1, 4)
    return (fours << np.array([0, 16, 8, 24])).sum(2).T.ravel()


def midi_reset() -> np.ndarray:
    """Chooses registered parameter 0, sets its semitones and cents, chooses none, and centres the wheel."""
    controls = [(101, 0), (100, 0), (6, note_finder.WHEEL), (38, 0), (101, 127), (100, 127)]
    return np.array([*((0xB0, *control) for control in controls), (0xE0, 0, 64)], np.uint8)


def notes_part(transform: Transform) -> Part:
    network, spans, prompt = network_for(transform.hop), spans_in_frames(transform.hop), is_prompt(transform)
    layers = (network.dense, network.from_input, network.from_state, network.output)
    weights = np.concatenate([*map(words_of, layers)]).astype(np.uint32)
    biases = np.concatenate([layer[:, -1] for layer in layers])
    constants = {name: getattr(note_network, name) for name in NETWORK_CONSTANTS}
    constants |= {name: getattr(note_finder, name) for name in FINDER_CONSTANTS}
    constants |= {name.upper(): frames for name, frames in spans._asdict().items()}
    constants |= {
        "AHEAD": network.ahead,
        "TAPS": len(network.taps),
        "INPUTS": len(network.taps) + note_network.CONTEXT_INPUTS,
        "UNITS": len(network.dense),
        "CELLS": network.cells,
        "WEIGHT_WORDS": len(weights),
        "MAINS": len(note_network.MAINS_HZ),
        "PROMPT": int(prompt),
        "WAIT": spans.named if prompt else network.ahead + 1,  # from an onset to its note-on, as a rule
    }
    arrays = {
        # With the biases last, a vector may read past the last unit.
        "notes_weights": np.concatenate([weights, biases.view("<u4")]),
        "notes_midi_reset": midi_reset(),
        "notes_taps": network.taps,
        "notes_thresholds": network.thresholds,
        "notes_mains_periods": 1 / np.array(note_network.MAINS_HZ),
    }
    return Part({f"NOTES_{name}": value for name, value in constants.items()}, tables_of(arrays))
