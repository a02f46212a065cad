"""Between PyTorch modules and checkpoints."""

import json
import pickle
import warnings
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import torch

from ..codegen.base.errors import InputError
from ..codegen.base.files import replacing, write_if_changed
from ..codegen.base.settings import build
from ..codegen.gate.golden import probe_signal
from ..codegen.model import checkpoint as checkpoints
from ..codegen.model import tensorfile
from ..codegen.model.checkpoint import HOW_TO_IMPORT, check_tensors, locate, read_checkpoint
from ..codegen.model.config import Config, Tensors
from ..codegen.model.decoding import Decoding, cells_of
from ..codegen.model.fold import with_policy
from ..codegen.options import Options
from .model import Network, straight_through

GOLDEN_SEED = 0
NOT_WEIGHTS = ("config_json", "num_batches_tracked")


def network_of(config: Config, tensors: Tensors) -> Network:
    network = Network(config)
    weights = {name: torch.tensor(tensors[name], dtype=torch.float32) for name in config.shapes()}
    network.load_state_dict(network.state_dict() | weights)
    return network.eval()


def weights_of(state: Mapping[str, torch.Tensor]) -> dict[str, np.ndarray]:
    kept = (name for name in state if not str(name).endswith(NOT_WEIGHTS))
    return {name: state[name].detach().cpu().float().numpy().copy() for name in kept}


def read_state_dict(path: Path) -> Network:
    """A file from `torch.save(network.state_dict())`. Nothing in it is ever run."""
    try:
        tensorfile.read_bytes(path)
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                if sum(entry.file_size for entry in archive.infolist()) > tensorfile.MAX_BYTES:
                    raise InputError("unpacks to more than the limit on a checkpoint's size")
        try:
            with warnings.catch_warnings(action="ignore"):
                state = torch.load(path, map_location="cpu", weights_only=True)
        except pickle.UnpicklingError:
            raise InputError(f"holds pickled objects, not network.state_dict(); {HOW_TO_IMPORT}") from None
        except (RuntimeError, EOFError, OSError, IndexError, KeyError):
            raise InputError(f"truncated or damaged PyTorch file; {HOW_TO_IMPORT}") from None
        if not isinstance(state, dict) or not all(map(torch.is_tensor, state.values())):
            raise InputError(f"not a state dict of tensors; {HOW_TO_IMPORT}")
        try:
            table = json.loads(bytes(state["config_json"].byte().flatten().tolist()))
        except (KeyError, ValueError, RecursionError):
            raise InputError(f"tensor 'config_json' is missing or damaged; {HOW_TO_IMPORT}") from None
        config, weights = build(Config, table), weights_of(state)
        check_tensors(weights, config.shapes())
        return network_of(config, weights)
    except (InputError, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: {error}") from None


def save_state_dict(network: Network, path: Path) -> None:
    with replacing(path) as scratch, scratch.open("wb") as file:
        torch.save(network.state_dict(), file)


def load(model: str | Path = "lowrank", width: str = "fp32", policy: str = "nf") -> Network:
    """The PyTorch module of a shipped model, a checkpoint or a state dict, ready for inference.

    With a narrow `width`, it computes with the dequantized weights that a build would hold.
    """
    Options(width, policy=policy)
    path = locate(model)
    if checkpoints.is_pytorch_file(path):
        plain = read_state_dict(path)
        config, tensors = plain.config, weights_of(plain.state_dict())
    else:
        checkpoint = read_checkpoint(path)
        config, tensors = checkpoint.config, dict(checkpoint.tensors_for(width))
    network = network_of(config, with_policy(tensors, width, policy))
    for layer in network.layers():
        layer.rounding = None if width == "fp32" else straight_through(width)
    return network


def with_goldens(network: Network) -> dict[str, np.ndarray]:
    """The weights, and the outputs of plain PyTorch on the golden audio."""
    weights = weights_of(network.state_dict())
    plain = network_of(network.config, weights)
    audio = probe_signal(GOLDEN_SEED)[: checkpoints.GOLDEN_FRAMES * network.config.transform.hop]
    with torch.no_grad():
        frames = plain.features(torch.from_numpy(audio))
        logits, voicing = plain(frames)
    outputs = {"frames": frames, "logits": logits, "voicing": voicing}
    golden = {f"golden.{name}": value.contiguous().numpy() for name, value in outputs.items()}
    return weights | golden | {"golden.audio": audio}


def save(
    network: Network,
    path: Path | str,
    decoding: Decoding | None = None,
    tuned: Mapping[str, Network] | None = None,
    int8_trained: bool = False,
    refiner: Tensors | None = None,
) -> None:
    """Write a checkpoint. `tuned` holds networks that were fine-tuned for one width each."""
    tensors = with_goldens(network) | dict(refiner or {})
    for width, variant in (tuned or {}).items():
        tensors |= {f"{width}.{name}": value for name, value in with_goldens(variant).items()}
    metadata = checkpoints.Metadata(
        checkpoints.FORMAT_VERSION,
        network.config,
        decoding or Decoding(),
        tuple(sorted(tuned or {})),  # type: ignore[arg-type]
        int8_trained,
        refiner is not None,
        cells_of(refiner),
    )
    write_if_changed(Path(path), checkpoints.serialized(metadata, tensors))


def tuned_networks(checkpoint: checkpoints.Checkpoint) -> dict[str, Network]:
    return {width: network_of(checkpoint.config, tensors) for width, tensors in checkpoint.tuned.items()}
