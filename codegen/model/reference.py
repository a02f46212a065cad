"""The front end and the network in float64, written for clarity. Every kernel answers to it."""

import numpy as np

from .config import LEVEL_FLOOR, RMS_EPSILON
from .fold import Affine, Folded, LowRank
from .transform import Transform, spectra, windows


def features(transform: Transform, samples: np.ndarray) -> np.ndarray:
    return abs(spectra(transform, windows(transform, samples.astype(float))))


def convolve(x: np.ndarray, weight: np.ndarray, dilation: int) -> np.ndarray:
    """(frames, ins, bins) by (outs, ins, taps), with zeros beyond the bins."""
    bins, taps = x.shape[2], weight.shape[2]
    padded = np.pad(x, ((0, 0), (0, 0), (taps // 2 * dilation,) * 2))
    return np.sum([weight[..., t] @ padded[..., t * dilation :][..., :bins] for t in range(taps)], 0)


def rms_norm(x: np.ndarray) -> np.ndarray:
    return x / np.sqrt(np.mean(x**2, 1, keepdims=True) + RMS_EPSILON)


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
    x = frames.astype(float)
    total = x.sum(1, keepdims=True) + LEVEL_FLOOR * x.shape[1]
    rms = np.sqrt(np.mean(x**2, 1, keepdims=True) + LEVEL_FLOOR**2)
    views = np.stack([x, np.log1p(model.alpha * x), x / total, x / rms], 1)
    return convolve(scaled(views, model.views), model.stem, 1) + model.stem_bias[:, None]


def block(model: Folded, index: int, x: np.ndarray) -> np.ndarray:
    weights = model.blocks[index]
    if isinstance(weights, LowRank):
        z = convolve(rms_norm(x), weights.b, weights.dilation)
        z = rms_norm(z) if model.config.inner_norm else z
        y = silu(convolve(z, weights.a, 1) + weights.bias[:, None])
    else:
        y = scaled(silu(convolve(x, weights.conv, weights.dilation)), weights.norm)
    return y + model.config.residual * x


def heads(model: Folded, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    logits = model.pitch @ x
    posterior = softmax(logits)
    summary = [x.mean(2), np.einsum("ncb,nb->nc", x, posterior), (posterior**2).sum(1)[:, None]]
    hidden = np.maximum(np.hstack(summary) @ model.hidden.T + model.hidden_bias, 0)
    return logits, hidden @ model.voicing + model.voicing_bias


def network(model: Folded, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pitch logits (n, bins) and voicing logits (n,)."""
    x = stem(model, frames)
    for index in range(len(model.blocks)):
        x = block(model, index, x)
    return heads(model, x)


def relative_error(found: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """For each frame, the largest difference over the largest expected magnitude."""
    error = abs(found - expected).max(-1) / np.maximum(abs(expected).max(-1), 1e-30)
    return np.nan_to_num(error, nan=np.inf)
