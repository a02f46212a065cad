"""Decoding by ffmpeg, for what libsndfile cannot read: the recordings of phones, browsers and cameras."""

import contextlib
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..codegen.base.errors import InputError
from ..codegen.model.transform import RATE
from .containers import Container
from .pcm import Decoded, Layout, Pipe
from .sections import Section
from .sndfile import Remainder

REMEDY = (
    "install ffmpeg (apt-get install ffmpeg, brew install ffmpeg, winget install ffmpeg, "
    "or pip install imageio-ffmpeg), or convert it to WAV"
)
# Gaps in the timestamps become silence, so that times are those that a player shows.
FILL_GAPS = "aresample=min_comp=0.05:min_hard_comp=0.05:first_pts=0"
LONGEST_LOG = 1 << 20
COMPLAINT = re.compile(r"\[(?:error|fatal)\] (.*)|\[warning\] (.*(?:corrupt|truncat|prematurely).*)", re.I)


def program() -> str | None:
    """The system's, or else the one that the `ffmpeg` extra brings."""
    if found := shutil.which("ffmpeg"):
        return found
    try:
        import imageio_ffmpeg

        return str(imageio_ffmpeg.get_ffmpeg_exe())
    except (ImportError, RuntimeError):
        return None


def command(ffmpeg: str, path: Path, container: Container) -> list[str]:
    """A named demuxer and one protocol: neither the file's name nor its content can lead anywhere else."""
    return [
        *(ffmpeg, "-nostdin", "-hide_banner", "-nostats", "-loglevel", "level+info"),
        *("-protocol_whitelist", "file", "-f", container.demuxer, "-i", f"file:{path}"),
        *("-map", "0:a:0", "-map_metadata", "-1", "-af", FILL_GAPS),
        *("-c:a", "pcm_f32le", "-f", "wav", "pipe:1"),
    ]


class Log:
    def __init__(self, path: Path, source: Path) -> None:
        with path.open("rb") as file:
            text = file.read(LONGEST_LOG).replace(os.fsencode(f"file:{source}"), b"it")
        self.text = text.decode(errors="replace").replace("\r", "")
        self.about_input = self.text.partition("Stream mapping:")[0]

    @property
    def complaint(self) -> str:
        match = COMPLAINT.search(self.text)
        return "".join(c for c in match[1] or match[2] if c.isprintable()).strip() if match else ""

    @property
    def audio_streams(self) -> int:
        return len(re.findall(r"Stream #0:\d+\S*: Audio", self.about_input))

    @property
    def seconds(self) -> float | None:
        match = re.search(r"Duration: (\d+):(\d+):([\d.]+)", self.about_input)
        return 3600 * int(match[1]) + 60 * int(match[2]) + float(match[3]) if match else None

    def failure(self, container: Container) -> InputError:
        if "Input #0" in self.text and not self.audio_streams:
            return InputError(f"this {container.name} file holds no sound")
        cause = self.complaint or "it stopped"
        return InputError(f"truncated, damaged or unknown {container.name}; ffmpeg says: {cause}")


@contextlib.contextmanager
def decoding(file: BinaryIO, section: Section, warnings: list[str]) -> Iterator[Decoded]:
    container, ffmpeg = section.container, program()
    assert container
    if not ffmpeg:
        raise InputError(f"this {container.name} file needs ffmpeg to be read: {REMEDY}")
    with contextlib.ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="frcn-")))
        source, log_path = Path(os.path.realpath(file.name)), scratch / "log"
        if not source.is_file() or section.end - section.start != source.stat().st_size:
            source = scratch / "section"
            file.seek(section.start)
            with source.open("wb") as copy:
                shutil.copyfileobj(Remainder(file, section.end), copy)
        try:
            with log_path.open("wb") as log:
                words = command(ffmpeg, source, container)
                quiet = os.environ | {"AV_LOG_FORCE_NOCOLOR": "1"}
                process = subprocess.Popen(
                    words, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=log, env=quiet
                )
        except OSError as error:
            raise InputError(f"{ffmpeg} cannot be run ({error.strerror}): {REMEDY}") from None
        stack.enter_context(process)
        stack.callback(process.kill)
        assert process.stdout
        pipe = Pipe(process.stdout.read, Layout(RATE, 1, "f32le"), None)
        if not pipe.has_header:
            process.wait()
            raise Log(log_path, source).failure(container)

        def blocks() -> Iterator[np.ndarray]:
            done = 0
            for block in pipe.blocks():
                done += len(block)
                yield block
            status, log = process.wait(), Log(log_path, source)
            if status and not (done and log.complaint):
                raise log.failure(container)
            seconds = done / pipe.layout.rate
            if log.complaint and not section.flaw:
                warnings.append(f"truncated or damaged, and {seconds:.2f} s were read: {log.complaint}")
            elif log.audio_streams > 1:
                warnings.append(f"only the first of its {log.audio_streams} audio streams is read")
            elif not section.flaw and "from bitrate" not in log.text and seconds < (log.seconds or 0) - 1:
                warnings.append(
                    f"its sound ends after {seconds:.2f} of the {log.seconds:.2f} s that it lasts"
                )

        yield Decoded(pipe.layout.rate, pipe.layout.channels, blocks(), Log(log_path, source).seconds)
