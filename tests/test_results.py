"""Tracks at other times, in other programs' forms, and from other processes."""

import io
import pickle

import mir_eval
import numpy as np
import parselmouth
import pytest
import soundfile
from parselmouth.praat import call
from support import cents, frcn, tone

from frcn import InputError, Track
from frcn.inputs.tables import read_pitch_labels
from frcn.outputs.grid import Grid
from frcn.outputs.track import PITCH, PITCH_BYTES

PHRASE = np.concatenate([tone(220), np.zeros(4000, np.float32), tone(330, 0.253)])


def made_up(hz, voiced, hop=160):
    frames = np.zeros(len(hz), PITCH)
    frames["index"], frames["frequency"], frames["voiced"] = np.arange(len(hz)), hz, voiced
    frames["confidence"], frames["level"] = 0.9 * frames["voiced"], -20 - np.arange(len(hz))
    return Track(frames.tobytes(), hop)


@pytest.fixture
def phrase(tmp_path):
    soundfile.write(tmp_path / "a.wav", PHRASE, 16000, "FLOAT")
    return tmp_path / "a.wav"


@pytest.mark.parametrize("hop", [160, 80])
def test_at_interpolates_along_a_contour_but_across_no_leap_or_pause(hop):
    track = made_up([100, 104, 208, 210, 212, 214], [1, 1, 1, 1, 0, 1], hop)
    frames = np.array([0.5, 1.4, 1.6, 3.4, 3.6, 4.6, 5.9, 6.1, -1.1, 0])
    found = track.at(frames * hop / 16000)
    assert found.time == pytest.approx(frames * hop / 16000)
    assert found.frequency == pytest.approx([101.98, 104, 208, 210, 212, 214, 214, 214, 100, 100], abs=0.01)
    assert found.voiced.tolist() == [1, 1, 1, 1, 0, 1, 1, 0, 0, 1]
    assert found.confidence == pytest.approx(0.9 * found.voiced)
    assert found.level[:2].tolist() == [-20.5, -21]
    assert track.at(track.time).records == track.records


def test_at_takes_empty_tracks_and_names_bad_times():
    track = made_up([100, 101], [1, 1])
    assert Track().at([0, 1]).voiced.tolist() == [False, False] and not len(track.at([]))
    for times in ([np.nan], [[0]], "soon"):
        with pytest.raises(InputError, match="times must be"):
            track.at(times)
    with pytest.raises(InputError, match="do not rise"):
        Track.joined([track, track]).at(0)


@pytest.mark.parametrize("step", [0.0025, 0.01, 256 / 22050, 0.3])
def test_a_grid_gives_what_at_does_however_the_frames_arrive(tracker, step):
    track, grid, size = tracker.track(PHRASE), Grid(step), 3 * PITCH_BYTES
    parts = [grid.push(Track(track.records[at : at + size])) for at in range(0, len(track.records), size)]
    found = Track.joined([*parts, grid.push(Track()), grid.flush(len(PHRASE) / 16000)])
    expected = track.at(np.arange(0, len(PHRASE) / 16000, step))
    assert found.time == pytest.approx(expected.time) and np.array_equal(found.voiced, expected.voiced)
    assert found.frequency == pytest.approx(expected.frequency)


def test_hop_matches_a_spectrograms_frames(phrase, tracker):
    rows = np.loadtxt(io.StringIO(frcn("track", phrase, "--hop", 11.61).stdout), delimiter=",", skiprows=1)
    expected = tracker.track(PHRASE).at(0.01161 * np.arange(87))
    assert rows[:, 0] == pytest.approx(expected.time, abs=1e-6)
    assert rows[:, 1] == pytest.approx(expected.frequency, abs=1e-3)
    assert "looks like seconds" in frcn("track", phrase, "--hop", 0.01, status=2).stderr


@pytest.mark.parametrize(("form", "sign"), [("two-column", 0), ("mirex", -1)])
def test_mir_eval_loads_two_columns(phrase, tracker, form, sign):
    frcn("track", phrase, "--as", form, "--output-dir", phrase.parent)
    times, hz = mir_eval.io.load_time_series(phrase.with_suffix(".f0.txt"))
    track = tracker.track(PHRASE)
    assert times == pytest.approx(track.time) and not track.voiced.all()
    assert hz == pytest.approx(np.where(track.voiced, 1, sign) * track.frequency, abs=1e-3)
    assert read_pitch_labels(phrase.with_suffix(".f0.txt"))[1] == pytest.approx(hz.clip(0))


def test_praat_loads_a_pitch_tier(phrase, tracker):
    soundfile.write(phrase.with_stem("silence"), np.zeros(800), 16000)
    frcn("track", phrase.parent, "--as", "pitchtier", "--output-dir", phrase.parent)
    tier = parselmouth.read(str(phrase.with_suffix(".PitchTier")))
    assert call(tier, "Get number of points") == tracker.track(PHRASE).voiced.sum()
    assert call(tier, "Get end time") == pytest.approx(len(PHRASE) / 16000)
    assert cents([call(tier, "Get value at time", time) for time in (0.25, 0.9)], [220, 330]).max() < 10
    assert not call(parselmouth.read(str(phrase.with_name("silence.PitchTier"))), "Get number of points")


def test_a_track_pickles_without_its_cached_arrays(tracker):
    for track in (tracker.track(PHRASE), tracker.track(PHRASE).at([0.2, 0.101])):
        size = len(pickle.dumps(track))
        copy = pickle.loads(pickle.dumps(track))
        assert (copy.records, copy.time.tolist()) == (track.records, track.time.tolist())
        assert len(pickle.dumps(track)) == size
