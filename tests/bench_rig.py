"""Stand-ins for a desk: a board behind a pty, on a wire that can be made to fail."""

import contextlib
import os
import pty
import select
import signal
import subprocess
import threading
import tty
from pathlib import Path

import numpy as np


class Wire(contextlib.ExitStack):
    """`port` is a terminal that leads to `command`, which gets pipes or, as a `console`, a terminal.

    `to_board` and `to_host` may change each chunk that passes.
    """

    def __init__(self, command, console=False, to_board=bytes, to_host=bytes, env=None):
        super().__init__()
        self.command, self.console, self.env = [*map(str, command)], console, env
        self.to_board, self.to_host = to_board, to_host
        self.host_side, self.device = pty.openpty()
        tty.setraw(self.device)
        os.set_blocking(self.host_side, False)
        self.port, self.plugged = os.ttyname(self.device), True
        self.power_on()
        self.thread = threading.Thread(target=self.relay)
        self.thread.start()
        self.callback(os.close, self.device)
        self.callback(self.thread.join)
        self.callback(self.unplug)

    def power_on(self):
        self.board_side, board = pty.openpty()
        if not self.console:
            tty.setraw(board)
        # A background job inherits an ignored SIGINT, which no board's shell has.
        command = ["env", "--default-signal", "setsid", *["--ctty"] * self.console, *self.command]
        self.process = subprocess.Popen(command, stdin=board, stdout=board, stderr=board, env=self.env)
        os.close(board)
        if self.console:
            select.select([self.board_side], [], [], 30)  # before its prompt, Ctrl-C would end the shell

    def power_off(self):
        self.process.send_signal(signal.SIGKILL)
        self.process.wait()
        os.close(self.board_side)

    def reset(self):
        """Only from `to_board`, which runs on the relay's thread."""
        self.power_off()
        self.power_on()

    def unplug(self):
        self.plugged = False

    def relay(self):
        while self.plugged:
            for side in select.select([self.host_side, self.board_side], [], [], 0.02)[0][:1]:
                with contextlib.suppress(OSError):
                    if side == self.host_side:
                        chunk = self.to_board(os.read(side, 1 << 16))
                        os.write(self.board_side, chunk)
                    else:
                        os.write(self.host_side, self.to_host(os.read(side, 1 << 16)))
        self.power_off()
        os.close(self.host_side)  # `device` outlives an unplugging, so that `released` has no race with it

    def released(self):
        """Whether this process holds the port through nothing but the wire's own descriptor."""
        holders = []
        for link in Path("/proc/self/fd").iterdir():
            with contextlib.suppress(OSError):
                holders += [link.name] * (os.readlink(link).removesuffix(" (deleted)") == self.port)
        return holders == [str(self.device)]


class Lossy:
    """Drops and corrupts bytes, each at `rate`, at places that do not depend on how chunks are cut."""

    def __init__(self, rate, seed):
        self.rate, self.rng, self.hits = rate, np.random.default_rng(seed), 0

    def __call__(self, chunk):
        sent, (chance, bit) = np.frombuffer(chunk, np.uint8), self.rng.random((len(chunk), 2)).T
        self.hits += int((chance < 2 * self.rate).sum())
        flips = (chance < 2 * self.rate) << (4 * bit).astype(int)
        return (sent ^ flips.astype(np.uint8))[chance >= self.rate].tobytes()


def once_at(marker, action):
    """A filter that calls `action` in place of passing on the first chunk with `marker` in it."""
    pending = [action]

    def passed(chunk):
        if pending and marker in chunk:
            pending.pop()()
            return b""
        return chunk

    return passed
