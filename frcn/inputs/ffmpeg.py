"""Decoding by ffmpeg, for what libsndfile cannot read: the recordings of phones, browsers and cameras."""

import contextlib
import os
import re
import shutil
import subprocess
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..codegen.base.errors import InputError
from ..codegen.base.files import scratch_folder
from .containers import Container
from .notices import Notice
from .pcm import READ_BYTES, Decoded, Pipe, read_wav_header
from .sections import SHIFTED, Section
from .sndfile import Remainder

REMEDY = (
    "install ffmpeg (apt-get install ffmpeg, brew install ffmpeg, winget install ffmpeg, "
    "or pip install imageio-ffmpeg), or convert it to WAV"
)
# Gaps in the timestamps become silence, so that times are those that a player shows.
JITTER = 0.05  # seconds by which a timestamp may be off
FILL_GAPS = f"aresample=min_comp={JITTER}:min_hard_comp={JITTER}:first_pts=0"
# That filter holds a gap's silence in memory. This one comes first: it logs where each jump is (-1 for the
# first frame) and how long, and leaves only one or two seconds of a longer gap. Register 0 is the time that
# is due, 1 the seconds taken out so far, and 2 the jump.
SHORTEN_GAPS = (
    f"asetpts='st(2,round((T-ld(0))*1e6)/1e6);if(gte(ld(2),2)+lt(ld(2),-{JITTER})+not(N),print(if(N,ld(0),-1));print(ld(2)));"
    f"if(gte(ld(2),2),st(1,ld(1)+floor(ld(2))-1));st(0,if(gt(abs(ld(2)),{JITTER}),T,ld(0))+S/SR);"
    "PTS-round(ld(1)/TB)'"
)
PAST_JUMP = 2 * JITTER  # from its place to an instant that surely lies within a gap
LONGEST_GAPS = 3600  # seconds in all
TOO_MANY_GAPS = (
    f"the gaps in its timestamps come to more than the limit of {LONGEST_GAPS} s; "
    "convert it to WAV with ffmpeg, which closes them"
)
LONGEST_LOG = 1 << 20
PRINTED = re.compile(r"^(?:\[Eval @ \w+\] )?\[info\] (-?\d+\.\d+)$", re.M)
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
        *(ffmpeg, "-nostdin", "-hide_banner", "-nostats", "-loglevel", "repeat+level+info"),
        *("-protocol_whitelist", "file", "-f", container.demuxer, "-i", f"file:{path}"),
        *("-map", "0:a:0", "-map_metadata", "-1", "-af", f"{SHORTEN_GAPS},{FILL_GAPS}"),
        *("-c:a", "pcm_f32le", "-f", "wav", "pipe:1"),
    ]


class Log:
    """What ffmpeg has said so far. It tells of a jump before it writes the sound that follows."""

    def __init__(self, file: BinaryIO, source: Path) -> None:
        self.file, self.name = file, os.fsencode(f"file:{source}")
        self.text = self.complaint = ""
        self.unended, self.numbers = b"", deque[float]()

    def update(self) -> None:
        while data := self.file.read(LONGEST_LOG):
            lines, _, self.unended = (self.unended + data).rpartition(b"\n")
            text = lines.replace(self.name, b"it").decode(errors="replace").replace("\r", "")
            if len(self.text) < LONGEST_LOG:
                self.text += text + "\n"
            if not self.complaint and (match := COMPLAINT.search(text)):
                self.complaint = "".join(c for c in match[1] or match[2] if c.isprintable()).strip()
            self.numbers.extend(map(float, PRINTED.findall(text)))

    def jump_before(self, seconds: float) -> tuple[float, float] | None:
        """The next jump's place and length, if it is that early: ffmpeg 5 logs a false one at the end."""
        self.update()
        if len(self.numbers) < 2 or max(self.numbers[0], 0) + PAST_JUMP >= seconds:
            return None
        return self.numbers.popleft(), self.numbers.popleft()

    @property
    def about_input(self) -> str:
        return self.text.partition("Stream mapping:")[0]

    @property
    def audio_streams(self) -> int:
        return len(re.findall(r"Stream #0:\d+\S*: Audio", self.about_input))

    @property
    def seconds(self) -> float | None:
        match = re.search(r"Duration: (\d+):(\d+):([\d.]+)", self.about_input)
        return 3600 * int(match[1]) + 60 * int(match[2]) + float(match[3]) if match else None

    def failure(self, container: Container) -> InputError:
        self.update()
        if "Input #0" in self.text and not self.audio_streams:
            return InputError(f"this {container.name} file holds no sound")
        cause = self.complaint or "it stopped"
        return InputError(f"truncated, damaged or unknown {container.name}; ffmpeg says: {cause}")


