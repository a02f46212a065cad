"""Signs that what is read as raw samples is something else. Live input cannot wait for them."""

import re

from ..codegen.base.errors import InputError
from .frames import find_frames
from .notices import Notice
from .pcm import Layout, Read, decoded, sample_bytes
from .samples import comes_in_pairs

DOUBTED_BYTES = 1 << 14
TEXT = re.compile(rb"(?=.*[ \n])(?=.*[a-z0-9]{2})[\t\n\r\x20-\x7e]{32,}", re.S)


class Doubted:
    """Passes a stream on, and judges its opening once that has gone by."""

    def __init__(self, read: Read, layout: Layout, notice: Notice) -> None:
        self.source, self.layout, self.notice = read, layout, notice
        self.opening, self.judged = b"", False

    def read(self, count: int) -> bytes:
        data = self.source(count)
        if not self.judged:
            self.opening = (self.opening + data)[:DOUBTED_BYTES]
            if not data or len(self.opening) == DOUBTED_BYTES:
                self.judged = True
                self.judge()
        return data

    def judge(self) -> None:
        if find_frames(self.opening) is not None or re.search(rb"OggS\x00.*OggS\x00", self.opening, re.S):
            raise InputError("not raw samples, but compressed audio that lacks its start; give it as a file")
        if self.layout.encoding != "u8" and TEXT.fullmatch(self.opening):
            self.notice("it looks like text, and is read as raw samples")
        whole = len(self.opening) - len(self.opening) % sample_bytes(self.layout.encoding)
        if self.layout.channels == 1 and comes_in_pairs(decoded(self.opening[:whole], self.layout)[:, 0]):
            self.notice("every sample comes twice; if they are stereo, add --channels 2")
