"""Streams at other rates than 16 kHz."""

import numpy as np
import pytest
from support import cents, tone

from frcn import Track, Tracker
from frcn.codegen.stages import dynamics, resampler, stream

WHOLE = [8000, 8001, 11025, 15999, 16001, 22050, 32000, 44100, 48000, 95999, 96000, 176400, 192000, 384000]
OTHERS = [1000, 7999, 16000.5, 44100 / 1.001, 384001, 768000]


@pytest.fixture(scope="module")
def quick():
    return Tracker("nano", lag=0)


def sine(hz, rate, seconds=0.3):
    return np.sin(2 * np.pi * hz * np.arange(round(seconds * rate)) / rate)


@pytest.mark.parametrize("rate", WHOLE)
def test_the_reference_keeps_the_instants_and_the_level_of_its_passband(rate):
    for hz in (50, 1000, min(0.4 * rate, 4800)):
        found = resampler.resample(sine(hz, rate), rate)[100:4700]
        expected = sine(hz, 16000)[100:4700]
        gain = found @ expected / (expected @ expected)
        assert abs(20 * np.log10(gain)) < 0.2
        assert abs(found - gain * expected).max() < (1e-3 if rate < 16000 else 2e-4)


@pytest.mark.parametrize("rate", [22050, 44100, 48000, 96000, 176400, 192000, 384000])
def test_nothing_aliases_into_the_band_that_the_front_end_reads(rate):
    for hz in np.linspace(10850, rate / 2, 25):
        assert abs(resampler.resample(sine(hz, rate, 0.03), rate)[20:-20]).max() < 1.2e-4


@pytest.mark.parametrize("rate", WHOLE)
def test_the_c_agrees_with_its_reference(quick, rate):
    samples = np.random.default_rng(rate).normal(0, 0.1, rate // 7).astype(np.float32)
    expected = dynamics.levels(quick.transform, stream.windows(quick.transform, samples, rate))
    assert abs(quick.track(samples, rate).level - expected).max() < 1e-3


@pytest.mark.parametrize("rate", WHOLE + OTHERS)
def test_every_rate_has_the_same_frames_whatever_the_blocks(quick, rate):
    samples = tone(196, 0.4, rate)
    whole = quick.track(samples, rate)
    assert whole.voiced[8:32].all() and cents(whole.frequency[8:32], 196).max() < 15
    live = quick.stream(rate)
    cuts = np.sort(np.random.default_rng(0).integers(len(samples), size=300))
    parts = Track.joined([*map(live.push, np.split(samples, cuts)), live.flush()])
    assert np.array_equal(parts.frequency, whole.frequency) and np.array_equal(parts.time, whole.time)
    for count in (0, 1, int(rate / 100), int(rate / 100) + 1, int(rate / 10), int(rate / 10) + 1):
        assert len(live.push(samples[:count])) + len(live.flush()) == np.ceil(count * 100 / rate)


@pytest.mark.parametrize(("rate", "most_ms"), [(8000, 1.7), (32000, 0.4), (44100, 0.4), (192000, 0.4)])
def test_the_resampler_adds_little_delay(quick, rate, most_ms):
    live = quick.stream(rate)
    assert len(live.push(np.zeros(int(rate * (40 + most_ms) / 1000), np.float32))) == 1


def test_a_long_stream_does_not_drift(quick):
    live, rate = quick.stream(44101), 44101
    second = np.zeros(rate, np.float32)
    assert [len(live.push(second)) for _ in range(40)][1:] == [100] * 39
    assert (
        len(live.push(second[:13])) == 0 and len(live.push(second[:1])) == 1
    )  # the filter delays by 5 outputs
