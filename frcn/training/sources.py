"""The clips that a recipe's data and noise sources stand for."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..codegen.errors import InputError
from ..codegen.transform import RATE
from ..evaluation import corpora
from ..inputs.audio import read_audio
from ..inputs.tables import number, rows
from . import labelling, resynthesis, soundfont, synthesizer
from .clip import Clip, Random, averaged, played_faster, reverberated, transposed
from .recipe import Noise, Source, Split

LONGEST_ANALYSIS = 30 * RATE  # Harvest's memory grows with the square of the length


def pieces(folder: Path) -> Iterator[np.ndarray]:
    for path in corpora.audio_in(folder):
        samples = read_audio(path)
        if len(samples) >= RATE // 10:
            yield from np.array_split(samples, -(-len(samples) // LONGEST_ANALYSIS))


def listed_notes(folder: Path) -> Iterator[tuple[np.ndarray, float]]:
    table = folder / "notes.csv"
    for index, (line, cells) in enumerate(rows(table)):
        midi = number(cells[1]) if len(cells) > 1 else None
        if midi is not None and 12 <= midi <= 115:
            yield read_audio(folder / cells[0]), midi
        elif index:
            raise InputError(f"{table}, line {line}: expected a file and a MIDI note, 12 to 115")


def originals(source: Source, split: Split, rng: Random) -> Iterator[Clip]:
    path, seconds = Path(source.path), 60 * source.minutes
    if source.kind == "synthetic":
        for _ in range(int(np.ceil(seconds / synthesizer.CLIP_SECONDS))):
            yield synthesizer.phrase(rng)
    elif source.kind == "soundfont":
        count = int(np.ceil(seconds / soundfont.NOTE_SECONDS))
        for samples, key in soundfont.render_notes(path, count, rng):
            yield labelling.by_nominal_note(samples, key)
    elif source.kind == "notes":
        yield from (labelling.by_nominal_note(*note) for note in listed_notes(path))
    elif source.kind == "unlabelled":
        yield from (labelling.by_agreement(x, source.fmin, source.fmax) for x in pieces(path))
    else:
        recordings = list(corpora.CORPORA[source.kind](path))
        for recording in corpora.split(recordings, split.holdout, split.seed)[0]:
            yield Clip.labelled(*recording.read())


def clips(source: Source, split: Split, rng: Random) -> Iterator[Clip]:
    """Every copy of every recording, each with its own transposition and room."""

    def shifts() -> np.ndarray:
        return rng.uniform(-source.octaves_down, source.octaves_up, source.copies)

    if source.kind in ("resynthesized", "sung"):
        remake = resynthesis.sung if source.kind == "sung" else resynthesis.spoken
        voices = (resynthesis.analysed(x, source.fmin, source.fmax) for x in pieces(Path(source.path)))
        copies = (remake(voice, by, rng) for voice in voices if voice for by in shifts())
    else:
        copies = (transposed(clip, by) for clip in originals(source, split, rng) for by in shifts())
    for copy in copies:
        clip = averaged(copy, source.label_ms / 1000) if source.label_ms else copy
        yield reverberated(clip, rng) if rng.random() < source.reverb else clip


def noise_clips(noise: Noise, split: Split, rng: Random) -> Iterator[Clip]:
    """Noise as unvoiced clips. Copies after the first play faster or slower."""
    if noise.kind == "synthetic":
        count = int(np.ceil(60 * noise.minutes / synthesizer.CLIP_SECONDS))
        sounds = (synthesizer.background(rng) for _ in range(count))
    else:
        files = corpora.noise_files(noise.kind, Path(noise.path), split.holdout, split.seed)
        sounds = (read_audio(path, 0 if noise.kind == "mir-1k" else None) for path in files)
    for sound in sounds:
        for copy in range(noise.copies):
            samples = played_faster(sound, 2 ** rng.uniform(-0.7, 0.7)) if copy else sound
            yield Clip.labelled(samples, np.array([0, len(samples) / RATE]), np.zeros(2))
