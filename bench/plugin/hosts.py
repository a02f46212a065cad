"""Runs the plug-in's bundle on samples."""

import atexit
import contextlib
import fcntl
import itertools
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

URI = "urn:frcn:audio-to-midi"
DEFAULTS = {"a4": 440, "fmin": 27.5, "fmax": 4300, "sensitivity": 60, "bend": 0, "enabled": 1}
PORTS = {"reactivate": -1} | {name: index for index, name in enumerate(DEFAULTS, 2)}
BLOCK = np.dtype([(name, float) for name in ("nanoseconds", "heap_calls", "pitch", "confidence", "latency")])
PATIENCE_SECONDS = 900


class Event(NamedTuple):
    sample: int
    status: int
    key: int
    value: int


@cache
def compiled(name: str, library: str) -> Path:
    folder, source = Path(tempfile.mkdtemp()), Path(__file__).with_name(f"{name}.c")
    atexit.register(shutil.rmtree, folder)
    flags = ["-O2", "-Wall", "-Wextra", "-Werror", "-rdynamic"]
    subprocess.run(["cc", *flags, source, f"-l{library}", "-o", folder / name], check=True)
    return folder / name


def printed(command: Sequence[object], samples: np.ndarray, environment: dict[str, str] | None = None) -> str:
    done = subprocess.run(
        [*map(str, command)],
        input=samples.astype(np.float32).tobytes(),
        capture_output=True,
        env=environment,
        timeout=PATIENCE_SECONDS,
    )
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed with status {done.returncode}: {done.stderr.decode()}")
    return done.stdout.decode()


def rows(text: str, kind: str) -> list[list[str]]:
    return [line.split()[1:] for line in text.splitlines() if line.startswith(kind)]


def events_in(text: str) -> list[Event]:
    return [Event(*map(int, row)) for row in rows(text, "midi")]


def in_own_host(
    bundle: Path,
    samples: np.ndarray,
    rate: float,
    block: int,
    changes: Sequence[tuple[int, str, float]] = (),
    midi_bytes: int = 8192,
) -> tuple[list[Event], np.ndarray]:
    """`changes` are (sample, control, value), in order. Gives the events, and a BLOCK for each block."""
    changes = [*((0, name, value) for name, value in DEFAULTS.items()), *changes]
    words = [f"{sample}:{PORTS[name]}={value}" for sample, name, value in changes]
    text = printed([compiled("host", "dl"), bundle / "frcn.so", rate, block, midi_bytes, *words], samples)
    return events_in(text), np.array([tuple(map(float, row)) for row in rows(text, "block")], BLOCK)


@contextlib.contextmanager
def running(
    command: Sequence[object], environment: dict[str, str], has_console: bool = False
) -> Iterator[None]:
    """A program with a console ends when that closes, and may hang if it also gets a signal."""
    quiet = subprocess.DEVNULL
    words = [*map(str, command)]
    with subprocess.Popen(
        words, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, env=environment
    ) as process:
        try:
            yield
        finally:
            assert process.stdin
            process.stdin.close()
            if not has_console:
                process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(10)
            process.kill()


@contextlib.contextmanager
def server_name() -> Iterator[str]:
    """JACK has room for eight names, and frees that of a killed server only when it is used again."""
    for number in itertools.count():
        with Path(tempfile.gettempdir(), f"frcn-jack-{os.getuid()}-{number}.lock").open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            yield f"frcn-{number}"
            return


@contextlib.contextmanager
def jack_server(rate: int, block: int) -> Iterator[dict[str, str]]:
    """A new server on the dummy driver, which waits for slow clients. Gives its clients' environment."""
    options = f"--no-realtime --sync -t 5000 -d dummy -r {rate} -p {block}".split()
    with server_name() as name:
        environment = os.environ | {"JACK_DEFAULT_SERVER": name, "JACK_NO_START_SERVER": "1"}
        with running(["jackd", "-n", name, *options], environment):
            subprocess.run(["jack_wait", "-w", "-t", "60"], env=environment, capture_output=True, check=True)
            yield environment


def in_jalv(bundle: Path, samples: np.ndarray, rate: int, block: int, **controls: float) -> list[Event]:
    settings = [word for name, value in controls.items() for word in ("-c", f"{name}={value}")]
    with tempfile.TemporaryDirectory() as folder, jack_server(rate, block) as environment:
        Path(folder, bundle.name).symlink_to(bundle.resolve())
        with running(
            ["jalv", "-n", "frcn", *settings, URI], environment | {"LV2_PATH": folder}, has_console=True
        ):
            player = compiled("jack_player", "jack")
            return events_in(printed([player, "frcn:in", "frcn:midi"], samples, environment))
