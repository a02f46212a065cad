"""The lines in docs/tracking.md that replace other trackers."""

import re

import numpy as np
import pytest
import pyworld
from support import ROOT, cents, tone

import frcn

EXAMPLES = re.findall(r"```python\n(.*?)```", (ROOT / "docs/tracking.md").read_text(), re.S)


def phrase(rate):
    """220 Hz, a pause from 0.5 to 0.8 s, and 330 Hz until 1.28 s."""
    return np.concatenate([tone(220, 0.5, rate), np.zeros(round(0.3 * rate)), tone(330, 0.48, rate)])


def after(rate, *keys):
    names = {"frcn": frcn, "np": np, "samples": phrase(rate), "rate": rate}
    for key in keys:
        exec(next(example for example in EXAMPLES if key in example), names)
    return names


@pytest.mark.parametrize("rate", [16000, 22050])
@pytest.mark.parametrize(
    ("call", "name", "pause"),
    [("librosa.pyin", "f0", np.nan), ("crepe.predict", "frequency", None), ("rmvpe.infer", "f0", 0)],
)
def test_a_replacement_has_the_frames_of_the_original(rate, call, name, pause):
    hz = after(rate, call)[name]
    step = 512 / rate if "librosa" in call else 0.01
    assert len(hz) == (1 + len(phrase(rate)) // 512 if "librosa" in call else 129)
    assert cents(hz[[round(0.25 / step), round(1 / step)]], [220, 330]).max() < 10
    paused = hz[round(0.65 / step)]
    assert paused > 0 if pause is None else np.array_equal(paused, pause, equal_nan=True)


@pytest.mark.parametrize("rate", [16000, 44100])
def test_harvests_replacement_goes_through_world(rate):
    names = after(rate, "pyworld.harvest", "pyworld.synthesize")
    f0, time = pyworld.harvest(phrase(rate), rate)
    assert names["time"] == pytest.approx(time) and not names["f0"][130]
    assert cents(names["f0"][[50, 200]], f0[[50, 200]]).max() < 10
    heard, _ = pyworld.harvest(names["a_fifth_up"], rate)
    assert cents(heard[[50, 200]], [330, 495]).max() < 15


def test_a_bridged_contour_keeps_the_voiced_frames_and_joins_them_in_cents():
    track = frcn.track(np.pad(phrase(16000), 4000))
    hz, voiced = track.bridged(), np.flatnonzero(track.voiced)
    assert np.array_equal(hz[voiced], track.frequency[voiced])
    assert hz[[0, -1]] == pytest.approx(hz[voiced[[0, -1]]])
    steps = np.diff(np.log(hz[83:98]))
    assert steps.min() > 0 and np.ptp(steps) < 1e-9
    assert frcn.track(np.zeros(800)).bridged().tolist() == [0] * 5


def test_track_takes_the_trackers_options_and_keeps_none():
    samples, options = phrase(16000), dict(fmin=np.float64(250), fmax=500, lag=2, threshold=0.7, silence=-60)
    plain = frcn.Tracker("pico").track(samples)
    chosen = frcn.Tracker("pico", **options).track(samples)
    assert frcn.track(samples, model="pico", **options).records == chosen.records != plain.records
    assert frcn.track(samples, model="pico").records == plain.records
    assert len(frcn.track(np.stack([samples] * 2), model="pico", hop_length=256)) == 81
    for name, value in {"hop_length": 0.01, "fmin": "C2", "lag": 1.5}.items():
        with pytest.raises(frcn.InputError, match=name):
            frcn.track(samples, model="pico", **{name: value})
