"""A Linux board's shell, over ssh or over a serial console that may damage any byte."""

import base64
import gzip
import hashlib
import os
import re
import time

from ..failures import FlashError, LinkError
from ..tools import last_lines
from .link import Link

FOLDER = '"${FRCN_BOARD_FOLDER:-$HOME/.cache/frcn/board}"'
CONSOLE_CHUNK, PIPE_CHUNK, LEAST_CHUNK = 1536, 48 << 10, 96  # a terminal takes 4096 bytes a line
INTERRUPT = b"\x03"
RESEND_SECONDS = 1.0


def digest(data: bytes) -> str:
    return hashlib.md5(data, usedforsecurity=False).hexdigest()


def self_checking(script: str, data: bytes) -> bytes:
    """A line with no quotes to lose, which runs `script` with `data` in $d only if all arrived intact."""
    code, payload = base64.b64encode(script.encode()).decode(), base64.b64encode(data).decode()
    check = digest(f"{code}{payload}\n".encode())[:16]
    intact = f"echo $c$d|md5sum|grep -q {check}"
    return f" c={code} d={payload};{intact}&&echo $c|base64 -d|d=$d sh||echo frcn-again\n".encode()


class Shell:
    """Scripts may be run more than once, so each must be safe to repeat."""

    def __init__(self, link: Link, user: str | None = None) -> None:
        self.link = link
        if link.is_terminal:
            self.reach_prompt(user)
        self.run(f"mkdir -p {FOLDER}")

    def reach_prompt(self, user: str | None) -> None:
        """Stop whatever holds the console, and log in if it asks."""
        link, token = self.link, os.urandom(4).hex()
        deadline, nudges, password_sent = time.monotonic() + link.timeout, 0, False
        link.write(INTERRUPT + b"\n")
        while time.monotonic() < deadline:
            quiet_at = time.monotonic() + 0.3
            while (line := link.read_line(quiet_at)) is not None:
                if line.endswith(f"frcn{token}"):
                    return
                if password_sent and "Login incorrect" in line:
                    raise LinkError(f"{link.name} refused the login of {user}; check $FRCN_PASSWORD")
            prompt, link.pending = link.pending.strip().lower(), b""
            if prompt.endswith(b"login:"):
                if not user:
                    raise LinkError(
                        f"{link.name} asks for a login: give --user, and the password in $FRCN_PASSWORD"
                    )
                link.write(f"{user}\n".encode())
            elif prompt.endswith(b"password:"):
                password_sent = True
                link.write(f"{os.environ.get('FRCN_PASSWORD', '')}\n".encode())
            elif prompt:
                link.write(f" echo frcn\\{token}\n".encode())  # its echo has the backslash, its output not
            elif (nudges := nudges + 1) % 10 == 0:
                link.write(INTERRUPT + b"\n")
        raise LinkError(f"no shell prompt on {link.name} in {link.timeout:g} s")

    def attempt(self, script: str, data: bytes, seconds: float) -> tuple[int, str] | None:
        """The status and output of `script`, or None if the request or the reply was lost."""
        link, name = self.link, os.urandom(4).hex()
        wrapped = (
            f'o=$( ({script}) 2>&1 </dev/null);r="{name} $? $(echo "$o"|base64|tr -d "\\n")"\n'
            'echo;echo "%$r $(echo "$r"|md5sum|cut -c-16)"'
        )
        line = self_checking(wrapped, data)
        link.write(line)
        deadline = time.monotonic() + seconds + 2 * len(line) * link.seconds_per_byte
        while (text := link.read_line(deadline)) is not None:
            match = re.search(rf"({name} (\d+) (\S*)) ([0-9a-f]{{16}})", text)
            if match and digest(f"{match[1]}\n".encode("latin-1")).startswith(match[4]):
                return int(match[2]), base64.b64decode(match[3]).decode(errors="replace").strip()
            if link.is_terminal and (name in text or re.search(r"(?<!echo )frcn-again$", text)):
                deadline = min(deadline, time.monotonic() + 0.05)
        if link.is_terminal:
            link.write(INTERRUPT + b"\n")  # a damaged line can leave the shell waiting for more
            time.sleep(0.05)
        return None

    def patience(self, seconds: float) -> float:
        return seconds + (RESEND_SECONDS if self.link.is_terminal else self.link.timeout)

    def run(self, script: str, seconds: float = 0) -> str:
        """The output of `script`, which needs about `seconds`."""
        deadline, wait = time.monotonic() + seconds + self.link.timeout, self.patience(seconds)
        while (result := self.attempt(script, b"", wait)) is None:
            if time.monotonic() > deadline:
                raise LinkError(
                    f"the shell on {self.link.name} gave no whole answer in {self.link.timeout:g} s"
                )
        if result[0]:
            raise FlashError(f"the board's shell failed with status {result[0]}: {last_lines(result[1])}")
        return result[1]

    def has(self, content: bytes, name: str) -> bool:
        return self.run(f"md5sum 2>/dev/null <{FOLDER}/{name}||true").startswith(digest(content))

    def upload(self, content: bytes, name: str) -> None:
        """Put an executable file in the board's folder, whole or not at all."""
        target, parts, link = f"{FOLDER}/{name}", f"{FOLDER}/parts", self.link
        if self.has(content, name):
            return
        self.run(f"rm -rf {parts};mkdir {parts}")
        packed, largest = gzip.compress(content, mtime=0), CONSOLE_CHUNK if link.is_terminal else PIPE_CHUNK
        sent, size, progressed = 0, largest, time.monotonic()
        while sent < len(packed):
            # A part is named by its offset, so a shorter try replaces a longer one whose answer was lost.
            result = self.attempt(
                f"echo $d|base64 -d>{parts}/{sent:09}", packed[sent : sent + size], self.patience(0)
            )
            if result is None and time.monotonic() > progressed + link.timeout:
                raise LinkError(f"the upload over {link.name} stalled at byte {sent} of {len(packed)}")
            if result is None:
                size = max(LEAST_CHUNK, size // 2)
            elif result[0]:
                raise FlashError(f"the upload failed: {last_lines(result[1])}")
            else:
                sent, size, progressed = sent + size, min(largest, size + size // 4), time.monotonic()
        whole = f"md5sum <{target}.new|grep -q {digest(content)}"
        self.run(
            f"cat {parts}/*|gzip -d>{target}.new&&{whole}&&chmod +x {target}.new&&mv {target}.new {target}", 2
        )
        self.run(f"rm -rf {parts}")
