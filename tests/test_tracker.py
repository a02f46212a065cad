"""The Python API, and through it the C stream and decoder."""

import copy
import dataclasses
import pickle
import shutil
import sys
import threading
import warnings
from pathlib import Path

import numpy as np
import pytest
import torch
from support import cents, run, tone

import frcn
from frcn import InputError, Track, Tracker
from frcn.codegen.stages.stream import track as reference_track
from frcn.models import open_model
from frcn.native.compiler import cpu_flags
from frcn.native.targets import targets
from frcn.training import load, save

NOISE = np.random.default_rng(0).normal(0, 0.02, 20000).astype(np.float32)
MELODY = np.concatenate([tone(196), np.zeros(4000, np.float32), tone(294)]) + NOISE


def same(first, second):
    return all(
        np.array_equal(getattr(first, n), getattr(second, n)) for n in ("time", "frequency", "confidence")
    )


def test_frames_are_centred_every_160_samples():
    track = frcn.track(MELODY, 16000)
    assert np.allclose(track.time, np.arange(125) / 100)
    assert track.voiced[5:45].all() and track.voiced[80:120].all() and not track.voiced[56:70].any()
    assert cents(track.frequency[5:45], 196).max() < 10
    assert (track.frequency > 0).all()


@pytest.mark.parametrize(("count", "frames"), [(0, 0), (1, 1), (160, 1), (161, 2), (1600, 10)])
def test_short_input_has_a_frame_for_each_started_hop(tracker, count, frames):
    assert len(tracker.track(MELODY[:count])) == len(tracker.features(MELODY[:count])) == frames


@pytest.mark.parametrize("rate", [16000, 44100])
def test_streaming_equals_batch_for_any_chunks(tracker, rate):
    stream = tracker.stream(rate)
    for seed in range(3):  # a flush starts a new stream
        cuts = np.sort(np.random.default_rng(seed).integers(len(MELODY), size=10 ** (seed + 1)))
        parts = [stream.push(chunk) for chunk in np.split(MELODY, cuts)]
        assert same(Track.joined([*parts, stream.flush()]), tracker.track(MELODY, rate))


def test_many_streams_keep_apart_and_a_dropped_one_leaves_no_trace(tracker):
    expected = tracker.track(MELODY)
    for _ in range(2):
        streams = [tracker.stream() for _ in range(70)]  # more than one huge page holds
        starts = [stream.push(MELODY[: 100 * n]) for n, stream in enumerate(streams)]
        for n in (0, 31, 32, 33, 69):
            rest = [streams[n].push(MELODY[100 * n :]), streams[n].flush()]
            assert same(Track.joined([starts[n], *rest]), expected)
        del streams


@pytest.mark.parametrize(("lag", "milliseconds"), [(None, 100), (0, 40)])
def test_a_frame_comes_out_as_soon_as_its_look_ahead_is_in(lag, milliseconds):
    stream = Tracker(lag=lag)
    assert len(stream.push(MELODY[: 16 * milliseconds - 1])) == 0
    assert stream.push(MELODY[:1]).time.tolist() == [0]


@pytest.fixture(scope="module")
def unrefined(tmp_path_factory):
    path = tmp_path_factory.mktemp("unrefined") / "nano.safetensors"
    save(load("nano"), path)
    return path


@pytest.mark.parametrize("lag", [0, 1, 3, 5, 6])
@pytest.mark.parametrize("refined", [True, False])
def test_the_stream_agrees_with_its_reference(unrefined, refined, lag):
    model = "lowrank" if refined else unrefined
    tracker, checkpoint = Tracker(model, lag=lag), open_model(model)
    assert (checkpoint.refiner is not None) == refined
    lagged = dataclasses.replace(checkpoint, decoding=dataclasses.replace(checkpoint.decoding, lag=lag))
    for samples in (MELODY, MELODY[:500]):  # the second ends before the lag has passed
        outputs = tracker.outputs(tracker.features(samples))
        expected, found = (
            reference_track(lagged, lambda _, same=outputs: same, samples),
            tracker.track(samples),
        )
        assert cents(found.frequency, expected.frequency).max() < 0.05
        assert abs(found.confidence - expected.confidence).max() < 1e-3
        assert abs(found.level - expected.level).max() < 1e-3
        assert abs(found.attack - expected.attack).max() < 1e-2


