"""What the model cards promise."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import onnxruntime
import pytest
import soundfile
from support import FONT, ROOT, cents, data, frcn, tone

from bench.report import MODELS
from frcn import Tracker
from frcn.codegen.model.checkpoint import read_checkpoint, shipped_models
from frcn.codegen.model.decoding import cells_of
from frcn.evaluation import corpora
from frcn.evaluation.scoring import Estimator, Method, Variant, evaluate
from frcn.training import load
from frcn.training.recipe import read_recipe


@pytest.fixture(scope="module", params=["lowrank", "frcn", "nano", "pico", "live"])
def model(request):
    return request.param


SETTLED = np.arange(10, 40) / 100


def test_steady_tones_across_the_range_are_read_within_3_cents(model):
    tracker, pitches = Tracker(model), np.geomspace(30, 4200, 97)
    tracks = [tracker.track(tone(hz)).at(SETTLED) for hz in pitches]
    errors = np.array([cents(track.frequency, hz) for track, hz in zip(tracks, pitches, strict=True)])
    assert np.median(errors) <= 3 and errors.max() < 50
    assert np.mean([track.voiced for track in tracks]) > 0.98


@pytest.mark.parametrize("dbfs", [-60, -30, 0])
def test_results_hold_at_every_level(model, dbfs):
    tracker = Tracker(model)
    for hz in (55, 147, 440, 1760):
        track = tracker.track(tone(hz, level=10 ** (dbfs / 20))).at(SETTLED)
        assert track.voiced.all() and np.median(cents(track.frequency, hz)) < 10


def test_a_quiet_note_after_a_loud_one_and_a_dying_pluck_stay_voiced(model):
    tracker = Tracker(model)
    quiet_after_loud = tracker.track(np.append(tone(220, 2, level=0.9), tone(330, 1, level=0.009)))
    assert quiet_after_loud.at(np.arange(2.1, 2.9, 0.01)).voiced.all()
    assert (
        tracker.track(tone(110, 3) * np.geomspace(1, 0.003, 48000)).at(np.arange(5, 290) / 100).voiced.all()
    )


def test_a_plain_low_wave_is_not_read_an_octave_down(model):
    tracker = Tracker(model)
    for hz in np.geomspace(60, 100, 8):
        assert np.median(cents(tracker.track(tone(hz)).at(SETTLED).frequency, hz)) < 10, hz


@pytest.mark.parametrize("name", ["lowrank", "pico"])
def test_the_lowest_sines_are_voiced_and_exact(name):
    tracker = Tracker(name)
    for hz in np.geomspace(31, 50, 12):
        track = tracker.track(partials(hz, [1])).at(np.arange(40, 90) / 100)
        assert track.voiced.all() and np.median(cents(track.frequency, hz)) < 0.2, hz


def partials(hz, amplitudes, seconds=1.0, odd_fade_db=0):
    time = np.arange(round(16000 * seconds)) / 16000
    fade = 10 ** (-odd_fade_db / 20 * time / seconds)
    waves = [
        a * fade ** (k % 2) * np.sin(2 * np.pi * k * hz * time + k * k)
        for k, a in enumerate(amplitudes, 1)
        if k * hz < 7600
    ]
    return 0.3 * sum(waves) / abs(sum(waves)).max()


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(
    ("amplitudes", "odd_fade_db"),
    [([0.1, 1, 0.2, 0.3, 0.05, 0.1], 0), ([0, 1, 0.7, 0.5, 0.4, 0.3], 0), ([1, 0.7, 0.5, 0.4, 0.3, 0.2], 20)],
    ids=["weak", "missing", "odd partials die"],
)
def test_a_weak_fundamental_is_not_read_an_octave_up(name, amplitudes, odd_fade_db):
    tracker = Tracker(name)
    for hz in np.geomspace(30.87, 1200, 24):
        track = tracker.track(partials(hz, amplitudes, odd_fade_db=odd_fade_db))
        assert np.mean(cents(track.frequency[10:90], hz) < 50) > 0.9, hz


def test_silence_dc_and_white_noise_are_unvoiced(model):
    noise = np.random.default_rng(0).normal(size=80000)
    for samples in (0 * noise, 0 * noise + 0.5, noise * 1e-4, noise * 0.01, noise * 0.3):
        assert Tracker(model).track(samples).voiced.mean() <= 0.01


def test_recipes_match_their_checkpoints_and_never_read_the_evaluation_sets(model):
    allowed = ("", FONT, *(str(path.resolve()) for path in data("train").rglob("*") if path.is_dir()))
    folder = ROOT / "models" / "recipes" / model
    stages = [read_recipe(folder)]
    while stages[-1].training.start_from.endswith(".toml"):
        stages.append(read_recipe(Path(stages[-1].training.start_from)))
    start, checkpoint = read_checkpoint(stages[-1].training.start_from), read_checkpoint(model)
    assert model in shipped_models() and len(stages) == len(list(folder.glob("*.toml")))
    assert (start.config, cells_of(start.refiner)) == (checkpoint.config, cells_of(checkpoint.refiner))
    threshold = checkpoint.decoding.threshold  # which training chooses
    assert replace(stages[0].decoding(start.decoding), threshold=threshold) == checkpoint.decoding
    for recipe in stages:
        assert recipe.augmentation.responses in allowed
        assert all(source.path in allowed for source in (*recipe.data, *recipe.noise))


@pytest.mark.parametrize(("corpus", "least"), [("mir1k", 97.2), ("bach10", 97.6), ("fda", 87.3)])
def test_the_default_model_tracks_real_recordings(corpus, least):
    recordings = corpora.recordings_of(data("eval", corpus))
    estimator = Estimator(Variant("lowrank", "int8", "nf", None), Method())
    assert evaluate(estimator, recordings, [], None)["rpa50"] >= least


def test_c_picks_pytorchs_bin_on_real_speech(model):
    samples = np.concatenate(
        [soundfile.read(path)[0] for path in sorted(data("eval/fda").glob("*.flac"))[:3]]
    )
    tracker = Tracker(model, "fp32")
    frames = tracker.features(samples)
    found, expected = tracker.logits(frames), load(model).outputs(frames)[0]
    tolerance = 1e-4 * abs(expected).max(1)
    assert (abs(found - expected).max(1) <= tolerance).all()
    assert (expected.max(1) - expected[np.arange(len(found)), found.argmax(1)] <= tolerance).all()


def test_the_onnx_export_gives_pytorchs_outputs(model, tmp_path):
    frcn("export", model, "--output", tmp_path / "model.onnx")
    golden = read_checkpoint(model).tensors
    session = onnxruntime.InferenceSession(tmp_path / "model.onnx", providers=["CPUExecutionProvider"])
    logits, voicing = session.run(None, {"frames": golden["golden.frames"]})
    assert abs(logits - golden["golden.logits"]).max() < 1e-3
    assert abs(voicing - golden["golden.voicing"]).max() < 1e-3