def with_gaps(pipe: Pipe, log: Log, notice: Notice) -> Iterator[np.ndarray]:
    """The sound, with the seconds that SHORTEN_GAPS took out put back, a block at a time."""
    rate, channels = pipe.layout.rate, pipe.layout.channels
    done, total, begun, in_step = 0, 0.0, False, True
    for block in pipe.blocks():
        while in_step and (jump := log.jump_before((done + len(block)) / rate)):
            place, seconds = jump
            if place < 0 and begun:  # the filters have started again, and lost count
                in_step = False
                notice(f"its format changes after {seconds:.2f} s, so later times may be wrong")
            elif seconds >= 2:
                total += seconds
                if total > LONGEST_GAPS:
                    raise InputError(TOO_MANY_GAPS)
                before, block = np.split(block, [max(0, int((max(place, 0) + PAST_JUMP) * rate) - done)])
                yield before
                lacking = (int(seconds) - 1) * rate
                for at in range(0, lacking, READ_BYTES):
                    yield np.zeros((min(READ_BYTES, lacking - at), channels), np.float32)
                done += len(before) + lacking
            elif begun:
                notice(f"its timestamps go back at {place:.2f} s, and {-seconds:.2f} s of sound are left out")
            begun = True
        done += len(block)
        yield block


@contextlib.contextmanager
def decoding(file: BinaryIO, section: Section, notice: Notice) -> Iterator[Decoded]:
    container, ffmpeg = section.container, program()
    assert container
    if not ffmpeg:
        raise InputError(f"this {container.name} file needs ffmpeg to be read: {REMEDY}")
    with contextlib.ExitStack() as stack:
        scratch = stack.enter_context(scratch_folder())
        source, log_path = Path(os.path.realpath(file.name)), scratch / "log"
        if not source.is_file() or section.end - section.start != source.stat().st_size:
            source = scratch / "section"
            file.seek(section.start)
            with source.open("wb") as copy:
                shutil.copyfileobj(Remainder(file, section.end), copy)
        try:
            with log_path.open("wb") as written:
                process = subprocess.Popen(
                    command(ffmpeg, source, container),
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.PIPE,
                    stderr=written,
                    env=os.environ | {"AV_LOG_FORCE_NOCOLOR": "1"},
                    start_new_session=True,  # Ctrl-C may mean only that the input has ended
                )
        except OSError as error:
            raise InputError(f"{ffmpeg} cannot be run ({error.strerror}): {REMEDY}") from None
        stack.enter_context(process)
        stack.callback(process.kill)
        assert process.stdout
        log = Log(stack.enter_context(log_path.open("rb")), source)
        if not (header := read_wav_header(process.stdout.read)):
            process.wait()
            raise log.failure(container)
        pipe = Pipe(process.stdout.read, *header)

        def blocks() -> Iterator[np.ndarray]:
            done = 0
            for block in with_gaps(pipe, log, notice):
                done += len(block)
                yield block
            status, seconds = process.wait(), done / pipe.layout.rate
            log.update()
            if status and not (done and log.complaint):
                raise log.failure(container)
            if log.audio_streams > 1:
                notice(f"only the first of its {log.audio_streams} audio streams is read")
            if section.flaw:
                return
            # A picture may outlast the sound. AVI has no timestamps, so only its length shows a loss.
            slack = 0.1 if container.demuxer == "avi" and "Stream #0:1" not in log.about_input else 1
            if log.complaint:
                notice(f"truncated or damaged: {seconds:.2f} s were read, and {SHIFTED} ({log.complaint})")
            elif "from bitrate" not in log.text and seconds < (log.seconds or 0) - slack:
                notice(f"only {seconds:.2f} of its {log.seconds:.2f} s have sound, and {SHIFTED}")

        log.update()
        yield Decoded(pipe.layout.rate, pipe.layout.channels, blocks(), log.seconds)
