"""From the forms that were read in a graph to a Config and the tensors of frcn's own Network."""

from dataclasses import replace

import numpy as np

from ..codegen.base.errors import InputError
from ..codegen.model.config import BATCH_NORM, LEAST_GUARD, VIEWS, Config, Epsilons
from ..codegen.model.transform import Transform
from .forms import Block, Convolved, Log, Normalized, Stream, Value, Views, epsilon_of, view_number

Arrays = dict[str, np.ndarray]


def convolution(value: Value) -> Convolved:
    assert isinstance(value.form, Convolved)
    return value.form


def layer(value: Value) -> tuple[np.ndarray, np.ndarray]:
    """A convolution's weight and bias, with all that scales or shifts its output taken in."""
    weight = convolution(value).weight
    return weight * value.gain[:, None, None], np.resize(value.shift, len(weight))


def batch_norm(value: Value, channels: int) -> np.ndarray:
    """The rows of BATCH_NORM. Real statistics are kept, so that the network can go on training."""
    mean, variance = value.statistics or (np.zeros(1), np.ones(1))
    gain = value.gain * np.sqrt(variance + Epsilons().batch_norm)
    return np.array(
        [np.resize(row, channels) for row in (gain, value.shift + value.gain * mean, mean, variance)]
    )


def stem_tensors(stem: Value, bins: int) -> tuple[Arrays, dict[str, float]]:
    """With the epsilons of the views. These go in frcn's order, and one that is missing weighs nothing."""
    views, (given, bias) = convolution(stem).of, layer(stem)
    forms = views.form.forms if isinstance(views.form, Views) else (views.form,)
    places = np.array([view_number(form) for form in forms])
    weight, norm = np.zeros((len(given), VIEWS, given.shape[2])), batch_norm(Value(None), VIEWS)
    # The third view was read as the frame over its mean, and frcn's is over its sum.
    units = np.where(places == 2, bins, 1)
    statistics = views.statistics and (views.statistics[0] / units, views.statistics[1] / units**2)
    views = replace(views, gain=views.gain * units, statistics=statistics)
    weight[:, places], norm[:, places] = given, batch_norm(views, len(forms))
    alpha, epsilons = 1.0, dict[str, float]()
    for place, form in zip(places, forms, strict=True):
        if isinstance(form, Log):
            alpha = form.alpha
        elif isinstance(form, Normalized) and place == 2:
            epsilons |= {"mean": form.level.added, "least_mean": max(form.level.least, LEAST_GUARD)}
        elif isinstance(form, Normalized):
            level = form.level
            epsilons |= {
                "mean_square": level.inside,
                "rms": level.added,
                "least_rms": max(level.least, LEAST_GUARD),
            }
    tensors = {f"views.norm.{name}": row for name, row in zip(BATCH_NORM, norm, strict=True)}
    return tensors | {"views.log_alpha": np.log([alpha]), "stem.weight": weight, "stem.bias": bias}, epsilons


def block_tensors(branch: Value) -> Arrays:
    block = Block.of(branch)
    weight, bias = layer(block.dilated)
    outputs, channels, _ = weight.shape
    if not block.projected:
        norm = zip(BATCH_NORM, batch_norm(branch, channels), strict=True)
        return {"conv.weight": weight, "conv.bias": bias} | {f"norm.{name}": row for name, row in norm}
    (a, a_bias), inner = layer(block.projected), block.projection.of
    found = {
        "norm.weight": np.resize(block.convolution.of.gain, channels),
        "b.weight": weight,
        "b.bias": bias,
    }
    if isinstance(inner.form, Normalized):
        found["inner_norm.weight"] = np.resize(inner.gain, outputs)
        a_bias = a_bias + a[..., 0] @ np.resize(inner.shift, outputs)
    return found | {"a.weight": a, "a.bias": a_bias}


def network_of(logits: Value, transform: Transform) -> tuple[Config, Arrays, float]:
    """All but the voicing head. The last is the pitch head's bias, which no softmax can see."""
    top, streams = convolution(logits).of, list[Stream]()
    stem = top
    while isinstance(stem.form, Stream):
        streams.insert(0, stem.form)
        stem = stem.form.before
    if not streams:
        raise InputError("not an FrCN: no block stands between its stem and its pitch head")
    tensors, epsilons = stem_tensors(stem, transform.bins)
    for index, stream in enumerate(streams):
        tensors |= {f"blocks.{index}.{name}": array for name, array in block_tensors(stream.branch).items()}
    channels, _, stem_taps = tensors["stem.weight"].shape
    pitch, bias = layer(logits)
    tensors["pitch.weight"] = pitch * top.gain[:, None]
    first = Block.of(streams[0].branch)
    rank, _, taps = first.convolution.weight.shape
    inner = epsilon_of(first.projection.of) if first.projected else None
    for name, epsilon in (("norm", epsilon_of(first.convolution.of)), ("inner_norm", inner)):
        if epsilon is not None:
            epsilons[name] = max(epsilon, LEAST_GUARD)
    config = Config(
        kind="lowrank" if first.projected else "fullrank",
        channels=channels,
        rank=rank,
        dilations=tuple(Block.of(stream.branch).convolution.dilation for stream in streams),
        inner_norm=inner is not None,
        residual=streams[0].residual,
        transform=transform,
        taps=taps,
        stem_taps=stem_taps,
        conv_bias=any(Block.of(stream.branch).dilated.shift.any() for stream in streams),
        epsilons=Epsilons(**epsilons),
    )
    return config, tensors, float(bias[0] + pitch.ravel() @ np.resize(top.shift, channels))
