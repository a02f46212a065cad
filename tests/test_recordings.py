"""Files and streams of every kind: read whole and rightly, or with a word about why not."""

import io
import os
import re
import struct
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import soundfile
from support import frcn, need, run, tone

from frcn import InputError
from frcn.inputs import ffmpeg
from frcn.inputs.audio import AudioFile, AudioStream, read_audio
from frcn.inputs.frames import frame_of
from frcn.inputs.notices import InputWarning
from frcn.inputs.pcm import Layout

RATE, SECONDS = 48000, 3
RAW = Layout(16000, 1, "s16le")
# A loud start makes the first frames of a variable-rate MP3 long, and the length guessed from them short.
SOUND = tone(220, SECONDS, RATE)
SOUND[:12000] += np.random.default_rng(0).normal(0, 0.15, 12000)
FILES = {
    "a.m4a": "-movflags +faststart",
    "fragments.mp4": "-movflags frag_keyframe+empty_moov -frag_duration 400000",
    "a.webm": "",
    "a.aac": "",
    "a.mp3": "-q:a 4",
    "uncounted.mp3": "-q:a 4 -write_xing 0 -id3v2_version 0",
    "a.mp2": "",
    "a.ac3": "",
    "a.opus": "",
    "flac.ogg": "-c:a flac",
    "rf64.wav": "-rf64 always",
    "adpcm.wav": "-c:a adpcm_ima_wav",
    **{f"a.{suffix}": "" for suffix in ("wav", "w64", "au", "caf", "aiff")},
}
PIPED = {
    **{name: f"-f {name}" for name in ("aiff", "au", "caf", "w64", "flac", "webm")},
    "rf64": "-rf64 always -f wav",
    "mulaw": "-c:a pcm_mulaw -f wav",
}
OTHERS = {
    "late index.m4a": "",
    "slow.mp3": "-ar 22050 -ac 2",
    "slow.ogg": "-ar 22050 -ac 2",
    "twins.mka": "-map 0 -map 0 -c:a flac",
    "paused.mka": "-af asetpts=PTS+gte(T\\,1)*2/TB -c:a pcm_s16le",
    "gaps.webm": "-af asetpts=PTS+(gte(T\\,1)*7.3+gte(T\\,2)*3)/TB",
    "muted.webm": "-af asetpts=PTS+gte(T\\,1)*3000/TB",
    "abandoned.webm": "-af asetpts=PTS+gte(T\\,1)*90000/TB",
    "overlap.mka": "-af asetnsamples=9600,asetpts=PTS-gte(T\\,1)*0.1/TB -c:a pcm_s16le",
    "flac.mka": "-c:a flac",
    "a.flac": "",
    "a.wma": "",
    "a.avi": "",
    "mono.ts": "",
    "stereo.ts": "-ac 2",
}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """The bytes of SOUND in each form, from one run of ffmpeg."""
    folder = tmp_path_factory.mktemp("recordings")
    soundfile.write(folder / "source", SOUND, RATE, format="WAV")
    command = [need("ffmpeg"), "-v", "error", "-i", "source"]
    for name, options in (FILES | OTHERS).items():
        command += [*options.split(), name]
    pipes = [os.open(folder / name, os.O_WRONLY | os.O_CREAT) for name in PIPED]
    for pipe, options in zip(pipes, PIPED.values(), strict=True):
        command += [*options.split(), f"pipe:{pipe}"]
    run(*command, cwd=folder, pass_fds=pipes)
    for pipe in pipes:
        os.close(pipe)
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def heard(audio):
    with audio:
        samples = np.concatenate([np.empty(0), *audio.mono])
    return samples, len(samples) / audio.rate, " ".join(audio.warnings)


@pytest.fixture
def as_file(tmp_path):
    def read(content, **options):
        (tmp_path / "input").write_bytes(content)
        return heard(AudioFile(tmp_path / "input", **options))

    return read


def as_stream(content, layout=RAW, piece=1 << 16):
    stream = io.BytesIO(content)
    return heard(AudioStream(lambda count: stream.read(min(count, piece)), layout))


def wav(samples, rate=16000, subtype="PCM_16", container="WAV"):
    file = io.BytesIO()
    soundfile.write(file, samples, rate, subtype, format=container)
    return file.getvalue()


def pcm(samples):
    return np.rint(samples * 32767).astype("<i2").tobytes()


