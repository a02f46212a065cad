"""The tunes of a note recipe, as the models track them."""

import hashlib
import itertools
import zlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..codegen.base.files import replacing
from ..codegen.model.transform import RATE
from ..codegen.stages.note_network import ATTACK
from ..evaluation.corpora import audio_in
from ..inputs.audio import read_audio
from ..models import open_model
from ..native.cache import cache_folder
from ..scenes.chance import Random
from ..scenes.rooms import measured_rooms
from ..tracker import Tracker
from .note_recipe import Melodies, NoteRecipe
from .sounds import melody_scenes, played_melodies, sung_melodies
from .sounds.melodies import Phrase

LAGS = (None, None, None, 2)  # the model's own, or that of live MIDI
SUSTAINED = ("bowed", "fingered", "soundfont", "synthetic")  # kinds whose notes may swell or be slurred
SOFT_DB, SHARP_DB = 3, 9  # the attacks between which an onset goes from soft to sharp
AROUND_ONSET = (-0.03, 0.05)  # seconds in which its attack is looked for
LEGATO_SECONDS = 0.06  # a note that ends this near the next lasts as much longer as that is late
read_instruments = cache(played_melodies.read_instruments)


@cache
def tracker(model: str, lag: int | None) -> Tracker:
    return Tracker(model, lag=lag)


@cache
def origin(recipe: NoteRecipe) -> str:
    """All that the tracks depend on, but for the recordings and the kind of melody."""
    code = [path.read_bytes() for path in sorted(Path(melody_scenes.__file__).parent.glob("*.py"))]
    models = [(x.every, [open_model(model).digest for model in x.models]) for x in recipe.networks]
    return repr((recipe.rooms, recipe.noise, recipe.seed, models, code))


@cache
def read_noises(folder: str) -> list[np.ndarray]:
    return [read_audio(path) for path in audio_in(Path(folder))] if folder else []


class Take(NamedTuple):
    pitches: np.ndarray  # rows of Hz, confidence, level and attack
    voiced: np.ndarray
    notes: np.ndarray  # rows of onset, offset and key


def phrases(melodies: Melodies, rng: Random) -> Iterator[Phrase]:
    """Without end."""
    kind, path = melodies.kind, Path(melodies.path)
    if kind == "soundfont":
        return played_melodies.from_font(path, rng)
    if kind == "metronome":
        return (melody_scenes.metronome(rng) for _ in itertools.count())
    if kind == "sung":
        speakers = sung_melodies.speakers_of(map(read_audio, audio_in(path)[: melodies.recordings]))
        return (sung_melodies.sung(speakers, rng) for _ in itertools.count())
    make, given = getattr(played_melodies, kind), [read_instruments(path)] if melodies.path else []
    return (make(*given, rng) for _ in itertools.count())


def tracked(recipe: NoteRecipe, melodies: Melodies) -> dict[str, np.ndarray]:
    rng = np.random.default_rng([recipe.seed, zlib.crc32(melodies.kind.encode())])
    rooms = measured_rooms(Path(recipe.rooms)) if recipe.rooms else []
    arrays = {}
    for i, dry in enumerate(itertools.islice(phrases(melodies, rng), melodies.tunes)):
        phrase = melody_scenes.recorded(dry, rooms, read_noises(recipe.noise), rng)
        arrays[f"notes {i}"] = phrase.notes
        for network, design in enumerate(recipe.networks):
            if i % design.every:
                continue
            track = tracker(design.models[i % len(design.models)], LAGS[i % len(LAGS)]).track(phrase.samples)
            columns = (track.frequency, track.confidence, track.level, track.attack, track.voiced)
            arrays[f"track {network} {i}"] = np.stack(columns, 1)
    return arrays


def as_heard(take: Take, hop: int, latest: float) -> Take:
    """A soft onset is heard later than it is played: by up to `latest` seconds, or a tenth of its note."""
    onsets, offsets, keys = take.notes.T
    spans = (np.add.outer(onsets, AROUND_ONSET) * RATE / hop).astype(int).clip(0)
    attacks = np.array([take.pitches[first:end, ATTACK].max(initial=0) for first, end in spans])
    delays = np.minimum(np.interp(attacks, (SOFT_DB, SHARP_DB), (latest, 0)), (offsets - onsets) / 10)
    held = np.append(delays[1:] * (onsets[1:] - offsets[:-1] < LEGATO_SECONDS), 0)
    return take._replace(notes=np.c_[onsets + delays, offsets + held, keys])


def takes_of(recipe: NoteRecipe, melodies: Melodies, network: int) -> list[Take]:
    """For one of the recipe's networks. All are tracked at once and cached: sounds are slow to make."""
    key = hashlib.sha256(f"{melodies} {origin(recipe)}".encode())
    path = cache_folder("melodies") / f"{key.hexdigest()}.npz"
    if not path.exists():
        arrays = tracked(recipe, melodies)
        with replacing(path) as scratch, scratch.open("wb") as file:
            np.savez(file, **arrays)  # type: ignore[arg-type]
    design = recipe.networks[network]
    with np.load(path) as saved:
        tunes = range(0, melodies.tunes, design.every)
        pairs = [(saved[f"track {network} {i}"], saved[f"notes {i}"]) for i in tunes]
    takes = [Take(track[:, :4].astype(float), track[:, 4] > 0, notes) for track, notes in pairs]
    hop = open_model(design.models[0]).config.transform.hop
    latest = design.soft_onset_ms / 1000 * (melodies.kind in SUSTAINED)
    return [as_heard(take, hop, latest) for take in takes]
