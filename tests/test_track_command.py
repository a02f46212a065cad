"""frcn track, on files and pipes."""

import io
import os
import pty
import select
import struct
import subprocess
import termios

import numpy as np
import pytest
import soundfile
from matplotlib import image
from support import FRCN, cents, data, frcn, run, tone


def glide(rate):
    phase = 2 * np.pi * 150 / np.log(2) * 2 ** (np.arange(rate) / rate)
    return sum(0.25 / k * np.sin(k * phase) for k in range(1, 10))


def table(text):
    return np.genfromtxt(io.StringIO(text), delimiter=",", names=True, dtype=None, encoding=None, ndmin=1)


def wav(samples, rate=16000, subtype="PCM_16", container="WAV"):
    file = io.BytesIO()
    soundfile.write(file, samples, rate, subtype, format=container)
    return file.getvalue()


def tracked(folder, files, *options, status=0):
    for name, content in files.items():
        (folder / name).write_bytes(content)
    done = frcn("track", "--output-dir", "out", *options, "--", *files, cwd=folder, status=status)
    tables = {p.name.removesuffix(".f0.csv"): table(p.read_text()) for p in (folder / "out").glob("*.csv")}
    return tables, done.stderr


def test_one_file_is_printed_with_notes_on_request(tmp_path):
    soundfile.write(tmp_path / "a.wav", tone(440 * 2 ** (20 / 1200)), 16000)
    assert frcn("track", tmp_path / "a.wav").stdout.startswith("time,frequency,confidence,voiced\n0.000,")
    row = table(frcn("track", tmp_path / "a.wav", "--notes").stdout)[25]
    assert (row["time"], row["voiced"], row["note"]) == (0.25, 1, "A4")
    assert abs(row["cents"] - 20) < 4


