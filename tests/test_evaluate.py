import json
from pathlib import Path

import mir_eval
import numpy as np
import pytest
import soundfile
from support import FONT, cents, data, frcn, need, tone

from frcn.evaluation import corpora
from frcn.evaluation.metrics import at_label_times, calibration_error, paired, scores


def test_scores_agree_with_mir_eval():
    rng = np.random.default_rng(0)
    truth = rng.uniform(60, 900, 5000) * (rng.random(5000) < 0.7)
    hz = np.where(truth, truth, 200) * 2.0 ** (
        rng.laplace(0, 0.02, 5000) + rng.choice([0, 0, 0, 1, -1], 5000)
    )
    called, times, melody = rng.random(5000) < 0.8, np.arange(5000) / 100, mir_eval.melody
    arrays = melody.to_cent_voicing(times, truth, times, np.where(called, hz, -hz))
    found = scores(truth, hz, called)
    assert found["rpa50"] == pytest.approx(100 * melody.raw_pitch_accuracy(*arrays))
    assert found["rpa10"] == pytest.approx(100 * melody.raw_pitch_accuracy(*arrays, cent_tolerance=10))
    assert found["rca50"] == pytest.approx(100 * melody.raw_chroma_accuracy(*arrays))
    assert found["recall"] == pytest.approx(100 * melody.voicing_recall(arrays[0], arrays[2]))
    assert found["precision"] == pytest.approx(70, abs=2)
    assert found["median_cents"] == pytest.approx(np.median(abs(arrays[1] - arrays[3])[truth > 0]))


def test_estimates_are_interpolated_along_a_contour_but_not_across_a_jump():
    hz, _ = at_label_times(np.array([100, 102, 200.0]), np.ones(3, bool), np.array([0.005, 0.014]), 0.01)
    assert hz == pytest.approx([100.995, 102], abs=1e-3)


def test_calibration_error_is_the_gap_between_confidence_and_being_right():
    truth, hz = np.tile([200, 200, 200, 0.0], 10), np.tile([200, 201, 400, 200.0], 10)
    assert calibration_error(truth, hz, np.full(40, 0.5)) == pytest.approx(0)
    assert calibration_error(truth, hz, np.full(40, 1.0)) == pytest.approx(50)
    assert calibration_error(truth, hz, np.tile([0.8, 0.8, 0.1, 0.1], 10)) == pytest.approx(15)


def test_paired_statistics_are_students():
    result = paired([11, 22, 33], [10, 20, 30])
    assert result == pytest.approx({"difference": 2, "ci95": 4.303 / 3**0.5, "p": 0.0742}, abs=1e-3)


def test_a_split_keeps_groups_whole_and_depends_on_its_seed_alone():
    recordings = [corpora.Recording(Path(f"{i}.wav"), Path(), f"singer{i % 10}") for i in range(50)]

    def groups(recordings, seed):
        return [{r.group for r in side} for side in corpora.split(recordings, 0.2, seed)]

    kept, held = groups(recordings, 11)
    assert (len(kept), len(held)) == (8, 2) and not kept & held
    assert groups(recordings[::-1], 11) == [kept, held] != groups(recordings, 12)


@pytest.mark.parametrize(
    ("folder", "kind", "group"),
    [
        ("layouts/mdb-stem-synth", "mdb-stem-synth", "AClassicEducation_NightOwl"),
        ("layouts/ptdb-tug", "ptdb-tug", "F01"),
        ("layouts/vocadito", "vocadito", "S1"),
        ("eval/mir1k", "mir-1k", "Ani"),
    ],
)
def test_real_corpora_are_read_as_they_unpack(tracker, folder, kind, group):
    assert corpora.recognize(data(folder)) == kind
    recording = next(corpora.CORPORA[kind](data(folder)))
    samples, times, truth = recording.read()
    track = tracker.track(samples)
    hz, _ = at_label_times(track.frequency, track.voiced, times, 0.01)
    assert recording.group == group and np.median(cents(hz[truth > 0], truth[truth > 0])) < 20


def test_chime_homes_twins_and_archive_litter_are_left_out(tmp_path):
    for name in ("a.16kHz.wav", "a.48kHz.wav", "._a.16kHz.wav"):
        (tmp_path / name).touch()
    assert corpora.noise_files("chime-home", tmp_path) == [tmp_path / "a.16kHz.wav"]


def test_evaluate_sweeps_snr_and_widths_through_c_and_torch_alike(tmp_path):
    for name in ("sounds", "noise"):
        (tmp_path / name).mkdir()
    soundfile.write(tmp_path / "noise/hiss.wav", np.random.default_rng(0).normal(0, 0.1, 9000), 16000)
    for hz, seconds, label in ((220, 0.75, 220), (330, 0.25, 165)):
        soundfile.write(tmp_path / f"sounds/{hz}.wav", tone(hz, seconds), 16000)
        times = np.arange(round(100 * seconds)) / 100
        np.savetxt(tmp_path / f"sounds/{hz}.csv", np.c_[times, np.full(len(times), label)], delimiter=",")
    words = ["evaluate", tmp_path / "sounds", "--noise", tmp_path / "noise", "--snr", "clean", -35, "--json"]
    words += ["--model", "nano", "--against", "lowrank", "--arith", "float", "--policy", "nq"]
    in_c, in_torch = (json.loads(frcn(*words, "--through", way).stdout) for way in ("c", "torch"))
    clean, noisy = in_c["scores"][:2]
    assert (clean["rpa50"], clean["rca50"]) == (75, 100)  # each frame weighs the same, not each file
    assert noisy["snr"] == -35 and noisy["rpa50"] < 50
    assert in_torch["scores"][0] == pytest.approx(clean, abs=0.05)
    assert in_c["paired"][0]["difference"] == 0


@pytest.fixture
def sung(tmp_path):
    """A note between two pauses, with its labels."""
    (tmp_path / "sung").mkdir()
    soundfile.write(tmp_path / "sung/a.wav", np.pad(tone(220, 1), 8000), 16000)
    times = np.arange(200) / 100
    np.savetxt(tmp_path / "sung/a.csv", np.c_[times, 220 * (abs(times - 1) < 0.5)], delimiter=",")
    return tmp_path / "sung"


def test_evaluate_follows_each_models_hop(sung):
    rows = json.loads(frcn("evaluate", sung, "--model", "pico", "live", "--json").stdout)["scores"]
    assert [row["f1"] > 95 for row in rows] == [True, True]


def test_scenes_are_conditions_of_evaluate(sung, tmp_path):
    need("fluidsynth")
    for name, sound in (("talk", tone(300)), ("rooms", np.r_[np.zeros(4000), 0.4, np.zeros(7999), 0.9])):
        (tmp_path / name).mkdir()
        soundfile.write(tmp_path / name / "a.wav", sound, 16000)
    words = ["evaluate", sung, "--model", "pico", "--json", "--scenes", "room", "voices", "music"]
    words += ["--rooms", tmp_path / "rooms", "--soundfont", FONT, "--scene-snr", -30]
    assert "--scenes voices needs --talkers" in frcn(*words, status=2).stderr
    rows = {
        row["scene"]: row for row in json.loads(frcn(*words, "--talkers", tmp_path / "talk").stdout)["scores"]
    }
    assert rows[None]["rpa50"] > 97 and rows["voices"]["rpa50"] < 20 and rows["music"]["rpa50"] < 50
    # The room's lead-in is dropped, and its echo fills the pause after the note.
    assert rows["room"]["rpa50"] > 95 and rows["room"]["precision"] == pytest.approx(67, abs=6)
