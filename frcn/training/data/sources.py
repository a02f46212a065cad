"""The clips that a recipe's data and noise sources stand for."""

import math
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TypeVar

import numpy as np

from ...codegen.base.errors import InputError
from ...codegen.model.transform import RATE
from ...evaluation import corpora
from ...inputs.audio import read_audio
from ...inputs.tables import number, rows
from ...scenes import accompaniment, talkers
from ...scenes.mixing import in_room
from ...scenes.rooms import measured_rooms, random_room
from ..recipe import Noise, Source, Split
from ..sounds import plain, resynthesis, soundfont, strings, synthesizer
from ..sounds.clip import Clip, Random, averaged, played_faster, reverberated, transposed
from ..sounds.phrases import phrases
from . import labelling

T = TypeVar("T")
LONGEST_ANALYSIS = 30 * RATE  # Harvest's memory grows with the square of the length


def pieces(folder: Path, excerpt: float = 0) -> Iterator[np.ndarray]:
    """With an `excerpt`, so many seconds from the start of each recording."""
    for path in corpora.audio_in(folder):
        samples = read_audio(path)[: round(excerpt * RATE) or None]
        if len(samples) >= RATE // 10:
            yield from np.array_split(samples, -(-len(samples) // LONGEST_ANALYSIS))


def share_of(items: Iterable[T], split: Split, held_out: bool) -> Iterator[T]:
    """The items for training, or those kept from it for validation, which are evenly spread."""
    for index, item in enumerate(items):
        if held_out == (int((index + 1) * split.validation) > int(index * split.validation)):
            yield item


def listed_notes(folder: Path) -> Iterator[tuple[np.ndarray, float]]:
    table = folder / "notes.csv"
    for index, (line, cells) in enumerate(rows(table)):
        midi = number(cells[1]) if len(cells) > 1 else None
        if midi is not None and 12 <= midi <= 115:
            yield read_audio(folder / cells[0]), midi
        elif index:
            raise InputError(f"{table}, line {line}: expected a file and a MIDI note, 12 to 115")


def originals(source: Source, split: Split, rng: Random, held_out: bool = False) -> Iterator[Clip]:
    path = Path(source.path)
    seconds = 60 * source.minutes * (split.validation if held_out else 1)
    if source.kind == "synthetic":
        for _ in range(math.ceil(seconds / synthesizer.CLIP_SECONDS)):
            yield synthesizer.phrase(rng)
    elif source.kind == "plain":
        for _ in range(math.ceil(seconds / plain.MEAN_SECONDS)):
            yield plain.scene(rng)
    elif source.kind == "strings":
        mean = 0.6 if source.phrased else strings.MEAN_SECONDS
        for _ in range(math.ceil(seconds / mean)):
            yield strings.string(rng, mean * rng.uniform(0.4, 1.6))
    elif source.kind == "tones":
        for _ in range(math.ceil(seconds / strings.MEAN_SECONDS)):
            yield strings.tone(rng, strings.MEAN_SECONDS * rng.uniform(0.2, 1.8), source.fmin, source.fmax)
    elif source.kind == "soundfont":
        if count := math.ceil(seconds / soundfont.NOTE_SECONDS):
            yield from (labelling.by_nominal_note(*note) for note in soundfont.render_notes(path, count, rng))
    elif source.kind == "notes":
        yield from (labelling.by_nominal_note(*x) for x in share_of(listed_notes(path), split, held_out))
    elif source.kind == "unlabelled":
        for samples in share_of(pieces(path, source.excerpt), split, held_out):
            yield labelling.by_agreement(samples, source.fmin, source.fmax)
    else:
        recordings = list(corpora.CORPORA[source.kind](path))
        groups = corpora.split(recordings, split.holdout, split.seed)
        for recording in groups[held_out] if split.holdout else share_of(recordings, split, held_out):
            yield Clip.labelled(*recording.read())


def dry_clips(source: Source, split: Split, rng: Random, held_out: bool = False) -> Iterator[Clip]:
    """Every copy of every recording, each with its own transposition."""

    def shifts(count: int = source.copies) -> np.ndarray:
        return rng.uniform(-source.octaves_down, source.octaves_up, count)

    if source.kind in ("resynthesized", "sung"):
        remake = resynthesis.sung if source.kind == "sung" else resynthesis.spoken
        chosen = share_of(pieces(Path(source.path), source.excerpt), split, held_out)
        voices = (resynthesis.analysed(x, source.fmin, source.fmax) for x in chosen)
        return (remake(voice, by, rng) for voice in voices if voice for by in shifts())
    made = originals(source, split, rng, held_out)
    if source.phrased:
        return (transposed(clip, shifts(1)[0]) for clip in phrases(made, source.copies, rng))
    return (transposed(clip, by) for clip in made for by in shifts())


def relabelled(copies: Iterable[Clip], source: Source, rng: Random) -> Iterator[Clip]:
    """With the source's `label_ms` and its mild `reverb`."""
    for copy in copies:
        clip = averaged(copy, source.label_ms / 1000) if source.label_ms else copy
        yield reverberated(clip, rng) if rng.random() < source.reverb else clip


def room_giver(share: float, responses: str, rng: Random) -> Callable[[np.ndarray], np.ndarray]:
    """Puts `share` of all sounds into a room. `responses` may name a folder of measured ones."""
    measured = measured_rooms(Path(responses)) if responses and share else []
    return lambda samples: in_room(samples, random_room(measured, rng)) if rng.random() < share else samples


def clips(source: Source, split: Split, rng: Random) -> Iterator[Clip]:
    return relabelled(dry_clips(source, split, rng), source, rng)


def noise_clips(noise: Noise, split: Split, rng: Random) -> Iterator[Clip]:
    """Noise as unvoiced clips. Copies after the first play faster or slower."""
    seconds = 60 * noise.minutes
    sounds: Iterable[np.ndarray]
    if noise.kind in ("synthetic", "rumble"):
        make = synthesizer.rumble if noise.kind == "rumble" else synthesizer.background
        sounds = (make(rng) for _ in range(math.ceil(seconds / synthesizer.CLIP_SECONDS)))
    elif noise.kind == "talkers":
        sounds = talkers.talk(Path(noise.path), math.ceil(seconds / talkers.TALK_SECONDS), rng)
    elif noise.kind == "accompaniment":
        sounds = accompaniment.accompaniment(
            Path(noise.path), math.ceil(seconds / accompaniment.SONG_SECONDS), rng
        )
    else:
        files = corpora.noise_files(noise.kind, Path(noise.path), split.holdout, split.seed)
        sounds = (read_audio(path, 0 if noise.kind == "mir-1k" else None) for path in files)
    for sound in sounds:
        for copy in range(noise.copies):
            samples = played_faster(sound, 2 ** rng.uniform(-0.7, 0.7)) if copy else sound
            yield Clip.labelled(samples, np.array([0, len(samples) / RATE]), np.zeros(2))
