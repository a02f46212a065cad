"""The npm package as a user gets it, and the live page in browsers. The JavaScript checks are in web/test."""

import contextlib
import gzip
import json
import os
import re
import shutil
import subprocess
import sys
import urllib.error
import urllib.request
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile
from filelock import FileLock
from support import FRCN, ROOT, cents, data, frcn, need, need_board, run, tone

import frcn as package
from frcn.codegen.base.errors import InputError
from frcn.site import MANIFEST, write_site

WEB = ROOT / "web"


def need_tools():
    need_board("wasm")
    need("npm")
    if not (WEB / "node_modules").is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs npm ci --prefix web")


@pytest.fixture(scope="session")
def project():
    """Somebody's project, far from the checkout, with the file from `npm pack` installed."""
    need_tools()
    top = Path(os.environ["FRCN_CACHE"], "web-test")
    folder, copy = top / "project", top / "checkout"
    with FileLock(f"{top}.lock"):
        if not (folder / "node_modules").exists():
            shutil.copytree(WEB, copy / "web", ignore=shutil.ignore_patterns("node_modules", "models"))
            for made in (folder, copy / "models"):
                made.mkdir()
            for name in ("LICENSE", "models/CREDITS.md"):
                shutil.copy(ROOT / name, copy / name)
            name = run("npm", "pack", "--silent", cwd=copy / "web", timeout=900).stdout.strip()
            (folder / "package.json").write_text('{"type": "module"}')
            (folder / "index.html").write_text("<!doctype html><title>Another page</title>")
            run("npm", "install", "--offline", "--no-audit", "--no-fund", copy / "web" / name, cwd=folder)
    return folder