def test_container_rate_and_depth_change_neither_pitch_nor_time(tmp_path):
    forms = [(rate, "PCM_16", "WAV") for rate in (16000, 8000, 11025, 44100, 96000, 192000)]
    forms += [
        (48000, subtype, "WAV") for subtype in ("PCM_U8", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW")
    ]
    forms += [(44100, "PCM_24", container) for container in ("FLAC", "AIFF", "WAVEX", "RF64", "W64")]
    forms += [(44100, "VORBIS", "OGG"), (48000, "OPUS", "OGG"), (44100, "MPEG_LAYER_III", "MP3")]
    tables, _ = tracked(tmp_path, {"-".join(map(str, f)): wav(glide(f[0]), *f) for f in forms})
    assert len(tables) == len(forms)
    for name, found in tables.items():
        assert np.allclose(found["time"], np.arange(100) / 100), name
        # One frame early or late would be 12 cents.
        assert cents(found["frequency"], tables["16000-PCM_16-WAV"]["frequency"])[5:95].max() < 5, name


@pytest.mark.parametrize("length", [0, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF])
def test_a_wav_whose_length_was_never_filled_in_is_read_whole(tmp_path, length):
    whole, unknown = wav(glide(16000)), struct.pack("<I", length)
    piped = whole[:4] + unknown + whole[8:40] + unknown + whole[44:]
    tables, warnings = tracked(tmp_path, {"whole.wav": whole, "piped.wav": piped})
    assert np.array_equal(tables["piped"], tables["whole"]) and not warnings


@pytest.mark.parametrize(("size", "bits"), [(4, 24), (5, 36), (8, 64)])
def test_integers_that_libsndfile_cannot_read_are_read_too(tmp_path, size, bits):
    whole = np.rint(glide(16000) * 32767).astype("<i8")
    shift = 8 if bits == 24 else 8 * size - 16
    body = (whole << shift).view(np.uint8).reshape(-1, 8)[:, :size].tobytes()
    form = struct.pack("<IHHIIHH", 16, 1, 1, 16000, 16000 * size, size, bits)
    wide = (
        b"RIFF\0\0\0\0WAVEfmt " + form + b"data" + struct.pack("<I", len(body)) + body + b"LIST" + bytes(999)
    )
    tables, _ = tracked(tmp_path, {"plain.wav": wav(whole.astype(np.int16)), "wide.wav": wide})
    assert np.array_equal(tables["wide"], tables["plain"])


def test_every_real_wav_variant_is_read(tmp_path):
    files = sorted(data("wav-formats").glob("*/*.wav"))
    frcn("track", *files, "--output-dir", tmp_path)
    assert len(list(tmp_path.iterdir())) == len(files) > 30


def test_bad_files_are_named_and_do_not_stop_the_batch(tmp_path):
    good, spoilt = wav(tone(220)), tone(220)
    spoilt[100:110] = np.nan
    files = {
        "empty.wav": b"",
        "text.wav": b"not a sound\n" * 20,
        "header.wav": good[:20],
        "cut.wav": good[:8044],
        "nothing.wav": wav(np.zeros(0)),
        "one.wav": wav(np.ones(1) / 2),
        "nan.wav": wav(spoilt, subtype="FLOAT"),
        "good.wav": good,
    }
    tables, messages = tracked(tmp_path, files, "missing.wav", status=1)
    assert {name: len(rows) for name, rows in tables.items()} == dict(
        cut=25, nothing=0, one=1, nan=50, good=50
    )
    for cause in (
        "empty.wav: the file is empty",
        "text.wav: not audio",
        "header.wav: not audio",
        "cut.wav: truncated",
        "nan.wav: 10 samples are not finite",
        "missing.wav: No such file",
    ):
        assert cause in messages
    assert len(list((tmp_path / "out").iterdir())) == len(tables)


def test_a_truncated_compressed_file_is_said_to_be_so(tmp_path):
    forms = {"FLAC": "PCM_16", "OGG": "VORBIS", "MP3": "MPEG_LAYER_III"}
    whole = {name: wav(glide(44100), 44100, subtype, name) for name, subtype in forms.items()}
    assert not tracked(tmp_path, whole)[1]
    _, messages = tracked(tmp_path, {name: x[: 4 * len(x) // 5] for name, x in whole.items()}, status=1)
    assert all(f"{name}: truncated" in messages for name in forms)


def test_any_name_will_do_and_no_output_is_overwritten(tmp_path):
    names = [
        "a.wav",
        "a.flac",
        "A.raw",
        "a-2.wav",
        "-n.wav",
        "$(x) 'é' 音.wav",
        os.fsdecode(b"\xff.wav"),
        "x" * 255,
    ]
    tables, _ = tracked(tmp_path, {name: wav(tone(100 + 50 * i)) for i, name in enumerate(names)})
    found = sorted(rows["frequency"][25] for rows in tables.values())
    assert cents(found, 100 + 50 * np.arange(len(names))).max() < 20


def test_a_channel_can_be_chosen(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.stack([tone(110 * k) for k in range(1, 7)], 1), 16000)
    assert cents(table(frcn("track", tmp_path / "a.wav", "--channel", 4).stdout)["frequency"][25], 550) < 10
    assert "no channel 6" in frcn("track", tmp_path / "a.wav", "--channel", 6, status=1).stderr


def test_standard_input_equals_a_file(tmp_path):
    whole = wav(np.stack([glide(44100)] * 2, 1), 44100, "PCM_24")
    (tmp_path / "a.wav").write_bytes(whole)
    expected = frcn("track", tmp_path / "a.wav").stdout.encode()
    assert frcn("track", "-", input=whole).stdout == expected
    raw = ["--rate", 44100, "--channels", 2, "--format", "s24le"]
    assert frcn("track", "-", *raw, input=whole[44:]).stdout == expected


def test_rows_come_as_frames_are_known_and_a_closed_pipe_ends_quietly():
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*FRCN, "track", "-"], bufsize=0, **pipes) as process:

        def row():
            assert select.select([process.stdout], [], [], 60)[0]
            return process.stdout.readline()

        process.stdin.write(bytes(2 * 1600))
        assert (row()[:5], row()[:5]) == (b"time,", b"0.000")
        process.stdin.write(bytes(2 * 160))
        assert row().startswith(b"0.010")
        process.stdout.close()
        process.stdin.write(bytes(2 * 160))
        assert (process.wait(60), process.stderr.read()) == (0, b"")


@pytest.mark.slow
def test_memory_stays_flat_and_a_terminal_sees_progress(tmp_path, tracker):
    def peak_kb_and_screen(minutes):
        with soundfile.SoundFile(tmp_path / "long.wav", "w", 16000, 1) as file:
            for _ in range(minutes):
                file.write(np.tile(tone(220, 1), 60))  # silence would be skipped, before any progress shows
        screen, terminal = pty.openpty()
        termios.tcsetwinsize(terminal, (24, 80))
        # A child starts out with its parent's peak, so a small parent stands between.
        wrapper = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
        wrapper += "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
        command = [FRCN[0], "-c", wrapper, *FRCN, "track", tmp_path / "long.wav", "--output-dir", tmp_path]
        shown = b""
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal) as process:
            while process.poll() is None:  # a full terminal would stop it
                shown += os.read(screen, 1 << 16) if select.select([screen], [], [], 0.1)[0] else b""
            peak = int(process.stdout.read())
        os.close(screen), os.close(terminal)
        return peak, shown

    (short, _), (long, shown) = peak_kb_and_screen(1), peak_kb_and_screen(12)
    assert long < short + 4000
    assert b"s of audio" in shown


def test_the_plot_draws_a_rising_contour(tmp_path):
    tracked(tmp_path, {"$a_^$.wav": wav(glide(16000))}, "--plot")
    pixels = image.imread(tmp_path / "out/$a_^$.f0.png")
    rows, columns = np.nonzero((pixels[..., 0] < 0.1) & (pixels[..., 1] > 0.8) & (pixels[..., 2] > 0.9))
    assert np.corrcoef(rows, columns)[0, 1] < -0.99


def test_several_files_need_a_folder_and_help_works():
    assert "--output-dir" in frcn("track", "a.wav", "b.wav", status=2).stderr
    assert "evaluate" in run(*FRCN, "--help").stdout


def test_a_folder_keeps_its_tree(tmp_path):
    names = ["top.wav", "alto/take.wav", "bass/take.FLAC", "bass/é/no suffix", "bass/take.wav"]
    for number, name in enumerate([*names, ".hidden/a.wav", "alto/._take.wav"]):
        (tmp_path / "in" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "in" / name).write_bytes(wav(tone(110 * (number + 1))))
    (tmp_path / "in/alto/notes.txt").write_text("not a sound\n" * 20)
    (tmp_path / "in/alto/circle").symlink_to(tmp_path / "in")
    assert "bass/take-2" in frcn("track", "in", "--output-dir", "out", cwd=tmp_path).stderr
    stems = ["top", "alto/take", "bass/take", "bass/é/no suffix", "bass/take-2"]
    paths = [tmp_path / f"out/{stem}.f0.csv" for stem in stems]
    assert set(tmp_path.glob("out/**/*.*")) == set(paths)
    assert (
        cents([table(path.read_text())["frequency"][25] for path in paths], 110 * np.arange(1, 6)).max() < 20
    )

    (tmp_path / "empty").mkdir()
    done = frcn("track", "in/bass/é/", "empty", "--output-dir", "two", cwd=tmp_path, status=1)
    assert (
        "empty: the folder holds no audio" in done.stderr and (tmp_path / "two/é/no suffix.f0.csv").exists()
    )
    assert "--output-dir" in frcn("track", tmp_path, status=2).stderr
