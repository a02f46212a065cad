"""Where the recordings in a file begin and end. Decoders stop at the end of the first, and do not say so."""

import io
import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO, NamedTuple

from .containers import FRAMED, ID3, MP3, SIGNATURE_BYTES, Container, by_signature, recognize
from .frames import HEAD_BYTES, continues, find_frames, frame_of
from .pcm import is_placeholder

SEARCH_BYTES = 1 << 18
SEARCH_OVERLAP = 1 << 15  # holds a chain of frames
LONGEST_TRAILER = 2048  # bytes of no known kind that may end a file unremarked
ID3V1_BYTES = 128
OGG_PAGE = struct.Struct("<4sxB8xII4xB")
OGG_BEGINS, OGG_ENDS = 2, 4


@dataclass(frozen=True)
class Section:
    start: int
    end: int
    container: Container | None
    flaw: str = ""
    frames: int = 0  # counted, in an MP3 that does not state its length
    samples: int = 0  # in those frames
    streams: int = 1
    unbounded_from: int = 0  # where the samples begin, if their length was never filled in
    mends: tuple[tuple[int, bytes], ...] = ()  # or else what its header should say, by offset


class Chunks(NamedTuple):
    """How a container lays out its chunks."""

    first: int
    header: str  # for struct: a name and a length, in either order
    align: int
    sound: bytes
    counts_header: bool = False
    before_samples: int = 0  # bytes at the start of the chunk of sound


WAV_CHUNKS = Chunks(12, "<4sI", 2, b"data")
CHUNKED = {
    "WAV": WAV_CHUNKS,
    "RF64": WAV_CHUNKS,
    "RIFX": Chunks(12, ">4sI", 2, b"data"),
    "AIFF": Chunks(12, ">4sI", 2, b"SSND", before_samples=8),
    "IFF": Chunks(12, ">4sI", 2, b"BODY"),
    "W64": Chunks(40, "<4s12xQ", 8, b"data", True),
    "CAF": Chunks(8, ">4sq", 1, b"data", before_samples=4),
    "MP4": Chunks(0, ">I4s", 1, b"mdat", True),
}
CHUNK_NAME = re.compile(rb"[\x20-\x7e\xa9]{4}")
REPEATED = {"MP4": rb"\x00\x00..ftyp"}  # where the signature would match the middle of a file too


def cut_short(held: int, promised: int) -> str:
    return f"truncated: it holds {held} of the {promised} bytes that its header promises"


