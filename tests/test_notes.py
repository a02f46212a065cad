"""Notes from Python and the command line, and the MIDI files that hold them."""

import csv
import io
import subprocess
from itertools import pairwise

import mido
import numpy as np
import pytest
import soundfile
from support import FRCN, frcn, tone

import frcn as package
from frcn import InputError, NoteFinder, Track, Tracker
from frcn.codegen.stages.notes import BEND, OFF, ON, note_events

RATE = 16000
KEYS = [45, 52, 52, 57, 64, 63]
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
    columns = (whole.frequency, whole.confidence, whole.voiced, whole.level, whole.attack)
    pitches = zip(range(len(whole)), *map(np.ndarray.tolist, columns), strict=True)
    expected = note_events(each_tracker.transform, pitches)
    found = [(KINDS[e.kind], round(e.time * RATE / each_tracker.hop), e.key, e.velocity) for e in events]
    assert [each for each in found if each[0] != BEND] == [
        (e.kind, e.frame, e.key, e.velocity) for e in expected if e.kind != BEND
    ]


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
    with pytest.raises(InputError, match="a4"):
        NoteFinder(tracker, a4=0)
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
