"""Sounds whose pitch nobody would doubt are voiced and right, and those out of range are unvoiced."""

import numpy as np
import pytest
import soundfile
from support import cents, data, tone

from bench.accuracy import Telephoned
from bench.plain import verdicts
from bench.report import MODELS
from frcn import Tracker
from frcn.codegen.model.checkpoint import read_checkpoint
from frcn.codegen.model.transform import Transform
from frcn.codegen.stages import periodicity, stream
from frcn.evaluation import corpora
from frcn.evaluation.scoring import Estimator, Method, Variant, evaluate
from frcn.training import load, save

TIME = np.arange(32000) / 16000
TRANSFORMS = [Transform(), Transform(176, 24, gamma=16, hop=80, delay=160, fall=0.125)]


@pytest.fixture(scope="module", params=MODELS)
def shipped(request):
    return Tracker(request.param)


def wave(hz, tilt=1.0, first=1):
    """`hz` is one value, or one for each sample."""
    turns = np.cumsum(np.broadcast_to(hz, TIME.shape)) / 16000
    numbers = range(first, min(40, int(7600 / np.max(hz))) + 1)
    samples = sum(np.sin(2 * np.pi * k * turns + k * k) / k**tilt for k in numbers)
    return 0.1 * samples / samples.std()


def right(track, hz, start=0.25, end=1.9):
    during = (track.time > start) & (track.time < end)
    return np.mean((track.voiced & (cents(track.frequency, hz) < 50))[during])


def test_plain_sounds_drawn_at_random_are_right(shipped):
    found = [*verdicts(shipped, 400, seed=1)]
    failed = [facts for verdict, facts in found if verdict != "right"]
    assert len(failed) <= 8, failed
    assert sum(verdict == "wrong" for verdict, _ in found) <= 3, failed


@pytest.mark.parametrize("hz", [50, 60, 98, 100, 200, 440, 1000, 4000])
def test_a_test_tone_in_16_bits_is_voiced_throughout(shipped, hz):
    samples = np.round(9830 * np.sin(2 * np.pi * hz * np.arange(88200) / 44100)).astype(np.int16)
    assert right(shipped.track(samples, 44100), hz, 0.1) == 1


@pytest.mark.parametrize("rate", [16000, 44100, 48000, 96000])
@pytest.mark.parametrize("amplitude", [0.99, 0.03])
def test_a_tone_out_of_range_is_unvoiced(shipped, rate, amplitude):
    for hz in [8, 15, 20, *np.geomspace(5000, min(20000, 0.49 * rate), 24).round(-1)]:
        samples = np.round(32767 * amplitude * np.sin(2 * np.pi * hz * np.arange(rate // 2) / rate))
        track = shipped.track(samples.astype(np.int16), rate)
        assert not track.voiced[(track.time > 0.1) & (track.time < 0.4)].any(), hz


@pytest.mark.parametrize("guide", [130.8, 196, 261.6])
@pytest.mark.parametrize("breath", [0, 0.03])
def test_a_singer_who_enters_an_octave_over_a_faint_guide_is_followed(shipped, guide, breath):
    singer = wave(2 * guide * 2 ** (np.sin(2 * np.pi * 5.5 * TIME) / 40), 1.3)
    singer += np.random.default_rng(0).normal(0, breath, len(TIME))
    samples = np.append(np.zeros(len(TIME)), singer) + np.tile(wave(guide), 2) * 10 ** (-25 / 20)
    assert right(shipped.track(samples), 2 * guide, 2.1, 3.9) > 0.9


@pytest.mark.parametrize("hz", [110, 220, 660])
def test_a_quick_movement_of_pitch_keeps_its_depth(tracker, hz):
    track = tracker.track(wave(hz * 2 ** (30 / 1200 * np.sin(2 * np.pi * 12 * TIME))))
    found = 1200 * np.log2(track.frequency[25:175] / hz)
    assert 2 * abs(np.mean(found * np.exp(2j * np.pi * 12 * track.time[25:175]))) > 0.75 * 30


def test_a_clear_tone_is_right_even_for_a_network_that_hears_nothing_and_is_an_octave_off(tmp_path):
    """The guarantee does not rest on training."""
    network, model = load("pico"), read_checkpoint("pico")
    network.voicing.out.bias.data -= 40
    save(network, tmp_path / "deaf.safetensors", model.decoding, refiner=model.refiner)
    assert right(Tracker(tmp_path / "deaf.safetensors").track(wave(147)), 147) == 1

    def an_octave_off(frames):
        away = np.arange(frames.shape[1]) - model.config.transform.position(294)
        return np.tile(-(away**2), (len(frames), 1)), np.full(len(frames), -10.0)

    found = stream.track(model, an_octave_off, wave(147))
    assert found.voiced[25:190].all() and cents(found.frequency[25:190], 147).max() < 1


def period_from(transform, samples, hz):
    position, aperiodicity = periodicity.period_of(
        transform, samples[: transform.window], transform.position(hz)
    )
    return transform.hz(position), aperiodicity


@pytest.mark.parametrize("transform", TRANSFORMS)
@pytest.mark.parametrize("error", [1, 1.01, 2, 1 / 2, 1 / 3])
@pytest.mark.parametrize(("tilt", "first"), [(1, 1), (1, 2), (3, 1)])
def test_the_period_is_found_from_a_guess_that_is_off(transform, error, tilt, first):
    for hz in np.geomspace(100, 300, 12):
        found, aperiodicity = period_from(transform, wave(hz, tilt, first), hz * error)
        assert cents(found, hz) < 15 and aperiodicity < periodicity.CLEAR, hz


@pytest.mark.parametrize("transform", TRANSFORMS)
def test_noise_rumble_and_an_offset_are_never_clear(transform):
    noise = np.random.default_rng(0).normal(size=len(TIME))
    for samples in (noise, np.cumsum(noise), np.sin(2 * np.pi * 9 * TIME), 0 * TIME, 0 * TIME + 0.5):
        for start, hz in enumerate(np.geomspace(60, 4000, 60)):
            assert period_from(transform, samples[300 * start :], hz)[1] > periodicity.UNCLEAR, hz


def test_two_notes_a_fourth_apart_are_not_read_as_their_common_period(shipped):
    track = shipped.track(0.6 * wave(247.5) + wave(330))
    assert right(track, 82.5) == 0


def test_skipping_silence_changes_no_note_after_it(shipped):
    samples = np.concatenate([tone(220), np.zeros(16000), tone(330)])
    samples += np.random.default_rng(0).normal(0, 1e-5, len(samples))
    track = shipped.track(samples)
    assert not track.attack[(track.time > 0.7) & (track.time < 1.3)].any()
    assert right(track, 330, 1.53, 1.95) == 1


@pytest.mark.parametrize(
    ("name", "hz"), [("upright-piano/Upright1_Sus_G0_vl3_rr1", 49.0), ("double-bass/arco_c1_f_down", 32.7)]
)
def test_pico_hears_the_lowest_real_notes(name, hz):
    samples, rate = soundfile.read(data("train", "notes", f"{name}.flac"))
    assert right(Tracker("pico").track(samples, rate), hz, 0.1, 0.9) >= 0.5


@pytest.mark.parametrize(("model", "least"), [("lowrank", 82.5), ("pico", 78)])
def test_a_mans_speech_is_followed_through_a_telephone(model, least):
    male = [
        Telephoned(**vars(r)) for r in corpora.recordings_of(data("eval/fda")) if r.audio.stem[:2] == "rl"
    ]
    assert evaluate(Estimator(Variant(model, "int8", "nf", None), Method()), male, [], None)["hits"] >= least