class Survey:
    def __init__(self, file: BinaryIO) -> None:
        self.file, self.size = file, file.seek(0, io.SEEK_END)

    def at(self, start: int, count: int) -> bytes:
        self.file.seek(min(start, self.size))
        return self.file.read(count)

    def number(self, start: int, form: str) -> int:
        return int(
            struct.unpack(form, self.at(start, struct.calcsize(form)).ljust(struct.calcsize(form), b"\0"))[0]
        )

    def search(self, start: int, find: Callable[[bytes], int | None]) -> int:
        """The first place from `start` on that `find` gives, or the end of the file."""
        for offset in range(start, self.size, SEARCH_BYTES):
            if (found := find(self.at(offset, SEARCH_BYTES + SEARCH_OVERLAP))) is not None:
                return offset + found
        return self.size

    def next_match(self, start: int, pattern: bytes) -> int:
        return self.search(
            start, lambda data: match.start() if (match := re.search(pattern, data, re.S)) else None
        )

    def after_tags(self, start: int) -> int:
        while True:
            head = self.at(start, SIGNATURE_BYTES)
            if re.match(ID3.signature, head, re.S):
                length = sum(byte << 7 * place for place, byte in enumerate(head[9:5:-1]))
                start += 10 + length + 10 * (head[5] >> 4 & 1)
            elif head.startswith(b"APETAGEX"):
                is_header = self.number(start + 20, "<I") >> 29 & 1
                start += 32 + is_header * self.number(start + 12, "<I")
            elif head.startswith(b"TAG"):
                start += ID3V1_BYTES
            else:
                return start

    def until_repeated(self, start: int, container: Container) -> Section:
        """For what does not state its length: up to the next header of its kind."""
        # These repeat their signature in every block, or have one too short to search for.
        if container.name not in (*CHUNKED, "AU", "FLAC", "WebM or Matroska", "AMR", "WMA", "VOC", "TTA"):
            return Section(start, self.size, container)
        end = self.next_match(start + SIGNATURE_BYTES, REPEATED.get(container.name, container.signature))
        if end - start > ID3V1_BYTES and self.at(end - ID3V1_BYTES, 3) == b"TAG":
            end -= ID3V1_BYTES
        return Section(start, end, container)

    def of_length(self, start: int, container: Container, first: int, length: int) -> Section:
        held = max(0, self.size - first)
        flaw = cut_short(held, length) if held < length else ""
        return Section(start, min(self.size, first + length), container, flaw)

    def unbounded(self, start: int, container: Container, body: int) -> Section:
        """Its chunk of sound begins at `body`, and was written to a pipe."""
        section, field = self.until_repeated(start, container), body - 8 - start
        length = section.end - body
        if container.name == "CAF":
            return replace(section, mends=((field, struct.pack(">Q", length)),))
        if container.name == "W64":
            whole, chunk = struct.pack("<Q", section.end - start), struct.pack("<Q", length + 24)
            return replace(section, mends=((16, whole), (field, chunk)))
        return replace(section, unbounded_from=body + CHUNKED[container.name].before_samples)

    def chunked(self, start: int, container: Container) -> Section:
        chunks = CHUNKED[container.name]
        header, place, found_sound = struct.Struct(chunks.header), start + chunks.first, False
        while len(head := self.at(place, SIGNATURE_BYTES)) >= header.size:
            fields = header.unpack_from(head)
            name, length = fields[::-1] if container.name == "MP4" else fields
            another = name == b"ftyp" if container.name == "MP4" else by_signature(head)
            if found_sound and (another or not CHUNK_NAME.fullmatch(name)):
                break
            if container.name == "MP4" and length == 1:
                length = self.number(place + 8, ">Q")
            if container.name == "RF64" and name == chunks.sound and length == 2**32 - 1:
                length = self.number(start + 28, "<Q")
            body = place + header.size
            length -= header.size * chunks.counts_header
            if name == chunks.sound:
                found_sound = True
                if length <= chunks.before_samples or is_placeholder(length):
                    return self.unbounded(start, container, body)
                if body + length > self.size:
                    return self.of_length(start, container, body, length)
            elif length < 0 or body + length > self.size or not CHUNK_NAME.fullmatch(name):
                if name == b"moof":
                    return self.of_length(start, container, body, length)
                break
            place = body + length
            if not by_signature(self.at(place, SIGNATURE_BYTES)):  # some writers leave the padding out
                place += -length % chunks.align
        return Section(start, min(place, self.size) if found_sound else self.size, container)

    def au(self, start: int, container: Container) -> Section:
        form = ">I" if self.at(start, 1) == b"." else "<I"
        offset, length = self.number(start + 4, form), self.number(start + 8, form)
        if is_placeholder(length):
            return self.until_repeated(start, container)
        return self.of_length(start, container, start + offset, length)

    def nist(self, start: int, container: Container) -> Section:
        text = self.at(start, 1024)
        names = (b"sample_count", b"channel_count", b"sample_n_bytes")
        fields = [re.search(name + rb" -(?:i|s\d) (\d+)", text) for name in names]
        numbers = [int(field[1]) for field in fields if field]
        if len(numbers) < len(names) or b"embedded" in text or not text[8:16].strip().isdigit():
            return Section(start, self.size, container)
        return self.of_length(start, container, start + int(text[8:16]), numbers[0] * numbers[1] * numbers[2])

    def ogg(self, start: int, container: Container) -> Section:
        """One link of a chain: its streams all begin before any goes on."""
        place, opening, flaw = start, True, ""
        next_pages, unfinished = dict[int, int](), set[int]()
        while len(head := self.at(place, OGG_PAGE.size)) == OGG_PAGE.size:
            magic, flags, serial, page, segments = OGG_PAGE.unpack(head)
            if magic != b"OggS":
                if not unfinished:
                    break
                place = self.next_match(place + 1, container.signature)
                continue
            if flags & OGG_BEGINS and not opening:
                break
            opening = bool(flags & OGG_BEGINS)
            # A broadcast that is joined late has its headers, and then the page of the moment.
            if page != next_pages.get(serial, page) and next_pages[serial] > 2:
                flaw = "damaged: Ogg pages are missing, so later times are early"
            next_pages[serial] = page + 1
            unfinished.add(serial)
            end = place + OGG_PAGE.size + segments + sum(self.at(place + OGG_PAGE.size, segments))
            if flags & OGG_ENDS and end <= self.size:
                unfinished.remove(serial)
            elif self.at(end, 4) != b"OggS":  # this page may be cut short, with another file after it
                end = self.next_match(place + 1, container.signature)
            place = end
        flaw = "truncated: its Ogg stream has no end" if unfinished else flaw
        return Section(start, self.size if opening else place, container, flaw, streams=len(next_pages))

    def stated_frames(self, start: int, length: int) -> int:
        """The count in the first frame of an MP3, if its encoder could go back and fill one in."""
        opening = self.at(start, min(length, 64))
        if xing := re.search(rb"(?:Xing|Info)\x00\x00\x00(.)(....)", opening, re.S):
            return int.from_bytes(xing[2]) * (xing[1][0] & 1)
        return 0

    def framed(self, start: int, container: Container) -> Section:
        first = frame_of(self.at(start, HEAD_BYTES))
        if not first or container.demuxer == "mpegts":
            return Section(start, self.size, container)
        stated = self.stated_frames(start, first.length) if container == MP3 else 0
        last, place, count = start, start + first.length, 1
        while not stated or count <= stated:
            head = self.at(place, 64)
            frame = frame_of(head)
            if not frame or not continues(first, frame) or b"Xing" in head or b"Info" in head:
                break
            last, place, count = place, place + frame.length, count + 1
        flaw = "truncated: it ends inside a frame" if place > self.size else ""
        if count < stated:
            flaw = (
                f"truncated or damaged: it breaks off after {count} of the {stated} frames that it promises"
            )
        counted = 0 if stated else count
        return Section(
            start, last if place > self.size else place, container, flaw, counted, counted * first.samples
        )

    def section_at(self, start: int) -> Section | None:
        container = recognize(lambda offset, count: self.at(start + offset, count))
        if not container:
            return None
        if container in FRAMED.values():
            return self.framed(start, container)
        if container.name in CHUNKED:
            return self.chunked(start, container)
        measure = {"AU": self.au, "NIST": self.nist, "Ogg": self.ogg}.get(container.name, self.until_repeated)
        return measure(start, container)

    def sections(self, start: int = 0, previous: Container | None = None) -> Iterator[Section]:
        """What lies between recordings and is neither a tag nor padding comes without a container."""
        while (start := self.after_tags(start)) < self.size:
            section = self.section_at(start)
            if not section:
                pattern = previous.signature if previous else b""
                end = self.next_match(start + 1, pattern) if pattern else self.search(start + 1, find_frames)
                section = Section(start, end, None)
                is_trailer = end == self.size and end - start <= LONGEST_TRAILER
                if not is_trailer and self.next_match(start, rb"[^\x00]") < end:
                    flaw = f"damaged: {end - start} bytes from byte {start} on are not audio that can be read"
                    section = replace(section, flaw=f"{flaw}, and are left out")
            yield section
            start, previous = max(section.end, start + 1), section.container or previous
