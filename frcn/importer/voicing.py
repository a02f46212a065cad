"""A voicing head for a network that has none: a frame is voiced if its pitch posterior is sharp.

How sharp that is depends on how the network was trained, so the threshold is fitted, on made sounds.
"""

from dataclasses import dataclass

import numpy as np

from ..codegen.model.config import Config
from ..codegen.model.reference import sigmoid, softmax
from ..codegen.model.transform import RATE, Transform, spectra

EXAMPLES = 200  # of tones, and of noises
SLOPES = np.geomspace(1, 8, 7)  # of the logit against the log of the energy
COMMON_HZ = (80, 800)  # which any network is likely to have heard


def made_noise(rng: np.random.Generator, count: int) -> np.ndarray:
    """From rumble to hiss, at a level of 1."""
    hz = np.fft.rfftfreq(count, 1 / RATE)
    noise = np.fft.irfft(np.fft.rfft(rng.normal(size=count)) * (hz + 100) ** rng.uniform(-1.5, 0.5), count)
    return noise / noise.std()


def made_tone(rng: np.random.Generator, transform: Transform) -> np.ndarray:
    """A gliding tone with uneven harmonics, in noise."""
    low, high = np.clip(COMMON_HZ, transform.fmin, transform.hz(transform.bins - 1))
    seconds = (np.arange(transform.window) - transform.window / 2) / RATE
    hz = low * (high / low) ** rng.random()
    phase = 2 * np.pi * np.cumsum(hz * 2 ** (rng.normal(0, 2) * seconds)) / RATE
    numbers = np.arange(1, max(2, min(20, 0.4 * RATE // hz)))
    sizes = rng.uniform(0.2, 1, len(numbers)) * numbers ** rng.uniform(-2, -0.5)
    tone = sizes @ np.sin(np.outer(numbers, phase) + rng.uniform(0, 7, (len(numbers), 1)))
    return tone / tone.std() + 10 ** rng.uniform(-1.5, 0) * made_noise(rng, transform.window)


def made_frames(transform: Transform) -> tuple[np.ndarray, np.ndarray]:
    """Frames from -50 to -15 dBFS, and whether each is voiced."""
    rng = np.random.default_rng(0)
    voiced = np.arange(2 * EXAMPLES) < EXAMPLES
    sounds = [made_tone(rng, transform) if each else made_noise(rng, transform.window) for each in voiced]
    levels = 10 ** rng.uniform(-2.5, -0.75, (len(voiced), 1))
    return abs(spectra(transform, np.array(sounds) * levels)), voiced


def energies(logits: np.ndarray) -> np.ndarray:
    """The sum of the squared posterior: 1 for a single bin, and 1 / bins for no opinion."""
    return (softmax(logits) ** 2).sum(1)


@dataclass(frozen=True)
class Rule:
    """The voicing logit is slope * log(energy / threshold)."""

    slope: float
    threshold: float

    def logits(self, energy: np.ndarray) -> np.ndarray:
        return self.slope * np.log(energy / self.threshold)

    def tensors(self, config: Config) -> dict[str, np.ndarray]:
        """The voicing head that follows the rule piecewise linearly, with a knot for each hidden unit."""
        knots = np.geomspace(1 / config.transform.bins, 1, config.voicing_units + 1)
        hidden = np.zeros((config.voicing_units, config.voicing_inputs))
        hidden[:, -1] = -1 / knots[1:]
        units = np.maximum(1 + np.outer(knots[:-1], hidden[:, -1]), 0)
        bias = self.logits(knots[-1:])
        return {
            "voicing.hidden.weight": hidden,
            "voicing.hidden.bias": np.ones(config.voicing_units),
            "voicing.out.weight": np.linalg.solve(units, self.logits(knots[:-1]) - bias)[None],
            "voicing.out.bias": bias,
        }


def fit_rule(energy: np.ndarray, voiced: np.ndarray) -> Rule:
    """Logistic regression, over a grid."""

    def loss(rule: Rule) -> float:
        return -np.log(1e-3 + sigmoid(np.where(voiced, 1, -1) * rule.logits(energy))).sum()

    thresholds = np.geomspace(energy.min(), energy.max(), 100)
    return min((Rule(slope, threshold) for slope in SLOPES for threshold in thresholds), key=loss)
