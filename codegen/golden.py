"""What a build must reproduce."""

import numpy as np

from . import reference
from .checkpoint import GOLDEN_FRAMES, Checkpoint
from .decoding import Decoded
from .errors import InputError
from .fold import Folded, fold
from .kernel import TOLERANCES
from .refiner import PITCH_OFFSETS, neighbours
from .transform import HOP, RATE

FEATURE_TOLERANCE = 1e-4
CENTS_TOLERANCES = {"float": 0.1, "int16": 1.0, "int8": 25.0}
EMBEDDED = [3, 8, 13]  # the frames that go into an image
CLEAR_PEAK = 0.9
NEAR_TIE = 0.9  # if the peak changes bins, so do the five that are averaged
NEIGHBOURS_TIE = 0.99  # the refiner passes on a share of such a change in a neighbour


def probe_signal(seed: int, frames: int = GOLDEN_FRAMES) -> np.ndarray:
    """A fading harmonic glide in a little noise, on the grid of int16."""
    rng = np.random.default_rng(seed)
    count = frames * HOP
    hz = rng.uniform(90, 400) * 2 ** np.linspace(0, rng.uniform(-0.2, 0.2), count)
    phase = 2 * np.pi * np.cumsum(hz) / RATE
    tone = sum(rng.uniform(0.3, 1) / k * np.sin(k * phase + rng.uniform(0, 7)) for k in range(1, 12))
    samples = (tone * np.geomspace(0.3, 0.03, count) + rng.normal(0, 0.004, count)) * 32768
    return (np.rint(samples) / 32768).astype(np.float32)


def steady(track: Decoded) -> np.ndarray:
    """The frames whose pitch no rounding can move far."""
    around = neighbours(track.runner_up, PITCH_OFFSETS, max(PITCH_OFFSETS)).max(1)
    return (track.certainty > CLEAR_PEAK) & (track.runner_up < NEAR_TIE) & (around < NEIGHBOURS_TIE)


def verify(checkpoint: Checkpoint, width: str) -> None:
    """Refuse weights or settings that do not give the outputs which PyTorch stored beside them."""
    config, tensors = checkpoint.config, checkpoint.tensors_for(width)
    frames = reference.features(config.transform, tensors["golden.audio"])
    logits, voicing = reference.network(fold(config, tensors), tensors["golden.frames"])
    stored = np.c_[tensors["golden.logits"], tensors["golden.voicing"]]
    for name, error in (
        ("transform", reference.relative_error(frames, tensors["golden.frames"]).max()),
        ("network", reference.relative_error(np.c_[logits, voicing], stored).max()),
    ):
        if error > TOLERANCES["float"]:
            raise InputError(
                f"the checkpoint fails the golden gate: its {name} differs by {error:.2g} from the "
                "outputs that PyTorch stored in it, so it has been corrupted or edited"
            )


def golden_tables(checkpoint: Checkpoint, model: Folded, width: str) -> dict[str, np.ndarray]:
    """PyTorch's own outputs at fp32; otherwise the reference's on the dequantized weights."""
    tensors = checkpoint.tensors_for(width)
    frames, logits, voicing = (tensors[f"golden.{name}"] for name in ("frames", "logits", "voicing"))
    if width != "fp32":
        # Rounding keeps the last bits of a platform's BLAS out of the generated text.
        logits, voicing = (x.round(6) for x in reference.network(model.narrowed(width), frames))
    track = checkpoint.decode(frames, logits, voicing)
    return {
        "golden_audio": np.rint(tensors["golden.audio"] * 32768).clip(-32768, 32767).astype(np.int16),
        "golden_indices": np.array(EMBEDDED, np.uint8),
        "golden_frames": frames[EMBEDDED],
        "golden_logits": logits[EMBEDDED],
        "golden_voicing": voicing[EMBEDDED],
        "golden_hz": np.where(steady(track), track.frequency.round(4), 0)[EMBEDDED],
    }
