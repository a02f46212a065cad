"""Notes from Python and the command line, and the MIDI files that hold them."""

import csv
import io
import re
import subprocess
from itertools import pairwise
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile
from support import FONT, FRCN, frcn, need, tone

import frcn as package
from frcn import InputError, NoteFinder, Track, Tracker
from frcn.codegen.stages.notes import BEND, OFF, ON, note_events
from frcn.outputs.midi import write_midi
from frcn.outputs.note import named_note
from frcn.outputs.rhythm import on_grid, without_brief
from frcn.outputs.track import PITCH
from frcn.outputs.tuning import find_a4
from frcn.scenes.fluidsynth import rendered

RATE = 16000
KEYS = [45, 52, 52, 57, 64, 63]
SCALE = np.array([55, 57, 59, 60, 62, 64, 66, 67, 69, 67, 66, 64, 62, 60, 59, 57])
STEP = 0.35  # seconds from each note to the next
KINDS = {"on": ON, "bend": BEND, "off": OFF}


def hz_of(key):
    return 440 * 2 ** ((key - 69) / 12)


def pluck(key, level=0.5):
    samples = tone(hz_of(key), STEP, level=level)
    return samples * np.geomspace(1, 0.1, len(samples), dtype=np.float32)


def sung(keys):
    """One unbroken sound, with a key for each sample."""
    phase = 2 * np.pi * np.cumsum(hz_of(keys)) / RATE
    return np.pad(sum(0.2 / k * np.sin(k * phase) for k in range(1, 7)), RATE // 4)


MELODY = np.pad(np.concatenate([pluck(key) for key in KEYS]), RATE // 4)


@pytest.fixture(scope="module", params=["lowrank", "pico", "live"])
def each_tracker(request):
    return Tracker(request.param)


@pytest.fixture(scope="module")
def melody_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("notes") / "melody.wav"
    soundfile.write(path, MELODY, RATE, "FLOAT")
    return path


def played(path):
    """Each message of a MIDI file, with its time from the start."""
    messages = list(mido.MidiFile(path))
    return list(zip(np.cumsum([message.time for message in messages]), messages, strict=True))


def test_plucks_are_named_and_timed_and_a_repeated_one_is_told_apart(each_tracker):
    notes = package.notes(MELODY, RATE, tracker=each_tracker)
    assert [note.midi for note in notes] == KEYS
    assert [note.note for note in notes] == ["A2", "E3", "E3", "A3", "E4", "D#4"]
    assert [note.onset for note in notes] == pytest.approx(0.25 + STEP * np.arange(len(KEYS)), abs=0.05)
    assert [note.frequency for note in notes] == pytest.approx(hz_of(np.array(KEYS)), rel=0.01)
    assert all(a.onset < a.offset <= b.onset for a, b in pairwise(notes))


@pytest.mark.parametrize("depth", [0.3, 0.7])
def test_vibrato_is_left_whole(tracker, depth):
    keys = 62 + depth * np.sin(2 * np.pi * 5.5 * np.arange(2 * RATE) / RATE)
    (note,) = package.notes(sung(keys), RATE, tracker=tracker)
    assert note.midi == 62 and note.offset - note.onset == pytest.approx(2, abs=0.06)


def test_a_slur_is_two_notes(each_tracker):
    keys = np.interp(np.arange(RATE), [0.48 * RATE, 0.52 * RATE], [60, 62])
    assert [note.midi for note in package.notes(sung(keys), RATE, tracker=each_tracker)] == [60, 62]


def share_found(notes, keys, each, start=0.25):
    """Of notes that come every `each` seconds: found at their key, and within 50 ms."""
    starts = start + each * np.arange(len(keys))
    pairs = zip(keys, starts, strict=True)
    return np.mean([any(n.midi == key and abs(n.onset - at) <= 0.05 for n in notes) for key, at in pairs])


@pytest.mark.parametrize("each", [0.08, 0.13])
def test_a_slurred_run_keeps_its_notes(each_tracker, each):
    glide = np.hanning(481) / 240
    keys = np.convolve(np.pad(np.repeat(SCALE, round(each * RATE)), 240, "edge"), glide, "valid")
    notes = package.notes(sung(keys), RATE, tracker=each_tracker)
    assert share_found(notes, SCALE, each) >= 0.85 and len(notes) <= len(SCALE) + 1


@pytest.mark.parametrize("keys", [SCALE, SCALE - 14, [59] * 20], ids=["run", "low run", "tremolo"])
def test_fast_picking_keeps_its_notes(each_tracker, keys):
    each = 0.075
    fading = np.geomspace(1, 0.3, round(each * RATE))
    sound = np.pad(np.concatenate([tone(hz_of(key), each) * fading for key in keys]), RATE // 4)
    assert share_found(package.notes(sound, RATE, tracker=each_tracker), keys, each) >= 0.85


def test_clicks_leave_a_held_note_whole(each_tracker):
    sound, time = sung(np.full(3 * RATE, 55.0)), np.arange(800) / RATE
    for start in range(RATE // 2, 3 * RATE, 7000):
        sound[start : start + 800] += 0.12 * np.sin(2 * np.pi * 1500 * time) * np.exp(-time / 0.01)
    assert [note.midi for note in package.notes(sound, RATE, tracker=each_tracker)] == [55]


@pytest.mark.parametrize("mains", [50, 60])
def test_hum_in_the_rests_is_no_note(each_tracker, mains):
    sound = np.concatenate([np.pad(pluck(key), RATE // 2) for key in (57, 64)])
    sound += tone(mains, len(sound) / RATE, level=0.002)
    assert [note.midi for note in package.notes(sound, RATE, tracker=each_tracker)] == [57, 64]


def test_a_note_after_a_consonant_begins_at_its_vowel(each_tracker):
    sound = sung(np.full(RATE // 2, 57.0))
    sound *= np.interp(np.arange(len(sound)) / RATE, [0.25, 0.31], [0, 1])
    sound[RATE // 8 : RATE // 4] += 0.03 * np.diff(np.random.default_rng(0).standard_normal(RATE // 8 + 1))
    (note,) = package.notes(sound, RATE, tracker=each_tracker)
    assert note.onset == pytest.approx(0.25, abs=0.05)


def test_a_note_in_the_last_frames_is_found(tracker):
    cut = MELODY[: round((0.25 + STEP + 0.09) * RATE)]
    assert [note.midi for note in package.notes(cut, RATE, tracker=tracker)] == KEYS[:2]


def synthesizer_hears(events):
    """The time of each event, and the pitch that its message leaves sounding."""
    key, wheel, heard = np.nan, 0, []
    for event in events:
        message = mido.Message.from_bytes(event.message)
        if message.type == "pitchwheel":
            wheel = message.pitch / 4096
            heard.append((event.time, key, key + wheel))
        else:
            assert np.isnan(key) if message.type == "note_on" else key == message.note
            key = message.note if message.type == "note_on" else np.nan
    return np.array(heard).T


def events_of(sound, tracker, **options):
    finder = NoteFinder(tracker, **options)
    return finder.push(tracker.track(sound, RATE)) + finder.flush()


@pytest.mark.parametrize("end", [50, 76])
def test_the_key_and_the_wheel_follow_a_long_slide(each_tracker, end):
    def keys(seconds):
        return np.interp(seconds, [0.5, 2.5], [62, end])

    events = events_of(sung(keys(np.arange(3 * RATE) / RATE)), each_tracker)
    times, sent, bent = synthesizer_hears(events)
    assert abs(bent - keys(times - 0.25)).max() < 0.5 and sent[-1] == end
    assert np.diff(times[(times > 0.8) & (times < 2.7)]).max() < 0.2


@pytest.mark.parametrize("scoop", [-2, -1, 1.5])
def test_after_a_scoop_the_held_key_sounds(each_tracker, scoop):
    events = events_of(sung(58 + scoop * np.exp(-np.arange(RATE) / (0.06 * RATE))), each_tracker)
    assert [event.key for event in events if event.kind == "on" and event.time < 0.6][-1] == 58
    assert [event.note.midi for event in events if event.note][-1] == 58


def test_events_stay_in_order_on_any_frames(each_tracker):
    rng = np.random.default_rng(0)
    frames = np.zeros(20000, PITCH)
    frames["index"] = np.arange(len(frames)) % 7001
    ranges = {
        "frequency": (40, 900),
        "confidence": (0.5, 1),
        "voiced": (0.8, 2),
        "level": (-40, 0),
        "attack": (0, 5),
    }
    for name, (low, high) in ranges.items():
        frames[name] = np.repeat(
            rng.uniform(low, high, 2000), rng.multinomial(len(frames), [1 / 2000] * 2000)
        )
        if name != "voiced":
            frames[name][rng.integers(len(frames), size=40)] = [np.nan, np.inf, -np.inf, 0] * 10
    finder = NoteFinder(each_tracker)
    pushes = [finder.push(Track(frame.tobytes(), each_tracker.hop)) for frame in frames]
    events = [event for some in pushes for event in some] + finder.flush()
    notes = [event.note for event in events if event.note]
    assert max(map(len, pushes)) == 3 and np.isfinite(synthesizer_hears(events)).all()
    assert len(notes) > 50 and all(note.onset < note.offset for note in notes)


def test_the_key_sent_is_the_key_named_at_any_reference(each_tracker):
    events = events_of(MELODY, each_tracker, a4=415.3)
    sent = [event.message[1] for event in events if event.kind == "on"]
    assert sent == [event.note.midi for event in events if event.note] == [key + 1 for key in KEYS]
    messages = [mido.Message.from_bytes(data) for data in NoteFinder(each_tracker).reset_messages]
    assert (messages[2].control, messages[2].value, messages[-1].pitch) == (6, 2, 0)


def test_a_flat_singer_gets_one_scale_and_is_told_the_tuning(tmp_path):
    flat = SCALE[:8] - 0.4 + np.resize([-0.18, 0.18, 0.05, -0.05], 8)
    sound = np.concatenate([sung(np.full(RATE // 3, key))[RATE // 5 :] for key in flat])
    assert [note.midi for note in package.notes(sound)] != list(SCALE[:8])
    assert [note.midi for note in package.notes(sound, a4="auto")] == list(SCALE[:8])
    soundfile.write(tmp_path / "a.wav", sound, RATE)
    done = frcn("notes", tmp_path / "a.wav", "--a4", "auto")
    assert [int(row["midi"]) for row in csv.DictReader(done.stdout.splitlines())] == list(SCALE[:8])
    assert float(re.search(r"A4 is (\S+) Hz", done.stderr)[1]) == pytest.approx(hz_of(68.6), abs=1)


def made(*rows):
    return [named_note(onset, offset, hz_of(key), 80, 440) for onset, offset, key in rows]


def spans(notes):
    return [(round(note.onset, 3), round(note.offset, 3), note.midi) for note in notes]


def test_notes_that_fit_no_tuning_give_none():
    assert find_a4([]) is find_a4(made(*((i, i + 1, 60 + i / 8) for i in range(8)))) is None


@pytest.mark.parametrize(
    ("found", "left"),
    [
        ([(0, 0.05, 59), (0.05, 1, 60)], [(0, 1, 60)]),  # a scoop
        ([(0, 1, 60), (1, 1.05, 58), (2, 2.05, 60)], [(0, 1.05, 60)]),  # a fall, and a stray
        ([(0, 1, 60), (1, 1.05, 72), (1.05, 2, 60)], [(0, 2, 60)]),  # a slip of an octave
        ([(0, 1, 60), (1, 1.05, 72), (1.05, 2, 64)], [(0, 1, 60), (1.05, 2, 64)]),
        ([(0, 0.1, 60), (0.1, 0.2, 60)], [(0, 0.1, 60), (0.1, 0.2, 60)]),  # just long enough
    ],
)
def test_brief_notes_are_joined_or_dropped(found, left):
    assert spans(without_brief(made(*found), 0.1)) == left


def test_on_a_grid_every_note_has_a_length_and_none_overlap():
    notes = made((0.03, 0.1, 60), (0.2, 0.24, 61), (0.24, 0.7, 62), (0.7, 1.3, 64))
    assert spans(moved for moved, _ in on_grid(notes, 0.25)) == [
        (0, 0.25, 60),
        (0.25, 0.75, 62),
        (0.75, 1.25, 64),
    ]


def test_a_long_rest_keeps_its_length_in_a_file(tmp_path):
    write_midi(tmp_path / "a.mid", made((0, 1, 60), (300_000, 300_001, 62)), None, 440)
    assert mido.MidiFile(tmp_path / "a.mid").length == pytest.approx(300_001)


def test_a_file_on_a_grid_is_the_same_tune_when_fluidsynth_plays_it(melody_file, tmp_path):
    need("fluidsynth")
    options = ("--bend", "--tempo", 60 / STEP, "--grid", 3, "--shortest", 80, "--model", "pico")
    for _ in range(2):  # it may replace its own results
        frcn("notes", melody_file, "--output-dir", tmp_path, *options)
    file = mido.MidiFile(tmp_path / "melody.mid")
    (track,) = file.tracks
    ticks = np.cumsum([message.time for message in track])[[m.type == "note_on" for m in track]]
    assert track[0].tempo == 350_000 and list(3 * ticks / file.ticks_per_beat) == [2, 5, 8, 11, 14, 17]
    wheel = [message.pitch for message in track if message.type == "pitchwheel"]
    assert wheel[0] == wheel[-1] == 0 and any(wheel)
    again = package.notes(rendered(Path(FONT), (tmp_path / "melody.mid").read_bytes()), RATE)
    assert share_found(again, KEYS, STEP, start=2 * STEP / 3) == 1 and len(again) == len(KEYS)


@pytest.mark.parametrize(
    ("words", "cause"),
    [(["--a4", "1e-320", "--bend"], "from 55 to 3520 Hz"), (["--tempo", "0"], "from 10 to 1000")],
)
def test_an_absurd_option_is_refused(melody_file, words, cause):
    assert cause in frcn("notes", melody_file, *words, status=2).stderr


def test_velocity_follows_the_level(tracker):
    sounds = (np.pad(pluck(57, level), RATE // 4) for level in (0.9, 0.09, 0.009))
    loud, middle, quiet = (package.notes(sound, RATE, tracker=tracker)[0].velocity for sound in sounds)
    assert loud > 105 and [loud - middle, middle - quiet] == pytest.approx([40, 40], abs=2)


def test_a_stream_gives_what_the_reference_does_and_every_note_ends(each_tracker):
    cut = MELODY[: round(2.2 * RATE)]  # in the middle of the last note
    stream, finder = each_tracker.stream(RATE), NoteFinder(each_tracker)
    tracks = [*map(stream.push, np.array_split(cut, 171)), stream.flush()]
    events = [event for track in tracks for event in finder.push(track)] + finder.flush()
    assert [event.kind for event in events if event.kind != "bend"] == ["on", "off"] * len(KEYS)
    assert [event.note for event in events if event.note] == package.notes(cut, RATE, tracker=each_tracker)

    whole = Track.joined(tracks)
    pitches = np.c_[whole.frequency, whole.confidence, whole.level, whole.attack].astype(float)
    expected = [e for e in note_events(each_tracker.transform, pitches, whole.voiced) if e.kind != BEND]
    found = [e for e in events if e.kind != "bend"]
    assert [(KINDS[e.kind], round(e.time * RATE / each_tracker.hop), e.key, e.velocity) for e in found] == [
        (e.kind, e.frame, e.key, e.velocity) for e in expected
    ]
    assert [e.frequency for e in found] == pytest.approx([e.frequency for e in expected], rel=1e-4)


def test_live_sends_a_note_on_within_a_hop_of_naming_the_note():
    tracker = Tracker("live")
    late = []
    for key in range(40, 77, 4):
        stream, finder = tracker.stream(RATE), NoteFinder(tracker)
        blocks = np.pad(pluck(key), (RATE // 4, 0)).reshape(-1, tracker.hop)
        tracks = [stream.push(block) for block in blocks]
        named = [
            i for i, t in enumerate(tracks) if (t.voiced & (abs(t.frequency / hz_of(key) - 1) < 0.029)).any()
        ]
        sent = [
            i for i, t in enumerate(tracks) if any(e.kind == "on" and e.key == key for e in finder.push(t))
        ]
        late.append(sent[0] - named[0])
    assert np.median(late) <= 1


def test_bad_arguments_are_named(tracker):
    for a4 in (0, 1e-320, 4400, float("nan"), "415", None, "auto"):
        with pytest.raises(InputError, match="a4"):
            NoteFinder(tracker, a4=a4)
    with pytest.warns(package.InputWarning, match="880 Hz is unusual"):
        NoteFinder(tracker, a4=880)
    with pytest.raises(InputError, match="shortest"):
        package.notes(MELODY, shortest=-1)
    with pytest.raises(InputError, match="the model's own frames"):
        NoteFinder(tracker).push(tracker.track(MELODY).at(np.arange(0, 2, 0.02)))
    with pytest.raises(InputError, match=r"Tracker\.push"):
        NoteFinder(tracker).push(MELODY)
    with pytest.raises(InputError, match="another hop"):
        NoteFinder(tracker).push(Tracker("live").track(MELODY))


def test_the_command_writes_what_python_finds_as_csv_midi_and_a_picture(melody_file, tmp_path):
    frcn("notes", melody_file, "--output-dir", tmp_path, "--midi", "--plot")
    notes = package.notes(MELODY, RATE)
    header, *rows = csv.reader((tmp_path / "melody.notes.csv").read_text().splitlines())
    assert header == ["onset", "offset", "frequency", "midi", "note", "velocity"]
    assert [row[3:] for row in rows] == [list(map(str, note[3:])) for note in notes]
    assert np.allclose(np.array(rows)[:, :3].astype(float), [note[:3] for note in notes], atol=1e-3)
    found = [(m.type, m.note, round(time, 3)) for time, m in played(tmp_path / "melody.mid") if not m.is_meta]
    ends = [(("note_on", n.midi, n.onset), ("note_off", n.midi, n.offset)) for n in notes]
    assert found == [(kind, key, round(time, 3)) for pair in ends for kind, key, time in pair]
    assert (tmp_path / "melody.notes.png").read_bytes().startswith(b"\x89PNG")


def test_the_pitch_wheel_follows_a_vibrato(tmp_path):
    def keys(seconds):
        return 62 + 0.4 * np.sin(2 * np.pi * 5 * seconds)

    soundfile.write(tmp_path / "a.wav", sung(keys(np.arange(RATE) / RATE)), RATE)
    frcn("notes", tmp_path / "a.wav", "--output-dir", tmp_path, "--bend")
    wheel = [(time, m.pitch) for time, m in played(tmp_path / "a.mid") if m.type == "pitchwheel"]
    times, positions = np.array(wheel[5:-5]).T
    assert len(times) > 50 and abs(62 + positions / 4096 - keys(times - 0.25)).max() < 0.15


def test_silence_gives_empty_valid_files(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.zeros(RATE), RATE)
    frcn("notes", tmp_path / "a.wav", "--output-dir", tmp_path, "--bend", "--plot")
    assert len((tmp_path / "a.notes.csv").read_text().splitlines()) == 1
    assert [message.type for message in mido.MidiFile(tmp_path / "a.mid")] == ["set_tempo", "end_of_track"]


def test_a_bad_file_is_named_and_the_others_are_done(melody_file, tmp_path):
    (tmp_path / "bad.wav").write_text("no audio")
    done = frcn("notes", tmp_path / "bad.wav", melody_file, "--output-dir", tmp_path / "out", status=1)
    assert "bad.wav" in done.stderr
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["melody.notes.csv"]


def test_a_note_on_standard_input_comes_out_while_the_input_is_open():
    command = [*FRCN, "notes", "-", "--rate", str(RATE)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write((32767 * np.pad(pluck(57), RATE // 2)).astype("<i2").tobytes())
        process.stdin.flush()
        assert next(csv.DictReader(io.TextIOWrapper(process.stdout)))["note"] == "A3"
    assert process.returncode == 0
