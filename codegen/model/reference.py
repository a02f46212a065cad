"""The front end and the network in float64, written for clarity. Every kernel answers to it."""

import numpy as np

from .fold import Affine, Folded, LowRank
from .transform import Transform, spectra, windows


def features(transform: Transform, samples: np.ndarray) -> np.ndarray:
    return abs(spectra(transform, windows(transform, samples.astype(float))))


def convolve(x: np.ndarray, weight: np.ndarray, dilation: int) -> np.ndarray:
    """(frames, ins, bins) by (outs, ins, taps), with zeros beyond the bins."""
    bins, taps = x.shape[2], weight.shape[2]
    padded = np.pad(x, ((0, 0), (0, 0), (taps // 2 * dilation,) * 2))
    return np.sum([weight[..., t] @ padded[..., t * dilation :][..., :bins] for t in range(taps)], 0)


def rms_norm(x: np.ndarray, epsilon: float) -> np.ndarray:
    return x / np.sqrt(np.mean(x**2, 1, keepdims=True) + epsilon)


def sigmoid(x: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(x / 2)


def silu(x: np.ndarray) -> np.ndarray:
    return x * sigmoid(x)


def softmax(logits: np.ndarray) -> np.ndarray:
    powers = np.exp(logits - logits.max(-1, keepdims=True))
    return powers / powers.sum(-1, keepdims=True)


def scaled(x: np.ndarray, norm: Affine) -> np.ndarray:
    return x * norm.gain[:, None] + norm.shift[:, None]


def stem(model: Folded, frames: np.ndarray) -> np.ndarray:
    """Frames (n, bins) to the residual stream (n, channels, bins)."""
    x, epsilons = frames * model.gains, model.config.epsilons
    total = x.shape[1] * np.maximum(x.mean(1, keepdims=True) + epsilons.mean, epsilons.least_mean)
    rms = np.sqrt(np.mean(x**2, 1, keepdims=True) + epsilons.mean_square)
    rms = np.maximum(rms + epsilons.rms, epsilons.least_rms)
    views = np.stack([x, np.log1p(model.alpha * x), x / total, x / rms], 1)
    return convolve(scaled(views, model.views), model.stem, 1) + model.stem_bias[:, None]


def finish_block(model: Folded, index: int, x: np.ndarray, sums: np.ndarray) -> np.ndarray:
    """All that follows the dilated convolution, whose outputs are `sums`."""
    weights, config = model.blocks[index], model.config
    z = sums + weights.conv_bias[:, None]
    if isinstance(weights, LowRank):
        z = rms_norm(z, config.epsilons.inner_norm) if config.inner_norm else z
        y = silu(convolve(z, weights.a, 1) + weights.bias[:, None])
    else:
        y = scaled(silu(z), weights.norm)
    return y + config.residual * x


def block(model: Folded, index: int, x: np.ndarray) -> np.ndarray:
    weights = model.blocks[index]
    if isinstance(weights, LowRank):
        sums = convolve(rms_norm(x, model.config.epsilons.norm), weights.b, weights.dilation)
    else:
        sums = convolve(x, weights.conv, weights.dilation)
    return finish_block(model, index, x, sums)


def trunk(model: Folded, frames: np.ndarray) -> np.ndarray:
    """The residual stream after the last block."""
    x = stem(model, frames)
    for index in range(len(model.blocks)):
        x = block(model, index, x)
    return x


def heads(model: Folded, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    logits = model.pitch @ x
    posterior = softmax(logits)
    summary = [x.mean(2), np.einsum("ncb,nb->nc", x, posterior), (posterior**2).sum(1)[:, None]]
    hidden = np.maximum(np.hstack(summary) @ model.hidden.T + model.hidden_bias, 0)
    return logits, hidden @ model.voicing + model.voicing_bias


def network(model: Folded, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pitch logits (n, bins) and voicing logits (n,)."""
    return heads(model, trunk(model, frames))


def relative_error(found: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """For each frame, the largest difference over the largest expected magnitude."""
    error = abs(found - expected).max(-1) / np.maximum(abs(expected).max(-1), 1e-30)
    return np.nan_to_num(error, nan=np.inf)
