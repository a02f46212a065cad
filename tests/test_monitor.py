"""The serial protocol, on the host's build of the monitor."""

import re

import pytest
from support import PROGRAMS, ROOT, SANITIZE, built, need, run

from frcn.harness.links.monitor import checked, fields, with_checksum


def replies(*lines):
    output = run(built("host").program(), input=b"".join(lines)).stdout.decode()
    found = [checked(line) for line in output.splitlines() if line]
    assert found[0] == ("", "ready") and all(found)
    return found[1:]


def test_a_person_can_type_at_it():
    found = [text for _, text in replies(b"help\r", b"idenx\btify\n", b"gate\r\n", b"stack\n", b"what\n")]
    identity = fields(found[1])
    assert found[0].startswith("ok commands=help,identify")
    assert (identity["board"], identity["width"]) == ("host", "int8")
    assert identity["model"] == built("host").checkpoint.digest
    assert "-O2" in identity["flags"] and re.match("gcc|clang", identity["compiler"])
    assert found[2].startswith("ok logit_error=") and 500 < int(fields(found[3])["bytes"]) < 20000
    assert found[4] == "error unknown try help"


def test_the_timer_takes_a_rate_and_names_the_worst_run():
    requests = [b"gate\n", b"time whole 48 44100\n", b"time whole 1 7999\n", b"time whole 1 fast\n"]
    _, timed, refused, misspelt = (text for _, text in replies(*requests))
    assert 0 < int(fields(timed)["median"]) <= int(fields(timed)["worst"])
    assert 1 <= int(fields(timed)["worst_run"]) <= 48
    assert refused.startswith("error rate") and misspelt.startswith("error usage")


def test_damaged_overlong_and_foreign_requests_are_refused():
    damaged = with_checksum("@a.1 identify").replace(b"a.1", b"a.2")
    assert replies(damaged, b"x" * 999 + b"\n", with_checksum("@b.5 gate"), b"get 260 32\n") == [
        ("", "error checksum"),
        ("", "error overlong"),
        ("b.5", "error reset a run starts with identify"),
        ("", "error usage get FIRST_BIN COUNT"),
    ]


def test_a_repeated_request_is_answered_again_but_run_once():
    audio = [with_checksum(f"@a.{2 + i // 2} audio {'0000' * 40}") for i in range(8)]
    found = replies(with_checksum("@a.1 identify"), *audio, with_checksum("@a.9 flush"))
    assert found[1:9:2] == found[2:9:2]
    assert fields(found[-1][1])["pitches"].count(",") == 1  # 160 samples, not 320


def test_a_reply_is_found_amid_noise_and_never_when_damaged():
    line = with_checksum("=a.1 ok x=1").decode()
    assert checked(f"[ 3.14] eth0=up {line} \xff") == ("a.1", "ok x=1")
    assert not any(checked(line[:at] + "7" + line[at + 1 :]) for at in range(11))


@pytest.mark.slow
def test_the_parser_survives_fuzzing_under_sanitizers(tiny_checkpoint, tmp_path):
    generated, firmware = built("host", tiny_checkpoint).folder / "firmware", ROOT / "firmware"
    clang, flags = need("clang-19"), ["-O1", "-g", *SANITIZE, f"-I{generated}", f"-I{firmware}"]
    monitor = [*firmware.glob("monitor/*.c"), PROGRAMS / "fuzz_monitor.c"]
    run(clang, "-c", *flags, "-fsanitize=fuzzer-no-link", "-Dmain=monitor_main", *monitor, cwd=tmp_path)
    flags += ["-fsanitize=fuzzer", "-Wl,--wrap=frcn_self_test,--wrap=time_stage"]
    run(clang, *flags, *tmp_path.glob("*.o"), *generated.glob("*.c"), cwd=tmp_path)
    (tmp_path / "corpus").mkdir()
    seeds = ["a.1 identify", "put 268 3f800000\nframe\nget 237 32", f"audio {'7fff' * 64}\nflush", "x" * 330]
    for index, seed in enumerate([*seeds, "time whole 2 8000\nhelp\bp\nstack\nquit"]):
        (tmp_path / "corpus" / str(index)).write_text(seed + "\n")
    done = run("./a.out", "-seed=1", "-runs=40000", "-max_len=700", "corpus", cwd=tmp_path)
    assert "Done 40000 runs" in done.stderr
