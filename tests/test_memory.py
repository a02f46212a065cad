"""The decoder's memory follows one source, and lets go of it."""

from dataclasses import replace

import numpy as np
import pytest
from support import cents, tone

from frcn import Tracker
from frcn.codegen.model.checkpoint import read_checkpoint
from frcn.codegen.model.decoding import Levels
from frcn.codegen.model.transform import Transform
from frcn.codegen.stages import stream
from frcn.codegen.stages.decoder import Decoding, decode

RATE = 16000


@pytest.fixture(scope="module", params=["lowrank", "nano", "pico", "live"])
def remembering(request):
    return Tracker(request.param)


def follows(track, start, end, hz):
    """The share of the frames between two times that are voiced and within 50 cents of `hz`."""
    during = (track.time >= start) & (track.time < end)
    expected = hz(track.time[during]) if callable(hz) else hz
    return np.mean(track.voiced[during] & (cents(track.frequency[during], expected) < 50))


def melody(lowest, seconds, level):
    steps = np.resize([0, 2, 4, 5, 7, 4], round(2 * seconds))
    return np.concatenate([tone(lowest * 2 ** (step / 12), level=level) for step in steps])


def intonation(middle):
    return lambda time: middle * 2 ** (0.2 * np.sin(2 * np.pi * 0.9 * time))


def talker(middle, seconds, level):
    """Four syllables a second on a moving pitch, through two formants. Each is voiced for 180 ms."""
    time = np.arange(round(seconds * RATE)) / RATE
    hz = intonation(middle)(time)
    phase = 2 * np.pi * np.cumsum(hz) / RATE
    voice = sum(
        (1 + 4 / (1 + ((k * hz - 600) / 150) ** 2) + 3 / (1 + ((k * hz - 1500) / 200) ** 2))
        / k
        * np.sin(k * phase)
        for k in range(1, 20)
    )
    return level * voice / abs(voice).max() * np.clip((0.09 - abs(time % 0.25 - 0.09)) / 0.02, 0, 1)


@pytest.mark.parametrize(
    ("hz", "quieter_db"),
    [(262, 30), (880, 0), (55, 0), (880, 30)],
    ids=["quieter", "higher", "lower", "both"],
)
@pytest.mark.parametrize("pause", [0, 0.4])
def test_a_new_source_is_followed_within_a_second(remembering, hz, quieter_db, pause):
    new = tone(hz, 3, level=0.8 * 10 ** (-quieter_db / 20))
    sound = np.concatenate([melody(196, 6, 0.8), np.zeros(round(pause * RATE)), new])
    track = remembering.track(sound + np.random.default_rng(0).normal(0, 3e-4, len(sound)))
    assert follows(track, 7 + pause, 8.9 + pause, hz) == 1


@pytest.mark.parametrize("quieter_db", [0, 10])
def test_two_people_speaking_in_turn_are_both_tracked(remembering, quieter_db):
    turns = [(110, 0.5), (230, 0.5 * 10 ** (-quieter_db / 20))] * 2
    sound = np.concatenate([talker(middle, 3, level) for middle, level in turns])
    track = remembering.track(sound + np.random.default_rng(0).normal(0, 1e-3, len(sound)))
    for turn, (middle, _) in enumerate(turns):
        pitch = intonation(middle)
        syllables = 3 * turn + np.arange(12) / 4
        shares = [follows(track, at + 0.04, at + 0.15, lambda t, f=pitch: f(t % 3)) for at in syllables]
        assert np.mean(shares) > 0.9


def test_a_steady_tone_stays_voiced_for_an_hour():
    stream, minute = Tracker("pico"), tone(220, 60)
    stream.push(minute[:RATE])
    assert all(stream.push(minute).voiced.all() for _ in range(60))


def test_a_steady_tone_settles_voiced_in_every_model(remembering):
    """No running mean is slower than 500 frames, so after two minutes nothing changes any more."""
    track = remembering.track(tone(220, 120, level=0.05))
    settled = track.confidence[(track.time > 100) & (track.time < 119)]
    assert follows(track, 0.1, 119, 220) == 1 and np.ptp(settled) < 0.01


def test_the_pauses_of_a_singer_over_a_quieter_chord_are_unvoiced():
    singer = np.tile(np.append(melody(294, 1.5, 0.5), np.zeros(RATE // 2)), 4)
    chord = sum(tone(hz, 8, level=0.1) for hz in (98, 123.5, 146.8))
    track = Tracker().track(singer + chord)
    in_pause = (track.time % 2 > 1.6) & (track.time % 2 < 1.9)
    assert track.voiced[in_pause].mean() < 0.1 and follows(track, 6.1, 6.4, 294) == 1


def test_the_prior_decides_between_two_candidates_by_the_past():
    transform, bins = Transform(), np.arange(269)

    def peak(at):
        return np.exp(-0.5 * (bins - at) ** 2) + 1e-9

    posterior = np.array([peak(150)] * 200 + [0 * bins + 1.0] * 100 + [peak(153) + 2 * peak(60)] * 30)
    voicing = np.repeat([8.0, -8, 8], [200, 100, 30])
    for memory, expected in ((0, 60), (300, 153)):
        found = decode(transform, Decoding(memory=memory), np.ones((330, 269)), np.log(posterior), voicing)
        assert cents(found.frequency[-10], transform.hz(expected)) < 10


def test_a_faint_rival_does_not_take_over_in_a_gap_but_a_faint_note_that_lasts_does():
    transform, bins = Transform(), np.arange(269)
    places, levels = np.repeat([150, 100, 150, 100], [100, 6, 47, 50]), np.ones((203, 1))
    levels[places == 100] = 0.05
    logits = np.log(np.exp(-0.5 * (bins - places[:, None]) ** 2) + 1e-9)
    for faintness, in_the_gap in ((0, 100), (4, 150)):
        decoding = Decoding(memory=300, levels=Levels(faintness=faintness))
        found = decode(transform, decoding, levels * np.ones(269), logits, np.full(203, 8.0))
        assert cents(found.frequency[[103, -20]], transform.hz(np.array([in_the_gap, 100]))).max() < 10


@pytest.mark.parametrize("lag", [0, 6])
def test_the_c_memory_agrees_with_its_reference_at_any_lag(lag):
    sound = np.append(talker(130, 2, 0.5), melody(330, 1, 0.02)) + tone(87, 3, level=0.01)
    tracker, checkpoint = Tracker("pico", lag=lag), read_checkpoint("pico")
    lagging = replace(checkpoint, decoding=replace(checkpoint.decoding, lag=lag))
    expected = stream.track(lagging, tracker.outputs, sound)
    assert abs(tracker.track(sound).confidence - expected.confidence).max() < 2e-3


@pytest.mark.parametrize(
    ("fmin", "fmax", "hz"),
    [(196, 3000, 185), (80, 1200, 75), (70, 500, 530), (70, 500, 513), (110, 900, 107), (200, 400, 150)],
)
def test_a_note_outside_the_range_is_unvoiced_and_one_on_its_end_is_not(fmin, fmax, hz):
    for model in ("lowrank", "pico", "live"):
        tracker = Tracker(model, fmin=fmin, fmax=fmax)
        outside = tracker.track(tone(hz, 1))
        assert not outside.voiced[(outside.time > 0.1) & (outside.time < 0.9)].any()
        assert [follows(tracker.track(tone(end, 1)), 0.1, 0.9, end) for end in (fmin, fmax)] == [1, 1]
