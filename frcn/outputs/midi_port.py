"""Notes played as they are found, on a MIDI port, through RtMidi."""

import contextlib
import sys
import time
from collections.abc import Iterable, Iterator
from typing import Any

from ..codegen.base.errors import InputError
from .note import NoteEvent

NAME = "frcn"
LINGER_SECONDS = 0.25  # JACK drops the last note-off if its port closes before the synthesizer has read it
NOTE_OFF, CONTROL_CHANGE, PITCH_BEND = 0x80, 0xB0, 0xE0
CENTRE = bytes([PITCH_BEND, 0, 64])
ALL_NOTES_OFF = bytes([CONTROL_CHANGE, 123, 0])
NO_SYSTEM = "no MIDI system answers" + "; run sudo modprobe snd-seq, or start JACK" * (
    sys.platform == "linux"
)


@contextlib.contextmanager
def midi_systems() -> Iterator[list[Any]]:
    """An unopened output for each that works here: ALSA, JACK, Core MIDI or Windows' own."""
    import rtmidi

    outputs = []
    for api in rtmidi.get_compiled_api():
        if api != rtmidi.API_RTMIDI_DUMMY:
            with contextlib.suppress(rtmidi.RtMidiError, SystemError):
                outputs.append(rtmidi.MidiOut(api, name=NAME))
    try:
        yield outputs
    finally:
        for output in outputs:
            output.delete()  # or JACK stalls on a client that has vanished


def port_names() -> list[str]:
    with midi_systems() as outputs:
        return [name for output in outputs for name in output.get_ports()]


def open_virtual(outputs: list[Any]) -> Any:
    import rtmidi

    if sys.platform == "win32":
        raise InputError("Windows has no virtual MIDI ports; name one from --list, or make one with loopMIDI")
    for output in outputs:
        with contextlib.suppress(rtmidi.RtMidiError):
            return output.open_virtual_port(NAME)
    raise InputError(NO_SYSTEM)


def open_named(outputs: list[Any], wanted: str) -> Any:
    """By its name, or a part of that."""
    import rtmidi

    ports = [(output, *port) for output in outputs for port in enumerate(output.get_ports())]
    found = [port for port in ports if wanted == port[2]][:1]
    found = found or [port for port in ports if wanted.casefold() in port[2].casefold()]
    if not found:
        raise InputError(
            f"no MIDI port is named {wanted!r}; start the synthesizer, and see frcn listen --list"
        )
    if len(found) > 1:
        raise InputError(f"{wanted!r} fits several MIDI ports: {', '.join(port[2] for port in found)}")
    output, number, name = found[0]
    try:
        return output.open_port(number, NAME)
    except rtmidi.RtMidiError as error:
        raise InputError(
            f"cannot open the MIDI port {name}: {error}; close any program that holds it"
        ) from None


class Player:
    """Sends what the tuner's midi.c sends, on the first channel."""

    def __init__(self, port: Any, bends: bool) -> None:
        self.port, self.bends = port, bends
        self.key: int | None = None  # the one that is down
        self.send(ALL_NOTES_OFF)

    def send(self, *messages: bytes) -> None:
        for message in messages:
            self.port.send_message(message)

    def play(self, events: Iterable[NoteEvent]) -> None:
        for event in events:
            if event.kind == "on":
                self.key = event.key
                # The wheel moves first, so that the note does not begin with the bend of the last.
                self.send(*[bend_message(event.bend)] * self.bends, event.message)
            elif event.kind == "off":
                self.send(event.message)
                self.key = None
            elif self.bends:
                self.send(event.message)

    def release(self) -> None:
        """Ends the note wherever Ctrl-C cut in."""
        if self.key is not None:
            self.send(bytes([NOTE_OFF, self.key, 0]))
            self.key = None
        if self.bends:
            self.send(CENTRE)


def bend_message(semitones: float) -> bytes:
    position = min(max(round(8192 + 4096 * semitones), 0), 16383)
    return bytes([PITCH_BEND, position & 127, position >> 7])


@contextlib.contextmanager
def playing(name: str, bends: bool) -> Iterator[Player]:
    """An empty `name` makes a virtual port."""
    with midi_systems() as outputs, contextlib.ExitStack() as stack:
        port = open_named(outputs, name) if name else open_virtual(outputs)
        stack.callback(port.close_port)
        stack.callback(time.sleep, LINGER_SECONDS)
        player = Player(port, bends)
        stack.callback(player.release)
        yield player
