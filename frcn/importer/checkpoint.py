"""An import: read the graph, fit the front end and the voicing, and hold the result to the graph."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..codegen.base.errors import InputError
from ..codegen.gate.golden import probe_signal, verify
from ..codegen.gate.tolerances import TOLERANCES
from ..codegen.model import reference
from ..codegen.model.checkpoint import FORMAT_VERSION, Metadata, parse, serialized
from ..codegen.model.config import Config, Tensors
from ..codegen.model.decoding import Decoding
from ..codegen.model.fold import fold
from ..codegen.model.transform import Transform
from . import front_end, voicing
from .graph import Graph
from .reader import read_logits
from .weights import network_of

CHECKED_LEVELS = (1, 1e-3)  # of the golden frames; the epsilons matter only to quiet ones
COMPARED_FRAMES = 200
DECODING = Decoding(periodicity=True, skip_silence=True)


@dataclass(frozen=True)
class Request:
    """What the graph cannot say. Without `gamma`, it is fitted to the sample, if there is one."""

    fmin: float
    bins_per_octave: int
    gamma: float | None = None
    sample: tuple[Path, Path] | None = None


@dataclass(frozen=True)
class Imported:
    data: bytes  # the checkpoint
    config: Config
    error: float  # of its logits against the graph's, as a share of a frame's largest
    voicing_right: float  # the share of the made sounds
    fit: front_end.Fit | None
    same_pitch: float | None  # the share of the sample's voiced frames, between the two front ends


@dataclass(frozen=True)
class Theirs:
    """The user's graph, as a function from their frames to logits without the pitch head's bias."""

    graph: Graph
    output: str
    bias: float

    def logits(self, frames: np.ndarray) -> np.ndarray:
        found = self.graph.rows(self.output, frames) - self.bias
        if not np.isfinite(found).all():
            raise InputError("the graph's own logits are not finite")
        return found


def same_pitch(theirs: Theirs, fit: front_end.Fit, rule: voicing.Rule) -> float | None:
    """Within a quarter tone."""
    step = -(-len(fit.ours) // COMPARED_FRAMES)
    before, after = theirs.logits(fit.theirs[::step]), theirs.logits(fit.ours[::step] * fit.gains)
    apart = abs(before.argmax(1) - after.argmax(1))[voicing.energies(before) > rule.threshold]
    return float(np.mean(apart <= fit.transform.bins_per_octave / 24)) if len(apart) else None


def golden_tensors(config: Config, tensors: Tensors, theirs: Theirs) -> tuple[dict[str, np.ndarray], float]:
    """From the user's graph, with the largest error of frcn's reading of it."""
    model, audio = fold(config, tensors), probe_signal(0)
    frames = reference.features(config.transform, audio).astype(np.float32)
    checked = np.concatenate([frames * level for level in CHECKED_LEVELS])
    logits = theirs.logits(checked * model.gains)
    error = float(reference.relative_error(reference.network(model, checked)[0], logits).max())
    if error > TOLERANCES["float"]:
        raise InputError(
            f"it has the structure of an FrCN, but frcn's version of it differs by {error:.2g} from the "
            f"graph's own logits, and the limit is {TOLERANCES['float']:g}. One cause is a large epsilon "
            "outside the root of an RMSNorm"
        )
    logits = logits[: len(frames)]
    hidden = np.maximum(np.outer(voicing.energies(logits), model.hidden[:, -1]) + model.hidden_bias, 0)
    outputs = {
        "audio": audio,
        "frames": frames,
        "logits": logits,
        "voicing": hidden @ model.voicing + model.voicing_bias,
    }
    return {f"golden.{name}": array for name, array in outputs.items()}, error


def fit_front_end(request: Request, bins: int) -> tuple[Transform, front_end.Fit | None]:
    gamma = Transform.gamma if request.gamma is None else request.gamma
    try:
        transform = Transform(bins, request.bins_per_octave, request.fmin, gamma)
    except InputError as error:
        raise InputError(
            f"with the network's {bins} bins, these options make no transform: {error}"
        ) from None
    if not request.sample:
        return transform, None
    sample = front_end.read_sample(*request.sample, transform)
    if request.gamma is None:
        transform = front_end.with_best_gamma(sample, transform)
    return transform, front_end.fit_gains(sample, transform)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def import_network(path: Path, request: Request) -> Imported:
    with naming(path):
        graph = Graph(path, Transform.bins)
        output, logits = read_logits(graph)
    transform, fit = fit_front_end(request, graph.bins)
    with naming(path):
        config, tensors, bias = network_of(logits, transform)
        theirs = Theirs(graph, output, bias)
        if fit:
            config, tensors["views.gains"] = replace(config, bin_gains=True), fit.gains
        frames, voiced = voicing.made_frames(transform)
        energy = voicing.energies(theirs.logits(frames * (fit.gains if fit else 1)))
        rule = voicing.fit_rule(energy, voiced)
        tensors |= rule.tensors(config)
        tensors = {name: tensors[name].astype(np.float32) for name in config.shapes()}
        golden, error = golden_tensors(config, tensors, theirs)
        data = serialized(Metadata(FORMAT_VERSION, config, DECODING), tensors | golden)
        verify(parse(data), "fp32")
        right = float(np.mean((energy > rule.threshold) == voiced))
        return Imported(data, config, error, right, fit, same_pitch(theirs, fit, rule) if fit else None)