@contextlib.contextmanager
def serving(*command):
    with subprocess.Popen([*map(str, command)], stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+/", server.stdout.readline())[0]
        finally:
            server.terminate()


@pytest.fixture(scope="module")
def page():
    need_tools()
    with serving(*FRCN, "web", "--model", "pico,live", "--port", 0) as url:
        yield url


def node_test(name, **variables):
    environment = os.environ | {key: str(value) for key, value in variables.items()}
    done = run("node", "--test-reporter=tap", WEB / "test" / f"{name}.test.js", env=environment, timeout=1200)
    assert re.search(r"^# pass [1-9]", done.stdout, re.MULTILINE)


@pytest.mark.parametrize("name", ["package", "allocation"])
def test_the_packed_file_works_in_node(project, name):
    node_test(name, PROJECT=project)


def test_the_package_stands_alone_and_pico_is_small(project):
    assert [path.name for path in (project / "node_modules").glob("[!.]*")] == ["frcn"]
    assert (project / "node_modules/frcn/LICENSE").exists()
    assert len(gzip.compress((project / "node_modules/frcn/models/pico.wasm").read_bytes())) < 40_000


def test_a_typed_program_gets_the_types(project):
    (project / "typed.ts").write_text(
        'import { track } from "frcn";\n'
        'const name: string = (await track([0], 16000, { model: "pico" })).notes[0].note;\n'
        "// @ts-expect-error\n"
        'await track([0], 16000, { model: "huge" });\n'
    )
    options = ["--noEmit", "--strict", "--module", "nodenext", "--skipDefaultLibCheck"]
    run(WEB / "node_modules/.bin/tsc", *options, "typed.ts", cwd=project)


def test_javascript_and_python_agree(project):
    samples = np.concatenate([tone(hz, 0.3, 44100) for hz in (196, 330, 262)])
    script = (
        'import { track } from "frcn"; import { readFileSync } from "node:fs";'
        "const samples = new Float32Array(new Uint8Array(readFileSync(0)).buffer);"
        'console.log(JSON.stringify(await track(samples, 44100, { model: "pico" })));'
    )
    found = json.loads(
        run("node", "--input-type=module", "-e", script, input=samples.tobytes(), cwd=project).stdout
    )
    tracker = package.Tracker("pico", arith="int16")
    track, notes = tracker.track(samples, 44100), package.notes(samples, 44100, tracker=tracker)
    assert [pitch["time"] for pitch in found["pitches"]] == pytest.approx(track.time)
    assert np.quantile(cents([pitch["frequency"] for pitch in found["pitches"]], track.frequency), 0.9) < 0.5
    assert len(notes) == 3
    for given, note in zip(found["notes"], notes, strict=True):
        expected = note._asdict()
        assert given.pop("note") == expected.pop("note")
        assert given == pytest.approx(expected, rel=1e-3)


def test_the_worklet_runs_with_and_without_shared_memory(project, page):
    with serving(sys.executable, "-um", "http.server", 0, "--bind", "127.0.0.1", "-d", project) as plain:
        node_test("worklet", CHROMIUM=need("chromium"), PLAIN=plain, ISOLATED=page)


def test_bundlers_need_no_configuration(project):
    firefox = shutil.which("firefox") or need("firefox-esr")
    node_test("bundlers", CHROMIUM=need("chromium"), FIREFOX=firefox, PROJECT=project)


def song(rate):
    """Three seconds of A3, C4, E4 and D4, each with a scoop and a vibrato."""
    time = np.arange(round(0.55 * rate)) / rate
    bend = 0.3 * np.sin(2 * np.pi * 5.5 * time) - np.exp(-time / 0.03)
    swell = np.clip(np.minimum(time, 0.5 - time) / 0.02, 0, 1)
    phases = [2 * np.pi * np.cumsum(440 * 2 ** ((key + bend - 69) / 12)) / rate for key in (57, 60, 64, 62)]
    notes = [0.2 * swell * sum(np.sin(k * phase) / k for k in range(1, 7)) for phase in phases]
    return np.pad(np.concatenate(notes), (round(0.25 * rate), round(0.55 * rate)))


def rows_of(path):
    """With the arithmetic of the WebAssembly build."""
    return frcn("track", path, "--model", "pico", "--arith", "int16", "--notes").stdout


@pytest.fixture(scope="module")
def sounds(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sounds")
    soundfile.write(folder / "a3.wav", tone(221.5, 10, 48000), 48000)
    soundfile.write(folder / "song.wav", song(44100), 44100)
    shutil.copy(folder / "song.wav", folder / f"{'a very long name ' * 8}.wav")
    soundfile.write(folder / "long.flac", np.tile(song(8000), 200), 8000)
    (folder / "song.csv").write_text(rows_of(folder / "song.wav"))
    run(need("ffmpeg"), "-i", folder / "song.wav", "-ar", "22050", folder / "song.mp3")
    # Like a browser's recorder, it writes to a pipe, and so cannot go back to state the length.
    with open(folder / "songs.webm", "wb") as file:
        words = [
            "-v",
            "error",
            "-stream_loop",
            "3",
            "-i",
            folder / "song.wav",
            "-live",
            "1",
            "-f",
            "webm",
            "-",
        ]
        subprocess.run([need("ffmpeg"), *words], stdout=file, check=True)
    return folder


def test_the_page_listens_and_survives_failures(page, sounds):
    node_test("page", CHROMIUM=need("chromium"), ISOLATED=page, FOLDER=sounds)


def test_the_page_reads_a_recording_as_the_commands_do(page, sounds):
    node_test("recording", CHROMIUM=need("chromium"), ISOLATED=page, FOLDER=sounds)
    samples, rate = soundfile.read(sounds / "song.wav")
    notes = package.notes(samples, rate, tracker=package.Tracker("pico", arith="int16"), a4=415)
    assert [note.note for note in notes] == ["A#3", "C#4", "F4", "D#4"]
    saved = mido.MidiFile(sounds / "saved" / "song.mid")
    times = np.cumsum([message.time for message in saved])
    played = [(time, message) for time, message in zip(times, saved, strict=True) if not message.is_meta]
    assert [(message.type, message.note) for _, message in played] == [
        (kind, note.midi) for note in notes for kind in ("note_on", "note_off")
    ]
    ends = [end for note in notes for end in (note.onset, note.offset)]
    assert [time for time, _ in played] == pytest.approx(ends, abs=0.011)
    assert [message.velocity for _, message in played[::2]] == [note.velocity for note in notes]


def test_the_needle_is_steady_and_still_quick():
    need_tools()
    node_test("reading")


def test_the_needle_is_steady_on_a_real_string(tmp_path):
    need_tools()
    (tmp_path / "rows.csv").write_text(rows_of(data("ringing", "iphone-11", "040-7d5651.flac")))
    node_test("reading", ROWS=tmp_path / "rows.csv")


def test_the_server_gives_only_the_page_and_names_a_taken_port(page):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    assert direct.open(page + "models/pico.wasm").headers["Content-Type"] == "application/wasm"
    with pytest.raises(urllib.error.HTTPError, match="404"):
        direct.open(page + "package.json")
    port = page.split(":")[2].strip("/")
    assert "--port" in frcn("web", "--model", "pico", "--port", port, status=2).stderr


def test_a_site_replaces_only_what_frcn_wrote(tmp_path):
    first = {"index.html": b"first", "src/index.js": b"code"}
    second = {"index.html": b"second", "src/index.js": b"newer code"}
    write_site(first, tmp_path / "ours")
    write_site(second, tmp_path / "ours")
    assert (tmp_path / "ours/index.html").read_bytes() == b"second"

    (tmp_path / "ours/src/index.js").write_text("edited")
    for name in ("page/index.html", "code/src/index.js", f"list/{MANIFEST}"):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text("mine")
    for name in ("link", "pipe"):
        (tmp_path / name).mkdir()
    (tmp_path / "link/index.html").symlink_to("elsewhere")
    os.mkfifo(tmp_path / "pipe/index.html")

    def contents():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    before = contents()
    for name in ("ours", "page", "code", "list", "link", "pipe"):
        with pytest.raises(InputError, match="not frcn's to overwrite"):
            write_site(first, tmp_path / name)
    assert contents() == before
