"""Streams that are a row of frames and have no header of their own: MP3, AAC and their kin."""

import re
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

ReadAt = Callable[[int, int], bytes]  # from an offset and a count; fewer bytes at the end
HEAD_BYTES = 8
CHAIN = 6  # frames in a row that raw samples do not form by chance
AUDIO_SYNC = re.compile(rb"\xff(?=[\xe2-\xff][\x04-\xfb])|\x0b(?=\x77)|\x56(?=[\xe0-\xff])")
SYNC = re.compile(AUDIO_SYNC.pattern + rb"|\x47(?=..[\x10-\x3f])", re.S)

MPEG1_KBPS = {
    1: tuple(range(32, 449, 32)),
    2: (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    3: (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
}
MPEG2_KBPS = dict.fromkeys((2, 3), (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)) | {
    1: (32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256)
}
MPEG1_RATES = (44100, 48000, 32000)
MPEG_RATE_DIVISORS = {3: 1, 2: 2, 0: 4}  # by the version field: MPEG 1, 2 and 2.5
AC3_KBPS = (*MPEG1_KBPS[3], 384, 448, 512, 576, 640)
AC3_RATES = (48000, 44100, 32000)
TRANSPORT_PACKET = 188


class Frame(NamedTuple):
    demuxer: str  # as ffmpeg calls it
    length: int
    form: tuple[int, ...] = ()  # what stays the same throughout one stream
    samples: int = 0  # for MPEG audio only


def mpeg_frame(head: bytes) -> Frame | None:
    version, layer = head[1] >> 3 & 3, 4 - (head[1] >> 1 & 3)
    speed, rate_index, padding = head[2] >> 4, head[2] >> 2 & 3, head[2] >> 1 & 1
    if version == 1 or layer == 4 or speed in (0, 15) or rate_index == 3:
        return None
    rate = MPEG1_RATES[rate_index] // MPEG_RATE_DIVISORS[version]
    kbps = (MPEG1_KBPS if version == 3 else MPEG2_KBPS)[layer][speed - 1]
    samples = {1: 384, 2: 1152, 3: 1152 if version == 3 else 576}[layer]
    slot = 4 if layer == 1 else 1
    length = (samples * kbps * 125 // slot // rate + padding) * slot
    return Frame("mp3", length, (layer, rate, head[3] >> 6 == 3), samples)


def adts_frame(head: bytes) -> Frame | None:
    length = int.from_bytes(head[3:6]) >> 5 & 0x1FFF
    if head[2] >> 2 & 15 > 12 or length <= HEAD_BYTES:
        return None
    return Frame("aac", length, (head[2], head[3] >> 6))


def ac3_frame(head: bytes) -> Frame | None:
    revision, rate_index, size_code = head[5] >> 3, head[4] >> 6, head[4] & 63
    if 10 < revision <= 16:
        return Frame("eac3", 2 * (int.from_bytes(head[2:4]) & 0x7FF) + 2)
    if revision > 10 or rate_index == 3 or size_code // 2 >= len(AC3_KBPS):
        return None
    words = AC3_KBPS[size_code // 2] * 96000 // AC3_RATES[rate_index] + (rate_index == 1 and size_code % 2)
    return Frame("ac3", 2 * words, (rate_index,))


def frame_of(head: bytes) -> Frame | None:
    if len(head) < HEAD_BYTES or not SYNC.match(head):
        return None
    if head[0] == 0xFF:
        return adts_frame(head) if head[1] & 0xF6 == 0xF0 else mpeg_frame(head)
    if head[0] == 0x0B:
        return ac3_frame(head)
    if head[0] == 0x56:
        return Frame("loas", 3 + (int.from_bytes(head[1:3]) & 0x1FFF))
    return Frame("mpegts", TRANSPORT_PACKET)


def continues(first: Frame, frame: Frame | None) -> bool:
    return frame is not None and (frame.demuxer, frame.form) == (first.demuxer, first.form)


def repeats(frames: list[bytes]) -> bool:
    """A steady tone repeats whatever in it looks like a header. Real frames share only their filling."""
    alike, filling = [], []
    for earlier, later in pairwise(np.frombuffer(frame, np.uint8) for frame in frames):
        shared = min(len(earlier), len(later))
        alike.append(np.mean(earlier[:shared] == later[:shared]))
        filling.append(np.mean(later[1:] == later[:-1]))
    return bool(np.mean(alike) > 0.2 + np.mean(filling))


def chain_at(at: ReadAt, start: int, may_end: bool = False) -> list[bytes]:
    """The frames from `start` on, if enough follow each other. With `may_end`, two that end it will do."""
    first, frames = frame_of(at(start, HEAD_BYTES)), list[bytes]()
    while first and len(frames) < CHAIN:
        head = at(start, HEAD_BYTES)
        frame = frame_of(head)
        if not frame or not continues(first, frame) or len(body := at(start, frame.length)) < frame.length:
            return frames if may_end and not head and len(frames) > 1 else []
        frames.append(body)
        start += frame.length
    return frames if all(len(frame) >= HEAD_BYTES for frame in frames) else []


def opens_with_frames(at: ReadAt) -> bool:
    frames = chain_at(at, 0, may_end=True)
    # Quiet 16-bit audio often starts with -1, which is how a frame of layer I starts too.
    return bool(frames) and not (frames[0].startswith(b"\xff\xff") and repeats(frames))


def find_frames(data: bytes, sync: re.Pattern[bytes] = SYNC) -> int | None:
    """Where frames begin in a stream that was joined in the middle."""
    for match in sync.finditer(data):
        frames = chain_at(lambda start, count: data[start : start + count], match.start())
        if frames and not repeats(frames):
            return match.start()
    return None
