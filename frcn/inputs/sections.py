"""Where the recordings in a file begin and end. Decoders stop at the end of the first, and do not say so."""

import io
import math
import re
import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO, NamedTuple

from .containers import FRAMED, ID3, MP3, SIGNATURE_BYTES, Container, by_signature, find_opening, recognize
from .frames import AUDIO_SYNC, HEAD_BYTES, continues, find_frames, frame_of
from .pcm import CHUNK_NAME, is_placeholder

SEARCH_BYTES = 1 << 18
SEARCH_OVERLAP = 1 << 15  # holds a chain of frames
LONGEST_TRAILER = 2048  # bytes of no known kind that may end a file unremarked
ID3V1_BYTES = 128
LONGEST_LACE = 16  # frames that a container may hold in a row, with nothing of its own between them
MOST_QUOTED = 8
SHIFTED = "later times may be early"
OGG_PAGE = struct.Struct("<4sxB8xII4xB")
OGG_BEGINS, OGG_ENDS = 2, 4
LATE_JOIN = 16  # pages; a broadcast that is joined late has its headers, and then the page of the moment
MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


@dataclass(frozen=True)
class Section:
    start: int
    end: int
    container: Container | None
    flaw: str = ""
    frames: int = 0  # as counted, where it is a row of them
    samples: int = 0  # in those frames, for MP3
    states_frames: bool = False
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


def cut_short(held: int, promised: int) -> str:
    return f"truncated: it holds {held} of the {promised} bytes that its header promises"


def is_intact_page(page: bytes) -> bool:
    """Decoders skip an Ogg page whose checksum fails, and say nothing. It is zlib's, with bits mirrored."""
    page = page.translate(MIRRORED)
    found = zlib.crc32(page[:22] + bytes(4) + page[26:], 0xFFFFFFFF) ^ 0xFFFFFFFF
    return found.to_bytes(4) == page[22:26]


class Survey:
    def __init__(self, file: BinaryIO, holds_sound: Callable[[Section], bool]) -> None:
        self.file, self.size, self.holds_sound = file, file.seek(0, io.SEEK_END), holds_sound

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

    def frames_ending_at(self, first: int, end: int) -> int:
        """Where a row of bare frames begins that lasts until `end`, from `first` on. Without one, `end`."""
        while first < end:
            found = find_frames(self.at(first, min(end - first, 2 * SEARCH_OVERLAP)), AUDIO_SYNC)
            if found is None:
                first += SEARCH_OVERLAP
                continue
            row = self.framed(first + found, MP3)
            if row.frames > LONGEST_LACE and (row.flaw or self.after_tags(row.end) >= end):
                return row.start
            first = max(row.end, row.start + 1)
        return end

    def until_next(self, start: int, container: Container, sound_from: float = math.inf) -> Section:
        """For what does not state its length: up to the next recording of any kind.

        A container may quote another's header, as Matroska does FLAC's, but only before its own sound.
        """

        def ends_at(end: int) -> bool:
            alike = by_signature(self.at(end, SIGNATURE_BYTES)) == container
            return alike or end > sound_from or self.holds_sound(Section(start, end, container))

        end = self.search(start + SIGNATURE_BYTES, find_opening)
        for _ in range(MOST_QUOTED):
            if end == self.size or ends_at(end):
                break
            end = self.search(end + SIGNATURE_BYTES, find_opening)
        # Bare frames are slow to search for, so the end is looked at first.
        while self.frames_ending_at(max(start + 1, end - 2 * SEARCH_OVERLAP), end) < end:
            row = self.frames_ending_at(start + 1, end)
            if row == end or not ends_at(row):
                break
            end = row
        if end - start > ID3V1_BYTES and self.at(end - ID3V1_BYTES, 3) == b"TAG":
            end -= ID3V1_BYTES
        return Section(start, end, container)

    def of_length(self, start: int, container: Container, first: int, length: int) -> Section:
        held = max(0, self.size - first)
        flaw = cut_short(held, length) if held < length else ""
        return Section(start, min(self.size, first + length), container, flaw)

    def unbounded(self, start: int, container: Container, body: int) -> Section:
        """Its chunk of sound begins at `body`, and was written to a pipe."""
        section, field = self.until_next(start, container, body), body - 8 - start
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
                if found_sound and container.name != "MP4":
                    break  # decoders read only one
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
            return self.until_next(start, container)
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
            end = place + OGG_PAGE.size + segments + sum(self.at(place + OGG_PAGE.size, segments))
            due = next_pages.get(serial, page)
            joined_late = due <= 2 and page > LATE_JOIN
            if (page != due and not joined_late) or not is_intact_page(self.at(place, end - place)):
                flaw = f"damaged: Ogg pages are missing or spoilt, so {SHIFTED}"
            next_pages[serial] = page + 1
            unfinished.add(serial)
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
        if xing := re.match(rb".{6}\x00+(?:Xing|Info)\x00\x00\x00(.)(....)", opening, re.S):
            return int.from_bytes(xing[2]) * (xing[1][0] & 1)
        return 0

    def framed(self, start: int, container: Container) -> Section:
        first = frame_of(self.at(start, HEAD_BYTES))
        if not first or first.demuxer == "mpegts":
            return self.until_next(start, container)
        stated = self.stated_frames(start, first.length) if container == MP3 else 0
        last, place, count = start, start + first.length, 1
        while not stated or count <= stated:
            head = self.at(place, 64)
            frame = frame_of(head)
            if not frame or not continues(first, frame) or b"Xing" in head or b"Info" in head:
                break
            last, place, count = place, place + frame.length, count + 1
        flaw = "truncated: it ends inside a frame" if place > self.size else ""
        if not stated and re.search(rb"[^\x00]\x00*(Xing|Info)\x00", self.at(start + 6, 40)):
            flaw = "damaged: its first frame is spoilt, so times may be late by the encoder's delay"
        if count < stated:
            flaw = (
                f"truncated or damaged: it breaks off after {count} of the {stated} frames that it promises"
            )
        end = last if place > self.size else place
        return Section(start, end, container, flaw, count, count * first.samples, bool(stated))

    def section_at(self, start: int) -> Section | None:
        container = recognize(lambda offset, count: self.at(start + offset, count))
        if not container:
            return None
        if container in FRAMED.values():
            return self.framed(start, container)
        if container.name in CHUNKED:
            return self.chunked(start, container)
        measure = {"AU": self.au, "NIST": self.nist, "Ogg": self.ogg}.get(container.name, self.until_next)
        return measure(start, container)

    def stray(self, start: int, previous: Section | None) -> Section:
        """What is no recording and no tag. Padding or a short trailer is no flaw, except among frames."""
        in_row = previous is not None and previous.frames > 0
        signature = previous.container.signature if previous and previous.container else b""
        end = self.next_match(start + 1, signature) if signature else self.search(start + 1, find_frames)
        if end == self.size and end - start <= LONGEST_TRAILER:
            harmless = not (previous and in_row and self.at(previous.start, 2) in self.at(start, end - start))
        else:
            harmless = self.next_match(start, rb"[^\x00]") >= end and not (in_row and end < self.size)
        flaw = f"damaged: {end - start} bytes from byte {start} on cannot be read as audio, and are left out"
        return Section(start, end, None, "" if harmless else flaw + f", so {SHIFTED}" * (end < self.size))

    def sections(self) -> Iterator[Section]:
        start, previous = 0, None
        while (start := self.after_tags(start)) < self.size:
            section = self.section_at(start) or self.stray(start, previous)
            yield section
            start, previous = max(section.end, start + 1), section if section.container else previous
