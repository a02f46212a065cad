"""What the network must give, by stage and as a whole: the reference of frcn_self_test_network.c."""

import math

import numpy as np

from ..model import reference
from ..model.config import Config
from ..model.fold import FullRank
from ..model.quantize import LARGEST
from ..stages.part import Part, tables_of
from .digests import Expectations, disturbed, rms, significant
from .golden import Golden
from .probes import divided, made_up_frames, scrambled
from .tolerances import BLOCK_DISTURBANCES, FLOAT_ERROR, STAGE_ERRORS

SAMPLED_EVERY = 32  # bins
STEM_LEVELS = (0.002, 1)
HEAD_TRIALS = 3


def tolerance(outputs: np.ndarray, errors: np.ndarray) -> float:
    """The largest error allowed, as a share of a frame's largest output."""
    return significant(2 * (errors.max(1) / abs(outputs).max(1).clip(1e-30)).max(), 2)


def expect_whole_network(golden: Golden, frames: np.ndarray) -> Part:
    """Each row: the peak's bin, the size of the outputs, the voicing, and logits in step with the peak."""
    outputs, errors = golden.outputs_and_errors(frames)
    rows = np.zeros((len(frames), 3 + -(-frames.shape[1] // SAMPLED_EVERY)))
    for row, output in zip(rows, outputs, strict=True):
        peak = output[:-1].argmax()
        values = [
            peak,
            max(abs(output).max(), 1e-30),
            output[-1],
            *output[peak % SAMPLED_EVERY : -1 : SAMPLED_EVERY],
        ]
        row[: len(values)] = [significant(value, 6) for value in values]
    constants = {"TOLERANCE": tolerance(outputs, errors), "TEST_SAMPLED_EVERY": SAMPLED_EVERY}
    return Part(constants, tables_of({"expected_outputs": rows}))


def made_up_x(config: Config, index: int, base: float) -> np.ndarray:
    """Every bin has the same few sizes, in another order and at one of four gains."""
    bins, channels = config.transform.bins, config.channels
    keys = (index * bins + np.arange(bins)) * (channels + 1)
    choice = scrambled(keys) & 0xFFFF
    channel = np.arange(channels)[:, None]
    signs = np.where(scrambled(keys + 1 + channel) < -8192, -1, 1)
    return (signs * (base + (channel + choice // 4) % channels % 4) * (1 + choice % 4) / 4)[None]


def base_far_from_ties(golden: Golden) -> float:
    """So that every build rounds every activation of `made_up_x` to the same int8."""

    def nearest_tie(base: float) -> float:
        return abs(golden.stages.steps(made_up_x(golden.model.config, 0, base)) % 1 - 0.5).min()

    return (
        max((1 + step / 64 for step in range(64)), key=nearest_tie) if golden.options.arith == "int8" else 1.0
    )


def activation_bound(golden: Golden) -> int:
    """After a norm, a bin's activations are no longer, as a vector, than full scale."""
    config = golden.model.config
    return int(LARGEST.get(golden.options.arith, 0) / (math.sqrt(config.channels) if config.lowrank else 1))


def made_up_activations(golden: Golden) -> np.ndarray:
    """Every eighth bin has a single channel, at full scale."""
    channel, bin_ = np.indices((golden.model.config.channels, golden.model.config.transform.bins))
    whole = scrambled(bin_ * len(channel) + channel)
    alone = np.where(whole < 0, -1, 1) * LARGEST[golden.options.arith] * (channel == bin_ // 8 % len(channel))
    return np.where(bin_ % 8, divided(whole * activation_bound(golden), 32768), alone)


def fine_error(golden: Golden) -> float:
    """Of a stage that is no coarser in int8 than in int16."""
    return min(STAGE_ERRORS[golden.options.arith], STAGE_ERRORS["int16"])


def expect_block(golden: Golden, index: int, base: float, expected: Expectations) -> None:
    arith, block, stages = golden.options.arith, golden.model.blocks[index], golden.stages
    if arith != "float":
        expected.word(stages.digest(index, made_up_activations(golden)))
    x = made_up_x(golden.model.config, index, base)
    y = stages.block(index, x)
    error = STAGE_ERRORS[arith]
    if isinstance(block, FullRank):  # whose SiLU is never coarse, but has a gain after it
        error = fine_error(golden) * max(1, rms(block.norm.gain))
    trial = stages.block(index, next(disturbed(x, BLOCK_DISTURBANCES[arith] * x)))
    expected.floats(y, error + FLOAT_ERROR * rms(y), [trial])


def expect_heads(golden: Golden, x: np.ndarray, expected: Expectations) -> None:
    def outputs(x: np.ndarray) -> np.ndarray:
        """Weighted so that no one of the three hides the errors of another."""
        logits, voicing = golden.stages.heads(x)
        return np.c_[logits, 64 * reference.softmax(logits), 16 * voicing]

    exact, size = outputs(x), fine_error(golden)
    expected.floats(exact, FLOAT_ERROR * rms(exact), map(outputs, disturbed(x, size, 2)))


def expect_network(golden: Golden, frames: np.ndarray, expected: Expectations) -> Part:
    config, base = golden.model.config, base_far_from_ties(golden)
    size = fine_error(golden)
    for level, frame in zip(STEM_LEVELS, made_up_frames(config.transform, len(STEM_LEVELS)), strict=True):
        x = golden.stages.stem(level * frame[None])
        expected.floats(x, size + FLOAT_ERROR * rms(x))
    for index in range(len(config.dilations)):
        expect_block(golden, index, base, expected)
    expect_heads(
        golden, np.concatenate([made_up_x(config, index, base) for index in range(HEAD_TRIALS)]), expected
    )
    whole = expect_whole_network(golden, frames)
    constants = {
        "TEST_QUIET": STEM_LEVELS[0],
        "TEST_BASE": base,
        "TEST_ACTIVATION": activation_bound(golden),
        "TEST_HEAD_TRIALS": HEAD_TRIALS,
    }
    return Part({**whole.constants, **constants}, whole.tables)