@pytest.mark.parametrize("name", FILES | PIPED)
def test_standard_input_knows_every_container_and_reads_it_whole(made, name):
    samples, seconds, warnings = as_stream(made[name], piece=997)
    assert seconds == pytest.approx(SECONDS, abs=0.06) and not warnings
    assert abs(np.fft.rfft(samples[RATE : 2 * RATE])).argmax() == 220


@pytest.mark.parametrize("name", ["a.m4a", "late index.m4a", "a.webm", "a.mp3"])
def test_an_encoders_delay_does_not_shift_the_times(made, as_file, name):
    samples = as_file(made[name])[0]
    match = np.correlate(samples[2000:10000], SOUND[4000:8000])
    assert abs(match.argmax() - 2000) <= RATE // 1000


@pytest.mark.parametrize("name", FILES)
def test_a_file_that_is_cut_short_says_so(made, as_file, name):
    _, seconds, warnings = as_file(made[name][: 3 * len(made[name]) // 4 + 11])
    assert 0.9 < seconds < 2.6 and "truncated" in warnings


@pytest.mark.parametrize("name", [*FILES, "flac", "webm", "rf64"])
def test_files_joined_end_to_end_are_read_whole(made, as_file, name):
    _, seconds, warnings = as_file(2 * made[name])
    assert seconds == pytest.approx(2 * SECONDS, abs=0.12) and not warnings


@pytest.mark.parametrize("names", [("a.mp3", "slow.mp3"), ("a.opus", "slow.ogg"), ("a.wav", "slow.mp3")])
def test_joined_recordings_keep_their_pitch_at_different_rates(made, names):
    samples, seconds, warnings = as_stream(b"".join(made[name] for name in names))
    assert seconds == pytest.approx(2 * SECONDS, abs=0.01) and not warnings
    assert abs(np.fft.rfft(samples[-RATE:])).argmax() == 220


def test_what_is_left_out_is_named(made, as_file):
    mp3, whole = made["uncounted.mp3"], wav(tone(220))
    _, seconds, warnings = as_file(mp3[:9000] + b"scratch" * 300 + mp3[11100:])
    assert 2 < seconds < SECONDS and "damaged" in warnings
    understated = whole[:40] + struct.pack("<I", 4000) + whole[44:]
    for read in (as_file, as_stream):
        assert "12000 bytes" in read(understated)[2]
        assert "8000 of the 16000 bytes" in read(whole[:8044])[2]
    assert "first of its 2 audio streams" in as_file(made["twins.mka"])[2]
    with pytest.raises(InputError, match=r"truncated.*moov"):
        as_file(made["late index.m4a"][:20000])


def test_tags_and_padding_are_no_damage(made, as_file):
    id3 = b"ID3\x04\0\0\0\0\x20\0" + bytes(4096)
    for content in (made["uncounted.mp3"], made["flac"], made["a.flac"], made["a.wav"]):
        _, seconds, warnings = as_file(id3 + content + b"TAG" + bytes(125))
        assert seconds == pytest.approx(SECONDS, abs=0.06) and not warnings
    for trailer in (bytes(9000), id3):
        assert not as_file(made["a.wav"] + trailer)[2] and not as_file(made["a.flac"] + trailer)[2]


def test_a_gap_in_the_timestamps_is_silence(made, as_file):
    samples, seconds, _ = as_file(made["paused.mka"])
    assert seconds == pytest.approx(SECONDS + 2, abs=0.01) and not samples[60000:140000].any()


def test_long_gaps_are_filled_exactly_in_little_memory_up_to_a_limit(made, as_file, tmp_path):
    samples, seconds, warnings = as_file(made["gaps.webm"])
    whole = run(
        "ffmpeg", "-i", tmp_path / "input", "-af", ffmpeg.FILL_GAPS, "-f", "f32le", "-", input=b""
    ).stdout
    assert seconds == pytest.approx(SECONDS + 10.3, abs=0.02) and not warnings
    assert np.array_equal(samples, np.frombuffer(whole, "f4"))

    (tmp_path / "input").write_bytes(made["muted.webm"])
    # A child starts out with its parent's peak, so a small parent stands between.
    script = (
        "import resource, sys, frcn.inputs.audio as a; print(sum(map(len, a.AudioFile(sys.argv[1]).mono)), "
    )
    script += "resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    shell = ["sh", "-c", '"$@"; true', "sh", sys.executable, "-c", script, tmp_path / "input"]
    count, peak_kb = map(int, run(*shell).stdout.split())
    assert count / RATE == pytest.approx(3000 + SECONDS, abs=0.02) and peak_kb < 200_000
    with pytest.raises(InputError, match="limit of 3600 s"):
        as_file(made["abandoned.webm"])


@pytest.mark.parametrize("first", ["a.flac", "a.webm", "flac.mka", "a.wma", "a.avi", "mono.ts", "aiff"])
@pytest.mark.parametrize("second", ["a.wav", "a.mp3", "a.flac"])
def test_a_recording_of_another_kind_is_found_after_one_that_states_no_size(made, as_file, first, second):
    samples, seconds, warnings = as_file(made[first] + made[second])
    assert seconds == pytest.approx(2 * SECONDS, abs=0.1) and not warnings
    assert abs(np.fft.rfft(samples[-RATE:])).argmax() == 220


def flipped(content, at):
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]


def zeroed(content, count):
    middle = len(content) // 2
    return content[:middle] + bytes(count) + content[middle + count :]


def with_frames_zeroed(mp3):
    starts = [0]
    for _ in range(50):
        starts.append(starts[-1] + frame_of(mp3[starts[-1] :]).length)
    return mp3[: starts[40]] + bytes(starts[50] - starts[40]) + mp3[starts[50] :]


LOSSES = {
    "an Ogg page's checksum": (lambda made: flipped(made["a.opus"], 2000), "may be early"),
    "zeros for MP3 frames": (lambda made: with_frames_zeroed(made["uncounted.mp3"]), "may be early"),
    "a hole in an AVI": (lambda made: zeroed(made["a.avi"], 3000), "may be early"),
    "a spoilt Xing frame": (lambda made: flipped(made["a.mp3"], made["a.mp3"].index(b"Xing") - 5), "late"),
    "an understated FLAC": (lambda made: made["a.flac"][:23] + b"\0" + made["a.flac"][24:], "unread"),
    "the unknown after a FLAC": (lambda made: made["a.flac"] + b"scratch" * 400, "unread"),
    "a second chunk of sound": (lambda made: wav(tone(220)) + wav(tone(330))[36:], "left out"),
    "timestamps that go back": (lambda made: made["overlap.mka"], "left out"),
    "a change of format": (lambda made: made["mono.ts"] + made["stereo.ts"], "format changes"),
}


@pytest.mark.parametrize("loss", LOSSES)
def test_sound_that_a_decoder_skips_or_leaves_unread_gives_a_warning(made, as_file, loss):
    spoil, warning = LOSSES[loss]
    _, seconds, warnings = as_file(spoil(made))
    assert warning in warnings and 0 < seconds < 3 * SECONDS


def test_a_large_chunk_before_the_samples_is_passed_over(as_file):
    whole = wav(tone(220))
    padded = whole[:36] + b"JUNK" + struct.pack("<I", 20 << 20) + bytes(20 << 20) + whole[36:]
    for read in (as_file, as_stream):
        samples, _, warnings = read(padded)
        assert np.array_equal(samples, read(whole)[0]) and not warnings


def test_a_small_file_cannot_ask_for_endless_decoders_or_warnings(made, as_file, monkeypatch):
    monkeypatch.setattr("frcn.inputs.audio.FREE_PIECES", 3)
    with pytest.raises(InputError, match="more than 3 small pieces"):
        as_file((b"#!AMR\n" + (b"\x3c" + bytes(31)) * 2) * 5000)
    warnings = as_file((wav(tone(220, 0.01)) + b"\xffscratch") * 300)[2]
    assert warnings.count("damaged") == 20 and "more flaws" in warnings


def test_amr_is_known_on_standard_input():
    need("ffmpeg")
    assert as_stream(b"#!AMR\n" + (b"\x3c" + bytes(31)) * 50)[1] == 1


def test_a_broadcast_joined_in_the_middle_is_not_raw_samples(made):
    assert as_stream(made["uncounted.mp3"][5001:])[1] > 2
    with pytest.raises(InputError, match="compressed audio that lacks its start"):
        as_stream(made["uncounted.mp3"][5001:], piece=50)


def test_raw_samples_that_look_like_frames_are_raw_samples():
    noise = np.random.default_rng(0)
    sounds = [pcm(noise.normal(0, level, 9000).clip(-1, 1)) for level in (3e-5, 1e-3, 0.02, 0.5)]
    sounds += [pcm(tone(hz, level=level)) for hz in (125, 250, 500, 1000) for level in (0.002, 0.05, 0.9)]
    openings = (b"", b"\xff\xff", b"\xff\xfb\x90\x00", b"\xff\xf1\x4c\x40", b"\x0b\x77", b"ID3")
    contents = [opening + sound[len(opening) :] for opening in openings for sound in sounds]
    contents.append((b"\xff\xff\x10\x00" + pcm(tone(1000))[4:32]) * 500)  # a layer I header in every period
    for content in contents:
        samples, _, warnings = as_stream(content)
        assert np.array_equal(samples * 32768, np.frombuffer(content, "<i2")) and not warnings


def test_raw_input_that_is_something_else_is_noticed():
    assert "--channels 2" in as_stream(pcm(np.repeat(tone(220), 2)))[2]
    assert "text" in as_stream(b"time,frequency\n" * 100)[2]
    assert "far beyond full scale" in as_stream((tone(220) * 32768).tobytes(), Layout(16000, 1, "f32le"))[2]
    with pytest.raises(InputError, match="an archive"):
        as_stream(b"\x1f\x8b\x08\x00" + bytes(999))


def test_a_named_pipe_is_read_like_a_file(made, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    writer = threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[made["late index.m4a"]])
    writer.start()
    assert heard(AudioFile(tmp_path / "pipe"))[1] == pytest.approx(SECONDS, abs=0.06)
    writer.join()


def test_names_and_playlists_lead_ffmpeg_to_no_other_file(made, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("b.m4a").write_bytes(made["a.m4a"])
    for name in ("-i.m4a", "concat:b.m4a|b.m4a", "pipe:0", "take %d.m4a"):
        Path(name).write_bytes(made["a.m4a"])
        assert heard(AudioFile(Path(name)))[1] == pytest.approx(SECONDS, abs=0.06)
    Path("list.m4a").write_text("ffconcat version 1.0\nfile b.m4a\n")
    with pytest.raises(InputError, match="not audio"):
        AudioFile(Path("list.m4a"))


def test_without_ffmpeg_the_extra_serves_or_the_remedy_is_named(made, as_file, monkeypatch):
    monkeypatch.setenv("PATH", os.devnull)
    assert "imageio_ffmpeg" in ffmpeg.program()
    assert as_file(made["a.webm"])[1:] == (pytest.approx(SECONDS, abs=0.02), "")
    monkeypatch.setitem(sys.modules, "imageio_ffmpeg", None)
    with pytest.raises(InputError, match=r"MP4 file needs ffmpeg.*install"):
        as_file(made["a.m4a"])
    assert as_file(made["uncounted.mp3"])[1:] == (pytest.approx(SECONDS, abs=0.06), "")


VOICE, OTHER = tone(220, 12), tone(311, 12)
LATE = np.where(np.arange(len(VOICE)) < 9.5 * 16000, 1, -1)


@pytest.mark.parametrize(
    ("channels", "cancels"),
    [
        ([VOICE, -VOICE], True),
        ([VOICE, -0.5 * VOICE], True),
        ([VOICE, LATE * VOICE], True),
        ([VOICE + 0.3 * OTHER, 0.3 * OTHER - VOICE], True),
        ([VOICE, -VOICE, 0 * VOICE, 0 * VOICE], True),
        ([VOICE[:900], -VOICE[:900]], True),
        ([VOICE, VOICE], False),
        ([VOICE, OTHER], False),
        ([VOICE + 0.2, 0 * VOICE - 0.2], False),
        ([0 * VOICE, 0 * VOICE], False),
    ],
)
def test_channels_that_cancel_are_noticed(as_file, channels, cancels):
    samples = np.stack(channels, 1)
    assert ("--channel" in as_file(wav(samples))[2]) == cancels
    assert ("--channel" in as_stream(pcm(samples), Layout(16000, len(channels), "s16le"), 640)[2]) == cancels
    assert not as_file(wav(samples), channel=0)[2]


def test_training_and_scoring_hear_of_a_files_flaws(tmp_path):
    (tmp_path / "a.wav").write_bytes(wav(tone(220))[:8044])
    with pytest.warns(InputWarning, match=r"a.wav: truncated"):
        assert len(read_audio(tmp_path / "a.wav")) == 4000


def test_the_command_tracks_a_browsers_recording_on_standard_input(made):
    done = frcn("track", "-", "--notes", input=made["webm"])
    assert len(re.findall(rb",1,A3,", done.stdout)) > 270 and not done.stderr
