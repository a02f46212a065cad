"""frcn listen"""

import argparse
import contextlib
import sys
import warnings
from collections.abc import Iterator

from ..codegen.base.errors import InputError
from ..codegen.model.checkpoint import DEFAULT_MODEL
from ..inputs.microphone import Block, Microphone, find_device, input_devices, why_no_input
from ..outputs.midi_port import NAME, Player, playing, port_names
from ..outputs.needle import Needle
from ..outputs.tuning import CONCERT_A4, checked_a4
from ..tracker import Tracker
from ..transcription import NoteFinder

MIDI_MODEL = "live"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--list", action="store_true", help="list the inputs and the MIDI ports")
    parser.add_argument("--device", metavar="NAME", help="the input: its number, or a part of its name")
    parser.add_argument(
        "--channel", type=int, metavar="N", help="counted from 0 (default: the mean of the first two)"
    )
    parser.add_argument(
        "--midi",
        nargs="?",
        const="",
        metavar="PORT",
        help=f"play the notes on this port, or on a new virtual one named {NAME}",
    )
    parser.add_argument("--bend", action="store_true", help="with --midi, send pitch bend too")
    parser.add_argument(
        "--model",
        help=f"a shipped model or a checkpoint (default: {DEFAULT_MODEL}; with --midi, {MIDI_MODEL})",
    )
    parser.add_argument(
        "--a4", type=float, default=CONCERT_A4, metavar="HZ", help="the pitch of A4 (default: %(default)g)"
    )
    parser.add_argument("--fmin", type=float, metavar="HZ", help="the lowest pitch to search")
    parser.add_argument("--fmax", type=float, metavar="HZ", help="the highest")
    parser.add_argument(
        "--silence",
        type=float,
        default=-60.0,
        metavar="DBFS",
        help="the level below which there is no note (default: %(default)g)",
    )
    parser.add_argument(
        "--lag",
        type=int,
        metavar="FRAMES",
        help="later frames that smooth each result; 0 for the least delay",
    )


def print_devices() -> None:
    devices, ports = input_devices(), port_names()
    print("Inputs, for --device:" if devices else f"Inputs: {why_no_input()}")
    for device in devices:
        print(f"{device.number:4}  {device}, {device.rate:g} Hz, channels: {device.channels}")
    print("MIDI ports, for --midi:" + " none" * (not ports))
    for name in ports:
        print(f"      {name}")


def follow(blocks: Iterator[Block], tracker: Tracker, a4: float, player: Player | None) -> None:
    needle, finder, overruns = Needle(sys.stdout, a4), NoteFinder(tracker, a4=a4), 0
    if player:
        player.send(*finder.reset_messages)

    def say(text: object, *_: object) -> None:
        needle.clear()
        print(f"frcn: warning: {text}", file=sys.stderr)

    with warnings.catch_warnings(), contextlib.ExitStack() as stack:
        warnings.showwarning = say  # type: ignore[assignment]
        stack.enter_context(contextlib.suppress(KeyboardInterrupt))  # the usual way to stop
        stack.callback(needle.clear)
        for block in blocks:
            if block.follows_gap:
                overruns += 1
                say(f"overrun {overruns}: samples were lost")
            if block.follows_gap and player:
                player.play(finder.flush())
            track = tracker.push(block.samples)
            if player:
                player.play(finder.push(track))
            needle.show(track)


def run(arguments: argparse.Namespace) -> int:
    if arguments.list:
        print_devices()
        return 0
    a4, plays = checked_a4(arguments.a4), arguments.midi is not None
    if arguments.bend and not plays:
        raise InputError("--bend needs --midi")
    device = find_device(arguments.device)
    microphone = Microphone(device, arguments.channel)
    model = arguments.model or (MIDI_MODEL if plays else DEFAULT_MODEL)
    settings = {name: getattr(arguments, name) for name in ("fmin", "fmax", "silence", "lag")}
    tracker = Tracker(model, rate=device.rate, **settings)
    with contextlib.ExitStack() as stack:
        player = stack.enter_context(playing(arguments.midi, arguments.bend)) if plays else None
        blocks = stack.enter_context(microphone.capturing())
        port = f", and playing the MIDI port {arguments.midi or NAME}" * plays
        print(f"listening to {device} at {device.rate:g} Hz{port}; Ctrl-C stops", file=sys.stderr)
        follow(blocks, tracker, a4, player)
    return 0
