"""The C stream as firmware uses it: the scalar code, the sizes of its buffers, and the queue."""

import io

import numpy as np
import pytest
from support import PROGRAMS, SANITIZE, cents, frcn, need, run, tone

from frcn import Tracker

LIVE_HOP = 80


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("live")
    frcn("generate", "live", "--board", "nucleo-f446re", "--output-dir", path)
    return path


@pytest.fixture(scope="module")
def program(folder):
    sources = [*folder.glob("*.c"), PROGRAMS / "stream.c"]
    run(need("gcc"), *SANITIZE, "-I.", *sources, "-lm", "-o", "stream", cwd=folder)
    return folder / "stream"


@pytest.mark.parametrize(
    ("rate", "block", "count"),
    [
        (8000, 1, 2041),
        (8000, 39, 2040),
        (8000, 41, 2039),
        (8000, 2000, 2001),
        (44100, 128, 11000),
        (96000, 9999, 24001),
    ],
)
def test_the_promised_room_is_enough_at_the_longest_lag(program, rate, block, count):
    samples = tone(330, 0.3, rate)[:count]
    rows = np.loadtxt(io.BytesIO(run(program, rate, block, "float", 6, input=samples.tobytes()).stdout))
    assert rows[:, 0].tolist() == list(range(-(-count * 16000 // (rate * LIVE_HOP))))
    assert np.median(cents(rows[30:40, 1], 330)) < 0.1


@pytest.mark.parametrize("rate", [0, 7999, 384001])
def test_a_rate_beyond_the_range_is_refused(program, rate):
    run(program, rate, 1, "float", 0, input=b"", status=1)


def test_six_channels_of_pico_share_their_scratch_within_70_kb(tmp_path):
    frcn("generate", "pico", "--board", "nucleo-f446re", "--output-dir", tmp_path)
    run(need("gcc"), *SANITIZE, "-I.", *tmp_path.glob("*.c"), PROGRAMS / "channels.c", "-lm", cwd=tmp_path)
    voiced, size = map(int, run(tmp_path / "a.out").stdout.split())
    assert voiced > 6 * 25 and size <= 70_000


def test_live_describes_an_instant_10_ms_after_it():
    live = Tracker("live")
    assert live.hop == LIVE_HOP
    assert len(live.push(np.zeros(159))) == 0
    assert live.push(np.zeros(1 + LIVE_HOP)).time.tolist() == [0, 0.005]


@pytest.fixture(scope="module", params=["thread", "address,undefined"])
def queue_program(request, folder):
    path = folder / f"queue-{request.param}"
    sources = [folder / "frcn_queue.c", PROGRAMS / "queue.c"]
    checks = [f"-fsanitize={request.param}", "-fno-sanitize-recover=all"]
    run(need("gcc"), "-O2", *checks, "-pthread", f"-I{folder}", *sources, "-o", path)
    if "unexpected memory mapping" in run(path, "float", 1, status=None).stderr:
        pytest.skip("ThreadSanitizer cannot run under this kernel's address randomization")
    return path


@pytest.mark.parametrize("kind", ["int16", "float"])
@pytest.mark.parametrize("capacity", [0, 1, 90, 1000, 200000])
def test_the_queue_hands_over_what_fitted_and_counts_the_rest(queue_program, kind, capacity):
    printed = map(int, run(queue_program, kind, capacity).stdout.split())
    offered, accepted, short_writes, received, misplaced, results, overruns, lost = printed
    assert (received, misplaced, results) == (accepted, 0, accepted // (LIVE_HOP // 2))
    assert (overruns, lost) == (short_writes, offered - accepted)
    assert accepted >= min(capacity, offered)
    assert overruns or capacity > 90
