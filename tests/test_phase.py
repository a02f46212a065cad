"""Exact pitch, from the phase of the harmonics."""

import numpy as np
import pytest
from support import cents, tone

from frcn import Tracker
from frcn.codegen.model.checkpoint import read_checkpoint
from frcn.codegen.model.transform import Transform
from frcn.codegen.stages import phase, stream

TIME = np.arange(16000) / 16000
SETTLED = slice(30, 85)
CENTRED, LIVE = Transform(176, 24, 27.5, 16), Transform(176, 24, 27.5, 16, hop=80, delay=128, fall=0.125)


def sound(hz, amplitudes=(1, 0.5, 0.3, 0.2), stiffness=0.0, decay=0.0, noise=1e-3):
    """`hz`, one value or one for each sample, is the first partial's."""
    turns, rng = np.cumsum(np.broadcast_to(hz, TIME.shape)) / 16000, np.random.default_rng(0)
    samples = np.zeros_like(TIME)
    for number, amplitude in enumerate(amplitudes, 1):
        ratio = number * np.sqrt((1 + stiffness * number**2) / (1 + stiffness))
        if ratio * np.max(hz) < 7600:
            samples += (
                amplitude
                * np.exp(-decay * number * TIME)
                * np.sin(2 * np.pi * (ratio * turns + rng.random()))
            )
    return (0.2 * (samples + rng.normal(0, noise * samples.std(), len(TIME)))).astype(np.float32)


def corrected(samples, guide, lag=6, transform=CENTRED):
    """By the reference, with `guide` in place of a decoder."""
    framed = stream.windows(transform, samples)
    return phase.exact_hz(transform, framed, np.broadcast_to(guide, len(framed)), lag)


@pytest.fixture(scope="module", params=["lowrank", "pico"])
def exact(request):
    return Tracker(request.param)


@pytest.mark.parametrize("hz", [55.3, 82.1, 146.9, 441.7, 1003.0, 2210.0, 4150.0])
def test_a_steady_tone_is_read_to_a_twentieth_of_a_cent(exact, hz):
    assert np.median(cents(exact.track(sound(hz)).frequency[SETTLED], hz)) < 0.05


def test_a_stiff_string_reads_as_its_first_partial(exact):
    samples = sound(196, (0.4, 1, 0.7, 0.5, 0.3), stiffness=7e-4)
    assert np.median(cents(exact.track(samples).frequency[SETTLED], 196)) < 0.1


def test_results_stay_within_fmin_and_fmax():
    assert Tracker(fmin=200, fmax=300).track(tone(301)).frequency.max() == 300


@pytest.mark.parametrize("amplitudes", [(1,), (1, 0.5, 0.3), (0.05, 0.5, 0.3, 0.2), (0, 1, 0.7, 0.5)])
@pytest.mark.parametrize(("hz", "off"), [(30.9, 40), (41.2, -40), (110, 20), (700, -20)])
@pytest.mark.parametrize("lag", [0, 6])
def test_a_guide_that_is_off_leaves_no_trace(hz, off, amplitudes, lag):
    found = corrected(sound(hz, amplitudes), hz * 2 ** (off / 1200), lag)
    assert np.median(cents(found[SETTLED], hz)) < (2 if hz < 33 else 0.5)  # the window is under two periods


def test_a_high_note_is_not_mistaken_by_a_turn_in_a_hop():
    assert cents(corrected(sound(4100), 4100 * 2 ** (35 / 1200))[SETTLED], 4100).max() < 0.01


def test_a_dying_bass_note_does_not_drift():
    guide = 41.2 * 2 ** (np.linspace(-20, 20, 100) / 1200)
    assert cents(corrected(sound(41.2, decay=3), guide)[SETTLED], 41.2).max() < 0.2


@pytest.mark.parametrize(("transform", "lag"), [(CENTRED, 6), (CENTRED, 0), (LIVE, 0)])
@pytest.mark.parametrize("direction", [1, -1])
def test_no_step_where_a_vibrato_starts_or_ends(transform, lag, direction):
    hz = 330 * 2 ** (40 / 1200 * np.clip(direction * (TIME - 0.5) * 4, 0, 1) * np.sin(2 * np.pi * 6 * TIME))
    truth = hz[:: transform.hop]
    error = 1200 * np.log2(corrected(sound(hz), truth * 2 ** (5 / 1200), lag, transform) / truth)
    assert abs(error).max() < (7 if transform.centred else 12)  # it is measured 25 ms late
    assert abs(np.diff(error)).max() < 2.5
    assert abs(error).min() < 0.01


def test_noise_and_another_note_leave_the_decoder_its_answer():
    noise = np.random.default_rng(1).normal(0, 0.1, 16000)
    for samples in (noise, np.zeros(16000), sound(233.1)):
        assert cents(corrected(samples, 220.0), 220).max() < 0.1


def test_a_leap_takes_no_correction_with_it():
    truth = np.where(TIME < 0.5, 50.0, 100.0)
    guide = truth[::160] * np.where(TIME[::160] < 0.5, 2 ** (40 / 1200), 1)
    assert cents(corrected(sound(truth), guide, lag=0)[50:90], 100).max() < 1


@pytest.mark.parametrize("hz", [55, 110, 440])
def test_a_late_measure_does_not_hold_back_a_semitone(hz):
    """The guide moves as `live`'s network does, well before the middle of the frame has the new note."""
    guide = hz * 2 ** (np.interp(np.arange(200), [102, 105], [0, 1]) / 12)
    found = corrected(sound(hz * 2 ** ((TIME >= 0.5) / 12)), guide, 0, LIVE)
    assert cents(found, guide).max() < 10


@pytest.mark.parametrize("hz", [330, 640, 790])
def test_c_and_its_reference_agree_on_a_note_out_of_digital_silence(hz):
    tracker, samples = Tracker("live", "fp32"), np.pad(sound(hz, noise=0)[:3200], (961, 0))
    expected = stream.track(read_checkpoint("live"), tracker.outputs, samples, 16000)
    assert cents(tracker.track(samples).frequency, expected.frequency)[expected.voiced].max() < 0.05