def hum(decibels, offset=0.0, rate=16000):
    samples = tone(120, 1, rate).astype(float)
    return offset + samples / samples.std() * 10 ** (decibels / 20)


@pytest.mark.parametrize("rate", [8000, 16000, 44100])
@pytest.mark.parametrize("offset", [0, 0.3])
def test_faint_hum_is_unvoiced_and_a_quiet_tone_is_not(tracker, offset, rate):
    faint = tracker.track(hum(-110, offset, rate), rate)
    assert not faint.voiced[5:-5].any() and not faint.confidence[5:-5].any()
    assert tracker.track(hum(-60, offset, rate), rate).voiced[20:-20].all()


def test_silence_moves_the_threshold_or_turns_it_off():
    assert not Tracker(silence=-40).track(hum(-43)).voiced.any()
    assert Tracker(silence=-40).track(hum(-37)).voiced[10:-10].all()
    for off in (0, -np.inf):
        assert Tracker(silence=off).track(hum(-100)).confidence[10:-10].all()


def test_it_is_not_silent_between_the_pulses_of_a_low_note(tracker):
    pulses = 0.5 * (np.arange(16000) % 516 < 20)
    assert tracker.track(pulses).confidence[10:-10].all()


@pytest.mark.parametrize("rate", [16000, 44100, 192000])
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda t: pickle.loads(pickle.dumps(t))])
def test_a_copy_goes_on_from_the_middle_of_the_stream(rate, duplicate):
    first = Tracker(rate=rate, lag=3, fmin=60, silence=-50)
    start = first.push(MELODY[:9001])
    second = duplicate(first)
    for each in (first, second):
        assert same(Track.joined([start, each.push(MELODY[9001:]), each.flush()]), first.track(MELODY, rate))


def test_a_stream_goes_on_under_another_instruction_set(monkeypatch):
    first = Tracker("pico")
    start, pickled = first.push(MELODY[:9001]), pickle.dumps(first)
    expected = first.track(MELODY)
    monkeypatch.setenv("FRCN_ISA", list(targets())[-1])
    second = pickle.loads(pickled)
    found = Track.joined([start, second.push(MELODY[9001:]), second.flush()])
    assert cents(found.frequency, expected.frequency)[expected.confidence > 0.9].max() < 5
    assert abs(found.attack - expected.attack).max() < 0.01


def test_a_pickle_carries_a_checkpoint_that_is_not_shipped(tiny_checkpoint, tmp_path):
    path = Path(shutil.copy(tiny_checkpoint, tmp_path))
    first = Tracker(path)
    path.unlink()
    script = (
        "import pickle, sys; t, x = pickle.load(sys.stdin.buffer); pickle.dump(t.track(x), sys.stdout.buffer)"
    )
    found = pickle.loads(run(sys.executable, "-c", script, input=pickle.dumps((first, MELODY))).stdout)
    assert same(found, first.track(MELODY))


def test_only_a_stream_under_way_is_tied_to_its_version(tracker, monkeypatch):
    live = tracker.stream()
    idle = pickle.dumps(live)
    live.push(MELODY[:500])
    begun = pickle.dumps(live)
    monkeypatch.setattr(frcn.tracker, "layout_digest", lambda: "another")
    assert len(idle) < 2000 and same(pickle.loads(idle).track(MELODY), tracker.track(MELODY))
    with pytest.raises(InputError, match="another version"):
        pickle.loads(begun)


def test_a_recording_is_16_khz_unless_its_own_rate_is_given(tracker):
    other = Tracker(rate=48000)
    with pytest.warns(frcn.InputWarning, match="rate=48000"):
        assert same(other.track(MELODY), tracker.track(MELODY))
    with warnings.catch_warnings(action="error"):
        assert same(other.track(MELODY, 16000), tracker.track(MELODY))


