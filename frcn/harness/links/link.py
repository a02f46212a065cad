"""Lines to and from a board: over a serial port, or over the pipes of a process."""

import contextlib
import ctypes
import os
import select
import signal
import subprocess
import tempfile
import termios
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Self

from .. import tools
from ..failures import LinkError

POLL_SECONDS = 0.02
LONGEST_LINE = 1 << 16
PR_SET_PDEATHSIG = 1


class Link(ABC):
    is_terminal = False  # lines can be damaged, and Ctrl-C interrupts
    seconds_per_byte = 0.0

    def __init__(self, name: str, timeout: float) -> None:
        self.name, self.timeout, self.pending = name, timeout, b""

    @abstractmethod
    def write(self, data: bytes) -> None: ...

    @abstractmethod
    def read(self) -> bytes:
        """What has arrived, after waiting for at most POLL_SECONDS."""

    @abstractmethod
    def close(self) -> None: ...

    def read_line(self, deadline: float) -> str | None:
        """The next line, or None once time.monotonic() passes `deadline`."""
        while time.monotonic() < deadline:
            if b"\n" in self.pending:
                line, self.pending = self.pending.split(b"\n", 1)
                return line.decode("latin-1").strip()
            self.pending = self.pending[-LONGEST_LINE:] + self.read()
        return None

    def wait_for(self, text: str) -> None:
        deadline = time.monotonic() + self.timeout
        while (line := self.read_line(deadline)) is not None:
            if text in line:
                return
        raise LinkError(f"{self.name} did not say {text!r} in {self.timeout:g} s")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


class SerialLink(Link):
    is_terminal = True

    def __init__(self, url: str, baud: int, timeout: float) -> None:
        import serial  # a Meson build gates under emulation without it

        super().__init__(url, timeout)
        self.seconds_per_byte = 10 / baud
        # RFC 2217 has no write time-out, and only a device can be locked.
        local = {} if "://" in url else {"exclusive": True, "write_timeout": timeout}
        deadline = time.monotonic() + timeout
        while True:  # a port is often gone for a moment after flashing
            try:
                self.port = serial.serial_for_url(url, baud, timeout=POLL_SECONDS, **local)
                return
            except (OSError, ValueError, termios.error) as error:
                if isinstance(error, ValueError) or time.monotonic() > deadline:
                    raise LinkError(f"cannot open {url}: {error}") from None
                time.sleep(0.1)

    def write(self, data: bytes) -> None:
        try:
            self.port.write(data)
        except OSError as error:
            raise LinkError(f"the port {self.name} vanished or stalled: {error}") from None

    def read(self) -> bytes:
        try:
            return self.port.read(max(1, self.port.in_waiting))
        except OSError as error:
            raise LinkError(f"the port {self.name} vanished: {error}") from None

    def close(self) -> None:
        with contextlib.suppress(OSError, termios.error):
            self.port.reset_output_buffer()  # closing would wait for a stalled line to drain
        with contextlib.suppress(OSError):
            self.port.close()


class ProcessLink(Link):
    def __init__(self, command: Sequence[str], timeout: float) -> None:
        super().__init__(os.path.basename(command[0]), timeout)
        program = tools.require(command[0], LinkError)
        self.errors = tempfile.TemporaryFile()  # noqa: SIM115 - lives as long as the link
        prctl = ctypes.CDLL(None).prctl  # looked up before the fork
        # A session of its own survives Ctrl-C, so that the board can still be put back as it was.
        self.process = subprocess.Popen(
            [program, *command[1:]],
            0,
            None,
            subprocess.PIPE,
            subprocess.PIPE,
            self.errors,
            start_new_session=True,
            # Or an emulator would outlive a harness that is killed, and use a core for good.
            preexec_fn=lambda: prctl(PR_SET_PDEATHSIG, int(signal.SIGKILL)),
        )
        assert self.process.stdin and self.process.stdout
        self.input, self.output = self.process.stdin, self.process.stdout
        os.set_blocking(self.input.fileno(), False)

    def ended(self) -> LinkError:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(1)
        self.errors.seek(0)
        return LinkError(
            f"{self.name} ended with status {self.process.poll()}: {tools.last_lines(self.errors.read(), 5)}"
        )

    def write(self, data: bytes) -> None:
        try:
            while data:
                if not select.select([], [self.input], [], self.timeout)[1]:
                    raise LinkError(f"{self.name} took no input for {self.timeout:g} s")
                data = data[self.input.write(data) or 0 :]
        except BrokenPipeError:
            raise self.ended() from None

    def read(self) -> bytes:
        if not select.select([self.output], [], [], POLL_SECONDS)[0]:
            return b""
        if data := self.output.read(LONGEST_LINE):
            return data
        raise self.ended()

    def close(self) -> None:
        if self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        for file in (self.input, self.output, self.errors):
            file.close()
