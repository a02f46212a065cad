"""From a build and a place to a monitor that is known to run that very build."""

import contextlib
import os
import shlex
import time
from collections.abc import Iterator
from dataclasses import dataclass

from ...codegen.base.errors import InputError
from ...codegen.board import Console
from ...codegen.folder import Folder
from ..build import Build
from ..failures import FirmwareError, FlashError, LinkError
from ..flash import flash
from .link import Link, ProcessLink, SerialLink
from .monitor import Fields, Monitor
from .shell import FOLDER, INTERRUPT, Shell

MONITOR = "frcn-monitor"
GLANCE_SECONDS = 1.5


@dataclass(frozen=True)
class Where:
    """Where a board is plugged in, which is no part of what the board is."""

    port: str | None = None
    ssh: str | None = None
    emulate: bool = False
    baud: int | None = None
    user: str | None = None
    probe: str | None = None
    flasher: str | None = None
    may_flash: bool = True
    timeout: float = 15.0

    @property
    def local(self) -> bool:
        return not (self.port or self.ssh or self.emulate)

    def __str__(self) -> str:
        return (
            "under emulation" if self.emulate else "natively" if self.local else f"on {self.port or self.ssh}"
        )

    def check(self, family: str, name: str) -> None:
        if family == "host" and not self.local:
            raise InputError("the board 'host' is this machine; leave out --port, --ssh and --emulate")
        if family == "wasm" and not self.emulate:
            raise InputError(f"{name} runs only under Node: give --emulate")
        if family != "host" and self.local:
            raise InputError(
                f"say where {name} is: --port DEV, {'--ssh HOST, ' * (family == 'linux')}or --emulate"
            )
        if family == "mcu" and self.ssh:
            raise InputError(f"{name} has no ssh; reach a remote bench with --port rfc2217://HOST:PORT")


def emulator_command(build: Build, program: str = MONITOR, extra: tuple[str, ...] = ()) -> list[str]:
    board = build.board.stand_in or build.board
    emulator, image = board.facts.emulator, str(build.program(True, program))
    if not emulator:
        raise InputError(f"{board.folder / 'board.toml'}: has no [emulator]")
    if board.facts.family == "wasm":
        return [*emulator.command, str(board.path("wasm/run.mjs")), image]
    if board.facts.family != "mcu":
        return [*emulator.command, *extra, image]
    consoles = ["-serial", "null"] * emulator.serial + ["-serial", "stdio"]
    return [*emulator.command, "-display", "none", "-monitor", "none", *consoles, *extra, "-kernel", image]


def confirmed_identity(found: Fields, build: Build, emulated: bool = False) -> None:
    if found.get("image") != build.image_crc(emulated):
        running = " ".join(f"{key}={found.get(key)}" for key in ("image", "board", "model", "width", "arith"))
        raise FlashError(
            f"stale firmware: the board runs {running}, not image={build.image_crc(emulated)} just built"
        )


def confirmed(monitor: Monitor, build: Build, emulated: bool = False) -> Monitor:
    confirmed_identity(monitor.identity, build, emulated)
    return monitor


def open_link(build: Build, where: Where) -> Link:
    if where.port:
        return SerialLink(where.port, where.baud or build.board.facts.console.baud, where.timeout)
    if not where.ssh:
        return ProcessLink(["sh"], where.timeout)
    ssh = shlex.split(os.environ.get("FRCN_SSH") or "ssh")
    options = ["-T", "-oBatchMode=yes", f"-oConnectTimeout={max(1, round(where.timeout) - 1)}"]
    return ProcessLink([*ssh, *options, "--", where.ssh, "sh"], where.timeout)


@contextlib.contextmanager
def linux_shell(build: Build, where: Where) -> Iterator[Shell]:
    """The board's shell, with the monitor in place."""
    with open_link(build, where) as link:
        shell = Shell(link, where.user)
        if where.may_flash:
            shell.upload(build.program().read_bytes(), MONITOR)
        shell.run(f"{FOLDER}/{MONITOR} help")  # tells a missing file or a wrong CPU from a bad line
        yield shell


@contextlib.contextmanager
def linux_monitor(shell: Shell, build: Build) -> Iterator[Monitor]:
    link, monitor = shell.link, None
    tries = max(1, int(link.timeout / GLANCE_SECONDS)) if link.is_terminal else 1
    try:
        for remaining in reversed(range(tries)):  # the line that starts it can be damaged too
            link.write(f" {FOLDER}/{MONITOR}\n".encode())
            if not link.is_terminal:
                link.wait_for("= ready")  # a shell on a pipe reads ahead, and would swallow a request
            try:
                monitor = Monitor(link, link.timeout / tries)
                break
            except LinkError:
                if not remaining:
                    raise
                shell.reach_prompt(None)
        assert monitor
        yield confirmed(monitor, build)
        if not link.is_terminal:
            monitor.ask("quit")
    finally:
        if link.is_terminal:
            with contextlib.suppress(LinkError):
                link.write(INTERRUPT + b"\n")  # gives the console back to its shell
                link.read_line(time.monotonic() + 0.1)


@contextlib.contextmanager
def mcu_monitor(build: Build, where: Where, always_flash: bool) -> Iterator[Monitor]:
    if not always_flash:
        with open_link(build, where) as link:
            try:
                monitor = confirmed(Monitor(link, GLANCE_SECONDS if where.may_flash else None), build)
            except (LinkError, FlashError, FirmwareError):
                if not where.may_flash:
                    raise
            else:
                yield monitor
                return
    flash(build.board, build.program(), where.probe, where.flasher, where.port)
    with open_link(build, where) as link:
        yield confirmed(Monitor(link), build)


@contextlib.contextmanager
def connect(build: Build, where: Where, always_flash: bool = False) -> Iterator[Monitor]:
    """A board that already runs the build is not flashed again, unless `always_flash`."""
    mcu = build.board.facts.family == "mcu"
    if where.emulate or where.local:
        counting = ("-icount", "shift=0") if mcu else ()
        command = emulator_command(build, extra=counting) if where.emulate else [str(build.program())]
        with ProcessLink(command, where.timeout) as link:
            yield confirmed(Monitor(link), build, where.emulate)
    elif mcu:
        with mcu_monitor(build, where, always_flash) as monitor:
            yield monitor
    else:
        with linux_shell(build, where) as shell, linux_monitor(shell, build) as monitor:
            yield monitor


@contextlib.contextmanager
def folder_monitor(folder: Folder, where: Where) -> Iterator[Monitor]:
    """On a board that the user has flashed, with an image that their own tools built from `folder`."""
    assert where.port
    with SerialLink(where.port, where.baud or Console.baud, where.timeout) as link:
        monitor = Monitor(link)
        found, record = monitor.identity, folder.record
        if found.get("model") != record.checkpoint:
            difference = f"runs model={found.get('model')}, and {folder.path} holds model={record.checkpoint}"
        elif found.get("folder") != record.library:
            running = " ".join(f"{key}={found.get(key)!r}" for key in ("width", "arith", "kernel"))
            difference = f"runs the same model ({running}), but not as {folder.path} now holds it"
        else:
            yield monitor
            return
    raise FlashError(f"stale firmware: the board {difference}; build and flash it again")
