"""Tunes on instruments: joined from recorded notes, rendered by a sound font, or synthesized."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import mido
import numpy as np

from ...codegen.model.transform import RATE
from ...inputs.audio import read_audio
from ...inputs.tables import number, rows
from ...scenes.chance import Random, log_uniform
from ...scenes.fluidsynth import rendered
from ...tracker import Tracker
from . import strings, synthesizer
from .clip import played_faster
from .melodies import (
    CONTROL_TIMES,
    LENGTH,
    Phrase,
    contour,
    drift,
    gain_of,
    hz_of,
    joins,
    mix_in,
    per_sample,
    tune,
)

PLUCKED = ("guitar", "electric", "bass-swag", "bass-vi", "harp", "piano", "banjo", "meat")
SUSTAINED = ("bassoon", "cello", "clarinet", "erhu", "flute", "horn", "sax", "trombone", "trumpet", "violin")
# General MIDI programs, counted from 0, with their ranges.
PROGRAMS = {40: (55, 84), 41: (48, 76), 42: (36, 67), 56: (55, 79), 57: (40, 67), 60: (41, 72), 64: (56, 84)}
PROGRAMS |= {65: (50, 76), 66: (45, 72), 68: (59, 84), 70: (36, 64), 71: (52, 80), 73: (60, 88), 0: (36, 84)}
PROGRAMS |= dict.fromkeys((1, 2, 4, *range(24, 31)), (40, 76)) | dict.fromkeys(range(32, 36), (28, 55))
SLOW_PROGRAMS = (40, 41, 42, 60)  # which cannot play fast
FIRST_SUSTAINED_PROGRAM = 40
TUNES_AT_ONCE = 30  # since FluidSynth is slow to start
ALL_SOUND_OFF = 120
ONSET_SHARE = 0.08  # of a recorded note's peak
AUDIBLE_SHARE = 0.015


class Sound(NamedTuple):
    samples: np.ndarray  # from its onset, with a peak of 1
    key: float


Instrument = list[Sound]


def read_instruments(folder: Path) -> dict[str, Instrument]:
    """The notes that `folder`/notes.csv lists, by subfolder. Their exact pitch is model-labelled."""
    instruments: dict[str, Instrument] = {}
    tracker = Tracker("nano")
    for _, cells in rows(folder / "notes.csv"):
        if nominal := number(cells[1]):
            samples = read_audio(folder / cells[0])
            samples = samples - samples.mean()
            samples /= abs(samples).max()
            samples = samples[max(0, int(np.argmax(abs(samples) > ONSET_SHARE)) - 24) :]
            keys = 69 + 12 * np.log2(tracker.track(samples[: RATE // 2]).frequency / 440)
            near = keys[abs(keys - nominal) < 0.8]
            if len(near) > 10:
                instruments.setdefault(cells[0].split("/")[0], []).append(
                    Sound(samples, float(np.median(near)))
                )
    return instruments


def one_of(instruments: dict[str, Instrument], rng: Random, words: tuple[str, ...] = ("",)) -> Instrument:
    """Those with more notes are taken more often."""
    found = [sounds for name, sounds in instruments.items() if any(word in name for word in words)]
    weights = np.sqrt([len(sounds) for sounds in found])
    return found[rng.choice(len(found), p=weights / weights.sum())]


def tune_for(sounds: Instrument, beat: float, repeats: float, rng: Random) -> np.ndarray:
    keys = [sound.key for sound in sounds]
    notes = tune(rng, max(min(keys), 28), min(max(*keys, min(keys) + 12), 100), beat, repeats)
    notes[:, 2] += rng.uniform(-0.5, 0.5)
    return notes


def near(sounds: Instrument, key: float, rng: Random) -> Sound:
    return sounds[np.argmin([abs(sound.key - key) for sound in sounds] + rng.uniform(0, 2, len(sounds)))]


def at_key(sounds: Instrument, key: float, seconds: float, rng: Random, skipped: float = 0) -> np.ndarray:
    """At most `seconds` of one of the nearest recordings, played at the speed that gives `key`."""
    sound = near(sounds, key, rng)
    ratio, start = 2 ** ((key - sound.key) / 12), min(round(skipped * RATE), len(sound.samples) // 3)
    return played_faster(sound.samples[start:][: round(seconds * RATE * ratio)], ratio)


def faded(sound: np.ndarray, rise: float, fall: float) -> np.ndarray:
    time = np.arange(1, len(sound) + 1) / RATE
    return sound * np.minimum(1, np.minimum(time / rise, time[::-1] / fall))


def audible_seconds(sound: np.ndarray) -> float:
    return float(np.flatnonzero(abs(sound) >= AUDIBLE_SHARE * abs(sound).max())[-1] + 1) / RATE


def any_beat(rng: Random) -> float:
    return log_uniform(rng, 0.055, 0.16) if rng.random() < 0.24 else log_uniform(rng, 0.16, 0.7)


def any_repeats(rng: Random) -> float:
    return float(rng.choice((0.05, 0.15, 0.2, 0.3, 0.85), p=(0.2, 0.3, 0.2, 0.2, 0.1)))


def joined(instruments: dict[str, Instrument], rng: Random) -> Phrase:
    """Recorded notes that cut each other off."""
    sounds, samples = one_of(instruments, rng), np.zeros(LENGTH)
    notes = tune_for(sounds, max(any_beat(rng), 0.09), 0.2, rng)
    spread = rng.uniform(3, 14)
    for note in notes:
        sound = faded(at_key(sounds, note[2], note[1] - note[0], rng), 1e-4, rng.uniform(0.004, 0.025))
        mix_in(samples, note[0], sound * gain_of(-rng.uniform(0, spread)))
        note[1] = note[0] + audible_seconds(sound)
    return Phrase(samples, notes)


def bowed(instruments: dict[str, Instrument], rng: Random) -> Phrase:
    """Bowed and blown notes that fade into each other. Repeated ones, and some others, keep their attack."""
    sounds, samples = one_of(instruments, rng, SUSTAINED), np.zeros(LENGTH)
    notes = tune_for(sounds, any_beat(rng), 0.15, rng)
    tongued = (
        ~joins(notes) | np.r_[True, np.diff(notes[:, 2]) == 0] | (rng.random(len(notes)) < rng.random() ** 2)
    )
    usual, swell, dip = log_uniform(rng, 0.015, 0.08), log_uniform(rng, 0.01, 0.14), rng.uniform(0, 0.7)
    for note, attacked, parted in zip(notes, tongued, [*tongued[1:], True], strict=True):
        length = note[1] - note[0]
        fade = min(usual * rng.lognormal(0, 0.3), length / 3)
        early = 0 if attacked else fade / 2
        seconds = early + length + fade * (rng.uniform(-0.3, 1) if parted else rng.uniform(0.3, 0.8))
        skipped = rng.uniform(0, 0.06) if attacked else rng.uniform(0.1, 0.3)
        sound = at_key(sounds, note[2], seconds, rng, skipped)
        rise = min(swell * rng.lognormal(0, 0.4), length / 3) if attacked else fade
        fall = min(swell * rng.uniform(0.5, 1.5), length / 3) if parted else fade
        sound = faded(sound / sound.std(), rise, max(fall, fade))
        if not attacked:  # a change of bow or fingering
            sound = sound - dip * rng.random() * dying(sound, rng.uniform(0.04, 0.12), early)
        mix_in(samples, note[0] - early, sound * gain_of(-rng.uniform(0, 5)))
        note[1] = min(note[1], note[0] - early + audible_seconds(sound))
        note[0] += min(0.008 + attacked * 0.2 * rise, length / 5)  # a soft attack is heard late
    return Phrase(samples, notes)


def dying(sound: np.ndarray, seconds: float, after: float = 0) -> np.ndarray:
    return sound * np.exp(-(np.arange(len(sound)) / RATE - after).clip(0) / seconds)


def picked(instruments: dict[str, Instrument], rng: Random) -> Phrase:
    """Plucks as a player leaves them: strings ring on, and fingers lift, tap and scrape."""
    sounds, samples = one_of(instruments, rng, PLUCKED), np.zeros(LENGTH)
    notes = tune_for(sounds, any_beat(rng), any_repeats(rng), rng)
    rings, untidy, spread = rng.choice((0, 0.1, 0.3, 0.9, 1)), rng.uniform(0, 0.5), rng.uniform(2, 10)
    for note, following in zip(notes, [*notes[1:], notes[0]], strict=True):
        length, gain = note[1] - note[0], gain_of(-rng.uniform(0, spread))
        sound = at_key(sounds, note[2], length + 0.6, rng)
        if following[0] == note[1] and following[2] != note[2] and rng.random() < rings:
            held, release = length * rng.uniform(1, 2.2), log_uniform(rng, 0.03, 0.3)
        else:
            held = max(length - rng.choice((0.005, 0.02, 0.05, 0.3 * length)), 0.75 * length)
            release = log_uniform(rng, 0.004, 0.03)
        mix_in(samples, note[0], gain * faded(dying(sound, release, held), 1e-4, 0.02))
        note[1] = note[0] + min(length, held + release, audible_seconds(sound))
        if length > 0.12 and rng.random() < untidy:
            lifted = at_key(sounds, note[2] - 1, 0.2, rng, held)
            mix_in(
                samples,
                note[0] + held,
                gain * rng.uniform(0.1, 0.4) * faded(dying(lifted, 0.03), 0.005, 0.01),
            )
        if length > 0.12 and rng.random() < untidy:
            tap = dying(sounds[rng.integers(len(sounds))].samples, rng.choice((0.005, 0.02, 0.4)))
            mix_in(samples, note[0] + min(held, length - 0.05), tap * gain_of(rng.uniform(-38, -18)))
    if rng.random() < 0.25:  # an amplifier that is driven hard
        samples = np.tanh(samples * log_uniform(rng, 1, 12))
    return Phrase(samples, notes)


def slurs_of(notes: np.ndarray, share: float, rng: Random) -> np.ndarray:
    return joins(notes) & np.r_[False, np.diff(notes[:, 2]) != 0] & (rng.random(len(notes)) < share)


def fingered(instruments: dict[str, Instrument], rng: Random) -> Phrase:
    """Slurs, hammer-ons and slides: one recording lasts for several notes, at a speed that varies."""
    sounds, samples = one_of(instruments, rng, (*SUSTAINED, "guitar", "bass")), np.zeros(LENGTH)
    notes = tune_for(sounds, log_uniform(rng, 0.06, 0.3), 0.05, rng)
    slurred = slurs_of(notes, rng.uniform(0.5, 0.9), rng)
    keys = per_sample(contour(rng, notes, rng.uniform(0, 0.5), slurred))
    for group in np.split(notes, np.flatnonzero(~slurred)[1:]):
        sound, start = near(sounds, group[:, 2].mean(), rng), group[0, 0]
        places = np.cumsum(np.exp2((keys[round(start * RATE) : round(group[-1, 1] * RATE)] - sound.key) / 12))
        fine = played_faster(sound.samples[: round(places[-1]) + 1], 1 / 4)
        played = np.interp(4 * places[4 * places < len(fine)], np.arange(len(fine)), fine)
        played = faded(played, 1e-4, rng.uniform(0.005, 0.03))
        mix_in(samples, start, played * gain_of(-rng.uniform(0, 6)))
        group[:, 1] = np.minimum(group[:, 1], start + audible_seconds(played))
    return Phrase(samples, notes[notes[:, 1] - notes[:, 0] > 0.03])


def plucked(rng: Random) -> Phrase:
    """Synthetic strings, each of which stops the last."""
    beat, repeats = (log_uniform(rng, 0.06, 0.14), 0.9) if rng.random() < 0.3 else (any_beat(rng), 0.2)
    notes, samples = tune(rng, 28, 84, beat, repeats), np.zeros(LENGTH)
    notes[:, 2] += rng.uniform(-0.5, 0.5)
    slope, decay, thump = rng.uniform(0.7, 2), log_uniform(rng, 1, 20), log_uniform(rng, 0.002, 1.5)
    fall, spread, plain = log_uniform(rng, 1e-4, 0.015), rng.uniform(0, 8), rng.random() < 0.5
    partials = rng.choice((5, 9, 20, 20))
    for note, hz in zip(notes, hz_of(notes[:, 2]), strict=True):
        time = np.arange(round((note[1] - note[0]) * RATE)) / RATE
        harmonics = np.arange(1, min(int(7000 / hz), partials) + 1)
        amplitudes = harmonics**-slope if plain else strings.plucked_partials(rng, hz * harmonics)
        bright, dull = (synthesizer.from_table(rng, amplitudes / harmonics**k, hz * time) for k in (0, 1))
        sound = (
            dying(dull + dying(bright, 0.3 / decay), 1 / decay)
            if rng.random() < 0.5
            else dying(bright, 1 / decay)
        )
        sound = sound / sound[:800].std() + thump * dying(rng.standard_normal(len(time)), 0.003)
        mix_in(samples, note[0], faded(sound, 5e-4, fall) * gain_of(-rng.uniform(0, spread)))
        note[1] = note[0] + audible_seconds(sound)
    return Phrase(samples, notes)


def synthetic(rng: Random) -> Phrase:
    """One unbroken tone, which dips and may hiss before the notes that are not slurred."""
    low = rng.uniform(30, 72)
    beat = any_beat(rng) if rng.random() < 0.72 else rng.uniform(0.7, 3)
    notes, looseness = tune(rng, low, low + 18, beat, 0.12), rng.choice((0, rng.random(), 1))
    notes[:, 2] += rng.uniform(-0.5, 0.5) + rng.normal(0, 0.15 * looseness, len(notes))
    slurred = slurs_of(notes, rng.choice((0.2, 0.7, 1, 1)), rng)
    slurred &= np.r_[False, abs(np.diff(notes[:, 2])) > 0.7]
    keys = contour(rng, notes, looseness, slurred)
    shape, hiss = np.zeros(len(keys)), np.zeros(LENGTH)
    rise, hisses, rested = log_uniform(rng, 0.004, 0.1), rng.choice((0, 0.5)), 0.0
    starts = np.flatnonzero(~slurred)
    for group, cut in zip(np.split(notes, starts[1:]), [*joins(notes)[starts[1:]], False], strict=True):
        first, last = group[0, 1] - group[0, 0], group[-1, 1] - group[-1, 0]
        floor = rng.uniform(0, 0.35) * cut
        group[-1, 1] -= cut * min(rng.choice((0, 0, 0.02, 0.08)), last / 4)
        up = (CONTROL_TIMES - group[0, 0]) / min(rise * rng.lognormal(0, 0.3), first / 2)
        down = (group[-1, 1] - CONTROL_TIMES) / min(log_uniform(rng, 0.005 + 0.02 * cut, 0.07), last / 3)
        shape = np.maximum(shape, np.minimum(up, down).clip(0, 1) * gain_of(-looseness * rng.uniform(0, 5)))
        shape = np.maximum(shape, floor * (abs(CONTROL_TIMES - group[-1, 1]) < 0.06) * min(last / 0.2, 1))
        if rng.random() < hisses:
            count = round(RATE * min(rng.uniform(0.03, 0.2), group[0, 0] - rested + 0.02))
            noise = np.diff(synthesizer.coloured_noise(rng, count + 1, 3))
            noise *= log_uniform(rng, 0.03, 0.5) / noise.std()
            mix_in(hiss, group[0, 0] - count / RATE, faded(noise, log_uniform(rng, 1e-3, 0.05), 0.005))
        rested = group[-1, 1]
        group[0, 0] += min(rise, first / 2) / 4
    tremolo = rng.uniform(0, 4) * (
        keys - np.convolve(np.pad(keys, 36, "edge"), np.ones(73) / 73, "valid")
    ).clip(-1, 1)
    shape *= gain_of((rng.random() < 0.6) * (tremolo + rng.uniform(0, 3) * drift(rng, 3)))
    tone = synthesizer.tone(rng, per_sample(hz_of(keys)), voice=rng.random() < 0.3)
    return Phrase(tone / tone.std() * per_sample(shape) + hiss, notes)


def font_tune(program: int, rng: Random) -> np.ndarray:
    """A string may be struck again as it rings, but a bow or a breath must stop first."""
    struck = program < FIRST_SUSTAINED_PROGRAM
    beat = max(any_beat(rng), 0.2 if program in SLOW_PROGRAMS else 0.07)
    notes = tune(rng, *PROGRAMS[program], beat, 0.3 if struck else 0.15)
    notes[:, 2] = notes[:, 2].clip(21, 108)  # wide steps can lead a tune out of its range
    repeated = np.r_[np.diff(notes[:, 2]) == 0, False]
    gaps = rng.uniform(0.03, 0.1, len(notes)) * (not struck or rng.random() < 0.4)
    early = np.where(repeated, gaps, rng.uniform(-0.01, 0.06, len(notes)))
    notes[:, 1] -= early * np.minimum(1, 3 * (notes[:, 1] - notes[:, 0]))
    return notes


def midi_file(programs: list[int], tunes: list[np.ndarray], rng: Random) -> bytes:
    """One tune after another."""
    timed = []
    for i, (program, notes) in enumerate(zip(programs, tunes, strict=True)):
        start = i * LENGTH / RATE
        timed.append((start, mido.Message("control_change", control=ALL_SOUND_OFF)))
        timed.append((start, mido.Message("program_change", program=program)))
        for onset, offset, key in notes:
            velocity = int(rng.integers(65, 115))
            timed.append((start + onset, mido.Message("note_on", note=int(key), velocity=velocity)))
            timed.append((start + offset, mido.Message("note_off", note=int(key))))
    track, now, file = mido.MidiTrack(), 0, io.BytesIO()
    for seconds, message in sorted(timed, key=lambda item: item[0]):
        track.append(message.copy(time=round(1000 * seconds) - now))
        now = round(1000 * seconds)
    mido.MidiFile(ticks_per_beat=500, tracks=[track]).save(file=file)
    return file.getvalue()


def from_font(font: Path, rng: Random) -> Iterator[Phrase]:
    """Without end. A sampled bow or reed speaks well after its key, so labels wait as the first note did."""
    while True:
        programs = rng.choice(list(PROGRAMS), TUNES_AT_ONCE).tolist()
        tunes = [font_tune(program, rng) for program in programs]
        sound = np.pad(rendered(font, midi_file(programs, tunes, rng)), (0, LENGTH))
        for samples, notes in zip(sound[: TUNES_AT_ONCE * LENGTH].reshape(-1, LENGTH), tunes, strict=True):
            onset, offset, _ = notes[0]
            first = abs(samples[round(onset * RATE) : round(min(offset, onset + 0.2) * RATE)])
            notes[:, :2] += np.argmax(first > first.max() / 4) / RATE
            notes[:-1, 1] = np.minimum(notes[:-1, 1] + 0.04, notes[1:, 0])
            yield Phrase(samples, notes)
