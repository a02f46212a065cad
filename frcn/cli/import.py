"""frcn import"""

import argparse
from pathlib import Path

from ..codegen.base.errors import InputError
from ..codegen.base.files import write_if_changed
from ..codegen.model.config import Config
from ..codegen.model.transform import Transform
from ..inputs.notices import warn
from .arguments import positive

LARGE_MISMATCH = 0.2
POOR_VOICING = 0.8  # the share of the made sounds that it gets right


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "network", type=Path, metavar="NET.onnx", help="magnitude frames in, pitch logits out"
    )
    parser.add_argument("--output", type=Path, required=True, metavar="M.safetensors", help="the checkpoint")
    parser.add_argument(
        "--fmin",
        type=positive(float),
        default=Transform.fmin,
        metavar="HZ",
        help="the frequency of the lowest bin (default: %(default)s)",
    )
    parser.add_argument(
        "--bins-per-octave",
        type=positive(int),
        default=Transform.bins_per_octave,
        metavar="N",
        help="(default: %(default)s)",
    )
    parser.add_argument(
        "--gamma",
        type=float,
        metavar="HZ",
        help=f"the VQT's bandwidth offset (default: fitted to the sample, or else {Transform.gamma:g})",
    )
    parser.add_argument(
        "--sample",
        nargs=2,
        type=Path,
        metavar=("TAKE", "FRAMES.npy"),
        help="a recording and your front end's frames of it, to which frcn's front end is then fitted",
    )


def described(config: Config) -> str:
    kind = f"rank {config.rank}" if config.lowrank else "full rank"
    transform = config.transform
    return (
        f"{len(config.dilations)} blocks of {config.channels} channels, {kind}; {transform.bins} bins from "
        f"{transform.fmin:g} to {transform.hz(transform.bins - 1):.0f} Hz, gamma {transform.gamma:g} Hz"
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.output.suffix.lower() != ".safetensors":
        raise InputError(f"{arguments.output}: the name must end in .safetensors")
    from ..importer.checkpoint import Request, import_network

    request = Request(arguments.fmin, arguments.bins_per_octave, arguments.gamma, arguments.sample)
    found = import_network(arguments.network, request)
    write_if_changed(arguments.output, found.data)
    print(f"{arguments.output}: {described(found.config)}")
    print(f"network: its logits are within {found.error:.1e} of your graph's")
    if fit := found.fit:
        print(
            f"front end: gains from {fit.gains.min():.3g} to {fit.gains.max():.3g} leave a mismatch of "
            f"{fit.mismatch:.1%}"
        )
        if found.same_pitch is not None:
            print(f"pitch: the same from both front ends in {found.same_pitch:.1%} of the voiced frames")
    print(f"voicing: from the sharpness of the posterior, right on {found.voicing_right:.0%} of made sounds")
    if not fit:
        warn(
            "the front end was not checked. If your frames differ from frcn's, as nnAudio's do by 7 to 22 "
            "times, the pitch will be wrong: give --sample TAKE FRAMES.npy"
        )
    elif fit.mismatch > LARGE_MISMATCH:
        warn(
            "your frames differ from frcn's by more than a gain for each bin. Check --fmin, "
            "--bins-per-octave and --gamma, and that they are plain magnitudes of this recording"
        )
    if found.voicing_right < POOR_VOICING:
        warn("this network is nearly as sure of noise as of tones; train a voicing head: see docs/import.md")
    return 0
