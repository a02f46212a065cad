"""What the network must give, by stage and as a whole: the reference of frcn_self_test_network.c."""

import numpy as np

from .digests import Expectations, significant
from .golden import Golden
from .part import Part, tables_of

SAMPLED_EVERY = 16  # bins
ERROR_MARGIN = 1


def tolerance(outputs: np.ndarray, errors: np.ndarray) -> float:
    """The largest error allowed, as a share of a frame's largest output."""
    return significant(2 * ERROR_MARGIN * (errors.max(1) / abs(outputs).max(1).clip(1e-30)).max(), 2)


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


def expect_network(golden: Golden, frames: np.ndarray, expected: Expectations) -> Part:
    return expect_whole_network(golden, frames)
