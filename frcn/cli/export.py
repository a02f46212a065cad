"""frcn export"""

import argparse
from pathlib import Path

from ..codegen.base.errors import InputError
from ..codegen.base.files import write_if_changed
from ..codegen.model.fold import fold
from ..codegen.model.quantize import WIDTHS
from ..models import checkpoint_file, open_model
from .arguments import positive


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="lowrank, frcn, nano, a checkpoint or a state dict")
    parser.add_argument(
        "--output", type=Path, required=True, metavar="FILE", help="ending in .onnx, .safetensors or .pt"
    )
    parser.add_argument(
        "--width", choices=WIDTHS, default="fp32", help="for ONNX: round the weights as a build would"
    )
    parser.add_argument("--batch", type=positive(int), metavar="N", help="for ONNX: a fixed number of frames")


def run(arguments: argparse.Namespace) -> int:
    output, width, checkpoint = arguments.output, arguments.width, open_model(arguments.model)
    suffix = output.suffix.lower()
    if suffix == ".onnx":
        from ..outputs.onnx_export import to_onnx

        write_if_changed(
            output,
            to_onnx(fold(checkpoint.config, checkpoint.tensors_for(width)).narrowed(width), arguments.batch),
        )
    elif width != "fp32" or arguments.batch:
        raise InputError("--width and --batch apply to ONNX only")
    elif suffix == ".safetensors":
        write_if_changed(output, checkpoint_file(arguments.model).read_bytes())
    elif suffix == ".pt":
        from ..training.storage import load, save_state_dict

        save_state_dict(load(arguments.model), output)
    else:
        raise InputError(f"{output}: the name must end in .onnx, .safetensors or .pt")
    return 0