def test_integer_arrays_lists_and_channels_are_scaled_to_the_same_sound(tracker):
    whole = np.rint(MELODY * 127).astype(np.int16)
    expected = tracker.track(whole / 128)
    for samples in (
        whole.astype(np.int8),
        (whole + 128).astype(np.uint8),
        whole * 256,
        (whole * 256).astype(">i2"),
        whole.astype(np.int32) << 24,
        (whole / 128).tolist(),
        np.stack([whole * 256, whole * 256], 1),
        np.repeat(whole / 128, 2).astype(np.float32)[::2],
    ):
        assert same(tracker.track(samples), expected)


@pytest.mark.parametrize("rate", [16000, 48000])
@pytest.mark.parametrize("burst", [np.nan, np.inf, 3e38, 1.0])
def test_a_burst_does_not_spoil_later_frames(tracker, burst, rate):
    clean = tone(220, 1, rate)
    spoilt = clean.copy()
    spoilt[rate // 5 : rate // 4] = burst * np.sign(NOISE[: rate // 20])
    found = tracker.track(spoilt, rate)
    assert np.isfinite(found.frequency).all() and np.isfinite(found.confidence).all()
    assert found.voiced[40:95].all()
    assert cents(found.frequency[40:], tracker.track(clean, rate).frequency[40:]).max() < 0.5


def test_fmin_and_fmax_bound_the_search():
    track = Tracker(fmin=250, fmax=500).track(MELODY)
    assert 250 <= track.frequency.min() <= track.frequency.max() <= 500
    assert cents(track.frequency[80:120], 294).max() < 10
    assert not track.voiced[5:45].any()


def test_features_and_logits_are_pytorchs():
    tracker, network = Tracker(width="fp32"), load("lowrank")
    frames = network.features(torch.from_numpy(MELODY)).numpy()
    assert abs(tracker.features(MELODY) - frames).max() < 1e-5 * frames.max()
    expected = network.outputs(frames)[0]
    assert abs(tracker.logits(frames) - expected).max() < 1e-4 * abs(expected).max()


@pytest.mark.parametrize("isa", targets())
def test_every_instruction_set_of_this_machine_gives_the_same_track(monkeypatch, isa):
    if not cpu_flags() >= set(targets()[isa].needs.split()):
        pytest.skip(f"this processor lacks {isa}")
    expected = Tracker(arith="float").track(MELODY)
    monkeypatch.setenv("FRCN_ISA", isa)
    found = Tracker(arith="int16").track(MELODY)
    assert cents(found.frequency, expected.frequency)[expected.voiced].max() < 0.5


def test_a_model_is_compiled_once(tiny_checkpoint, monkeypatch, tmp_path):
    first = Tracker(tiny_checkpoint).track(MELODY)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert same(Tracker(tiny_checkpoint).track(MELODY), first)
    with pytest.raises(InputError, match="needs a C compiler"):
        Tracker(tiny_checkpoint, width="int16")


def test_the_gil_is_released_while_c_runs(tracker):
    stream, samples, finished = tracker.stream(), np.tile(MELODY, 20), []
    worker = threading.Thread(target=lambda: finished.append(stream.push(samples)))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)  # now this thread runs again only if the other lets go by itself
    try:
        worker.start()
        overlapped = not finished
        worker.join()
    finally:
        sys.setswitchinterval(interval)
    assert overlapped and finished


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda t: t.track(MELODY, 0), "sample rate"),
        (lambda t: t.track(["a"]), "floats or integers"),
        (lambda t: t.track(np.zeros((16, 16000))), r"\(samples, channels\)"),
        (lambda t: t.logits(np.zeros((1, 5))), r"\(n, 269\)"),
        (lambda t: t.logits(np.full((1, 269), np.nan)), "finite"),
        (lambda t: Tracker(width="int9"), "did you mean"),
        (lambda t: Tracker(lag=99), "lag must be"),
        (lambda t: Tracker(silence=60), "silence"),
        (lambda t: Tracker(silence=np.nan), "silence"),
        (lambda t: Tracker(threshold=2), "threshold"),
        (lambda t: Tracker(fmin=500, fmax=100), "not a range"),
    ],
)
def test_bad_arguments_are_named(tracker, call, cause):
    with pytest.raises(InputError, match=cause):
        call(tracker)
