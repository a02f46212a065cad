"""The LV2 plug-in: its Turtle, jalv on JACK, and a host that tries every rate, block and control."""

import os
import re

import numpy as np
import pytest
from live_rig import BEND, KEYS, NOTE_OFF, NOTE_ON, keys_played, live_build, tune
from support import cents, need, run, tone

from bench.plugin.hosts import DEFAULTS, PORTS, URI, in_jalv, in_own_host

RATE = 48000


@pytest.fixture(scope="module")
def bundle():
    return live_build().folder / "firmware" / "frcn.lv2"


def ended(samples, rate=RATE):
    return np.pad(samples, (0, int(rate) // 2))


def keys_of(events):
    return keys_played([event[1:] for event in events])


def test_the_turtle_is_valid_and_has_the_ports_of_the_code(bundle, tmp_path):
    need("lv2_validate", "sord_validate", "lv2info")
    assert sorted(path.name for path in bundle.iterdir()) == ["frcn.so", "frcn.ttl", "manifest.ttl"]
    assert "Found 0 errors" in run("lv2_validate", *bundle.glob("*.ttl")).stdout
    (tmp_path / bundle.name).symlink_to(bundle)
    described = run("lv2info", URI, env=os.environ | {"LV2_PATH": str(tmp_path)}).stdout
    assert re.search(r"Has latency: +yes, reported by port 10", described) and "hardRTCapable" in described
    ports = described.split("\tPort ")[1:]
    for name, value in DEFAULTS.items():
        assert re.search(rf"Symbol: +{name}\n.*Default: +{value:f}", ports[PORTS[name]], re.S)


def test_a_recording_plays_its_notes_in_jalv(bundle):
    need("jalv", "jackd", "jack_wait")
    events = in_jalv(bundle, ended(tune(RATE, a4=415)), RATE, 256, a4=415)
    assert keys_of(events) == KEYS
    starts = np.array([event.sample for event in events if event.status == NOTE_ON]) / RATE
    assert all(abs(starts - [0.25, 1.0, 1.75] - 0.15) < 0.15)


def test_run_has_no_way_to_allocate_lock_or_call_the_system(bundle):
    imported = set(re.findall(r" U (\w+)", run("nm", "-D", bundle / "frcn.so").stdout))
    pure = r"(__)?(mem(cpy|set|move|cmp)|strcmp|sqrtf|stack_chk_fail|stack_chk_guard)(_chk)?"
    assert {name for name in imported if not re.fullmatch(pure, name)} == {"calloc", "free"}
    assert re.findall(r" [TDB] (\w+)", run("nm", "-D", bundle / "frcn.so").stdout) == ["lv2_descriptor"]
    changes = [(20000 + 9000 * n, name, 1) for n, name in enumerate(["bend", "fmin", "reactivate", "a4"])]
    events, blocks = in_own_host(bundle, tune(RATE), RATE, 64, [*changes, (60000, "fmin", 100)])
    assert len(events) > 50 and not blocks["heap_calls"].any()


def test_the_block_size_moves_no_event(bundle):
    samples = ended(tune(RATE))
    runs = [in_own_host(bundle, samples, RATE, block, [(0, "bend", 1)])[0] for block in (64, 1, 37, 8192)]
    assert keys_of(runs[0]) == KEYS and all(events == runs[0] for events in runs)


@pytest.mark.parametrize("rate", [4000, 8000, 22050, 44100, 47999.5, 96000, 192000, 768000])
def test_any_rate(bundle, rate):
    samples = tune(rate)
    events, blocks = in_own_host(bundle, ended(samples, rate), rate, 100)
    assert keys_of(events) == KEYS
    last = blocks[len(samples) // 100 - 1]
    assert cents(last["pitch"], 329.628) < 1 and last["confidence"] > 0.5 and blocks["pitch"][-1] == 0


def test_the_reported_latency_is_near_the_delay_of_a_note(bundle):
    events, blocks = in_own_host(bundle, ended(tune(RATE, [57])), RATE, 64)
    delay = next(event.sample for event in events if event.status == NOTE_ON) - RATE // 4
    assert len({*blocks["latency"]}) == 1 and abs(delay - blocks["latency"][0]) < 0.05 * RATE


@pytest.mark.parametrize("change", [("enabled", 0), ("fmin", 4300), ("reactivate", 0), ("bend", 0)])
def test_bypass_and_the_like_end_the_note_at_once_and_centre_the_wheel(bundle, change):
    at = 64 * 400
    events, _ = in_own_host(bundle, ended(tone(224, 1, RATE)), RATE, 64, [(0, "bend", 1), (at, *change)])
    assert [event[1:3] for event in events if event.sample == at][:2] == [(NOTE_OFF, 57), (BEND, 0)]
    assert set(keys_of(events)) == {57}


def test_it_is_silent_while_bypassed_and_plays_again_afterwards(bundle):
    changes = [(0, "enabled", 0), (round(0.8 * RATE), "enabled", 1)]
    events, blocks = in_own_host(bundle, ended(tune(RATE)), RATE, 64, changes)
    assert keys_of(events) == KEYS[1:] and events[0].sample >= 0.8 * RATE
    assert not blocks["pitch"][: round(0.8 * RATE / 64)].any()


def test_the_controls(bundle):
    def play(samples, *changes):
        return in_own_host(bundle, ended(samples), RATE, 256, changes)

    quiet = tone(220, 1, RATE, level=0.01)
    assert keys_of(play(quiet, (0, "sensitivity", 30))[0]) == []
    assert keys_of(play(quiet, (RATE // 2, "sensitivity", 70))[0]) == [57]  # with no new attack
    assert keys_of(play(quiet, (0, "a4", 415))[0]) == [58]
    assert keys_of(play(quiet, *((0, name, "nan") for name in DEFAULTS))[0]) == [57]
    pitches = play(tune(RATE), (0, "fmin", 150), (0, "fmax", 250))[1]["pitch"]
    assert 150 <= pitches[pitches > 0].min() < 221 and pitches.max() <= 250
    sharp = tone(220 * 2 ** (25 / 1200), 1, RATE)
    for bend, position in ((0, 64), (1, 72)):
        positions = [event.value for event in play(sharp, (0, "bend", bend))[0] if event.status == BEND]
        assert np.median(positions) == pytest.approx(position, abs=1)


@pytest.mark.parametrize(("block", "midi_bytes"), [(10**6, 1024), (10**6, 400), (4096, 128)])
def test_a_small_midi_buffer_drops_bends_first_and_never_a_note_off(bundle, block, midi_bytes):
    events, _ = in_own_host(bundle, ended(tune(RATE)), RATE, block, [(0, "bend", 1)], midi_bytes)
    assert keys_of(events) == (KEYS[:1] if midi_bytes == 400 else KEYS)


@pytest.mark.parametrize("rate", [RATE, 768000])
def test_it_recovers_from_samples_that_are_not_finite(bundle, rate):
    samples = ended(np.pad(tune(rate), (rate // 2, 0)), rate)
    samples[100:103] = [np.nan, np.inf, -np.inf]
    assert keys_of(in_own_host(bundle, samples, rate, 64)[0]) == KEYS
