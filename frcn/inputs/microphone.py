"""A microphone or an audio interface, through PortAudio."""

import atexit
import contextlib
import os
import queue
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..codegen.base.errors import InputError
from .notices import warn

BLOCK_SECONDS = 0.005
QUEUED_SECONDS = 2.0
PATIENCE_SECONDS = 0.5  # for room in the queue, before samples are dropped
POLL_SECONDS = 0.1  # Windows does not break a longer wait for Ctrl-C
LOST_AFTER_SECONDS = 5.0
LOST_STATUS = 2  # as for any InputError
MUTED_AFTER_SECONDS = 3.0
SOUND_DEVICES = Path("/dev/snd")
PERMISSIONS = {
    "darwin": "allow your terminal under System Settings > Privacy & Security > Microphone",
    "win32": "allow desktop apps under Settings > Privacy & security > Microphone",
    "linux": "join the group audio (sudo usermod -aG audio $USER) and log in again",
}


class Device(NamedTuple):
    number: int
    name: str
    system: str  # ALSA, JACK, Core Audio, WASAPI...
    channels: int
    rate: float

    def __str__(self) -> str:
        return f"{self.name} ({self.system})"


class Block(NamedTuple):
    samples: np.ndarray  # (samples, channels)
    follows_gap: bool


def portaudio() -> Any:
    try:
        import sounddevice
    except OSError as error:  # its wheels bring the library, except on Linux
        raise InputError(f"{error}; install it: sudo apt-get install libportaudio2") from None
    return sounddevice


def permission_remedy() -> str:
    return PERMISSIONS.get(sys.platform, "allow this program to use the microphone")


def input_devices() -> list[Device]:
    audio = portaudio()
    systems = [system["name"] for system in audio.query_hostapis()]
    return [
        Device(number, it["name"], systems[it["hostapi"]], it["max_input_channels"], it["default_samplerate"])
        for number, it in enumerate(audio.query_devices())
        if it["max_input_channels"] > 0
    ]


def why_no_input() -> str:
    """PortAudio leaves out a device that it may not open, and does not say so."""
    if any(not os.access(path, os.R_OK | os.W_OK) for path in SOUND_DEVICES.glob("pcmC*c")):
        return f"no permission to use the sound card; {permission_remedy()}"
    remedy = "plug in a microphone or an interface, or close the program that holds it"
    return f"no audio input was found; {remedy}" + f", or {permission_remedy()}" * (sys.platform != "linux")


def find_device(wanted: str | None) -> Device:
    """By its number, its name, or a part of that. Windows lists a device once for each sound system."""
    devices = input_devices()
    if not devices:
        raise InputError(why_no_input())
    if wanted is None:
        default = portaudio().default.device[0]
        return next((device for device in devices if device.number == default), devices[0])
    found = [device for device in devices if wanted in (str(device.number), device.name, str(device))]
    found = found or [device for device in devices if wanted.casefold() in str(device).casefold()]
    if not found:
        raise InputError(f"no audio input is named {wanted!r}; see frcn listen --list")
    if len({device.system for device in found}) < len(found):
        choices = ", ".join(f"{device.number} for {device}" for device in found)
        raise InputError(f"{wanted!r} fits several inputs; give --device {choices}")
    return found[0]


class Microphone:
    """PortAudio's thread only queues the samples, so a slow terminal loses none."""

    def __init__(self, device: Device, channel: int | None) -> None:
        if channel is not None and not 0 <= channel < device.channels:
            raise InputError(f"{device} has no channel {channel}: it has {device.channels}, counted from 0")
        self.device, self.channel = device, channel
        self.queued: queue.Queue[Block] = queue.Queue(round(QUEUED_SECONDS / BLOCK_SECONDS))
        self.dropping = False
        self.closing = False

    def on_samples(self, samples: np.ndarray, count: int, times: Any, status: Any) -> None:
        wanted = samples if self.channel is None else samples[:, self.channel, None]
        block = Block(wanted.copy(), self.dropping or status.input_overflow)
        try:
            self.queued.put(block, block=not (self.dropping or self.closing), timeout=PATIENCE_SECONDS)
            self.dropping = False
        except queue.Full:
            self.dropping = True

    @contextlib.contextmanager
    def capturing(self) -> Iterator[Iterator[Block]]:
        audio, device = portaudio(), self.device
        with contextlib.ExitStack() as stack:
            try:
                stream = audio.InputStream(
                    device=device.number,
                    samplerate=device.rate,
                    channels=min(device.channels, max(2, (self.channel or 0) + 1)),
                    blocksize=round(device.rate * BLOCK_SECONDS),
                    dtype="float32",
                    latency="low",
                    callback=self.on_samples,
                )
                stack.callback(self.close, stream)
                stream.start()
            except audio.PortAudioError as error:
                raise InputError(
                    f"cannot open {device}: {error.args[0]}; close any program that holds it, "
                    f"or {permission_remedy()}"
                ) from None
            yield self.blocks()

    def close(self, stream: Any) -> None:
        """Once its JACK server has gone, PortAudio hangs in closing a stream, and again as Python exits."""
        self.closing = True
        closer = threading.Thread(target=stream.close, daemon=True)
        closer.start()
        closer.join(LOST_AFTER_SECONDS)
        if closer.is_alive():
            atexit.register(os._exit, LOST_STATUS)

    def next_block(self) -> Block:
        for _ in range(round(LOST_AFTER_SECONDS / POLL_SECONDS)):
            with contextlib.suppress(queue.Empty):
                return self.queued.get(timeout=POLL_SECONDS)
        raise InputError(f"{self.device} has stopped giving samples; plug it in, and start again")

    def blocks(self) -> Iterator[Block]:
        """Without permission, macOS gives zeros and no error."""
        silent_seconds = 0.0
        while silent_seconds < MUTED_AFTER_SECONDS:
            block = self.next_block()
            yield block
            if block.samples.any():
                break
            silent_seconds += len(block.samples) / self.device.rate
        else:
            remedy = f", or {permission_remedy()}" * (sys.platform != "linux")
            warn(f"{self.device} gives only zeros; unmute it, or choose another --device{remedy}")
        while True:
            yield self.next_block()
