"""The host's side of the serial protocol. See docs/protocol.md."""

import os
import re
import time
import zlib

import numpy as np

from ..failures import FirmwareError, LinkError, NumericalError
from .link import Link

WORDS_PER_LINE = 24
SAMPLES_PER_LINE = 48
FIRST_RESEND_SECONDS = 0.25
Fields = dict[str, str]


class StageError(NumericalError):
    """A numerical failure that names the first stage to differ."""

    def __init__(self, stage: str, detail: str) -> None:
        super().__init__(f"stage '{stage}' differs: {detail}")
        self.stage = stage


def with_checksum(text: str) -> bytes:
    return f"{text} *{zlib.crc32(text.encode()):08x}\n".encode()


def checked(line: str) -> tuple[str, str] | None:
    """The id and the text of the reply in `line`, whatever noise stands around it, if it is whole."""
    for end in re.finditer(r" \*([0-9a-f]{8})", line):
        for start in re.finditer("=", line[: end.start()]):
            reply = line[start.start() : end.start()]
            if zlib.crc32(reply.encode("latin-1")) == int(end[1], 16):
                name, _, text = reply[1:].partition(" ")
                return name, text
    return None


def fields(text: str) -> Fields:
    return {key: value.strip('"') for key, value in re.findall(r'(\w+)=("[^"]*"|\S*)', text)}


class Monitor:
    """One run. Every request carries the run's id, so no earlier output can pass for an answer."""

    def __init__(self, link: Link, patience: float | None = None) -> None:
        self.link, self.run, self.sent = link, os.urandom(4).hex(), 0
        self.identity: Fields = {}
        self.identity = self.ask("identify", patience)

    def exchange(self, command: str, patience: float) -> str:
        """Send until answered. The monitor runs a request once, however often it arrives."""
        self.sent += 1
        name, link = f"{self.run}.{self.sent}", self.link
        request = with_checksum(f"@{name} {command}")
        deadline, pause, damaged = time.monotonic() + patience, FIRST_RESEND_SECONDS, 0
        while time.monotonic() < deadline:
            link.write(request)
            resend_at = min(deadline, time.monotonic() + pause + 3 * len(request) * link.seconds_per_byte)
            while (line := link.read_line(resend_at)) is not None:
                reply_to, text = checked(line) or (None, "")
                if text.startswith("fault"):
                    raise FirmwareError(f"the board stopped during '{command[:20]}': {text}")
                if self.identity and (
                    text == "ready" or (reply_to == name and text.startswith("error reset"))
                ):
                    raise FirmwareError(f"the board was reset during '{command[:20]}'")
                if reply_to == name:
                    return text
                if reply_to == "" or (reply_to is None and line.startswith("=")):
                    damaged += text != "ready"
                    resend_at = min(resend_at, time.monotonic() + 0.02)
            pause = min(2 * pause, 1) if time.monotonic() > deadline - patience + 1 else pause
        cause = f"{damaged} lines came damaged" if damaged else "the board is silent or hung"
        raise LinkError(f"no answer to '{command[:20]}' from {link.name} in {patience:g} s: {cause}")

    def ask(self, command: str, patience: float | None = None) -> Fields:
        text = self.exchange(command, patience or self.link.timeout)
        if text.startswith("error mismatch"):
            figures = text.removeprefix("error mismatch")
            raise StageError(fields(text).get("stage", "unknown"), f"the image's self-test gave{figures}")
        if not text.startswith("ok"):
            raise FirmwareError(f"'{command[:20]}' was refused: {text}")
        return fields(text)

    def outputs(self, frame: np.ndarray) -> np.ndarray:
        """The pitch logits of one frame, and then its voicing logit."""
        spans = [(at, min(WORDS_PER_LINE, len(frame) - at)) for at in range(0, len(frame), WORDS_PER_LINE)]
        for at, count in spans:
            self.ask(f"put {at} {frame[at : at + count].astype('>f4').tobytes().hex()}")
        voicing = float(self.ask("frame")["voicing"])
        words = "".join(self.ask(f"get {at} {count}")["logits"] for at, count in spans)
        return np.append(np.frombuffer(bytes.fromhex(words), ">f4").astype(float), voicing)

    def results(self, samples: np.ndarray) -> np.ndarray:
        """A row of Hz, confidence and voicing for each frame of int16 samples."""
        parts = (samples[at : at + SAMPLES_PER_LINE] for at in range(0, len(samples), SAMPLES_PER_LINE))
        replies = [self.ask(f"audio {part.astype('>i2').tobytes().hex()}") for part in parts]
        rows = [
            [*map(float, pitch.split(",")), float(voiced)]
            for reply in [*replies, self.ask("flush")]
            for pitch, voiced in zip(reply["pitches"].split(";"), reply.get("voiced", ""), strict=False)
        ]
        return np.reshape(rows, (-1, 3))

    def track(self, samples: np.ndarray) -> np.ndarray:
        """Hz for each frame of int16 samples."""
        return self.results(samples)[:, 0]
