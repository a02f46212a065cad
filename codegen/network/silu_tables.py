"""SiLU as a piecewise linear or polynomial function, for the kernels that look it up."""

import numpy as np

from ..model.reference import silu

TABLE_BITS = 9
TABLE_REACH = 12  # beyond this, SiLU is within 1e-4 of ReLU
STEPS_PER_UNIT = 2**TABLE_BITS / (2 * TABLE_REACH)
SILU_DEGREES = {"float": 3, "int16": 2, "int8": 1}  # errors of 5e-6, 3e-5 and 2e-3: below what each rounds
SLOPE_BITS = 14  # of a packed line, after the point
INTERCEPT_BITS = 27  # the same, in steps of the table


def silu_lines(slope_step: float = 2.0**-30) -> tuple[np.ndarray, np.ndarray]:
    """The slope, in whole `slope_step`s, and the intercept on each step. The outermost lines are ReLU's."""
    edges = np.arange(2**TABLE_BITS) / STEPS_PER_UNIT - TABLE_REACH
    left, middle, right = (silu(edges + share / STEPS_PER_UNIT) for share in (0, 0.5, 1))
    slopes = np.rint((right - left) * STEPS_PER_UNIT / slope_step) * slope_step
    # Each line passes through the mean of SiLU on its step, so that its errors average to zero.
    intercepts = (left + 4 * middle + right) / 6 - slopes * (edges + 0.5 / STEPS_PER_UNIT)
    slopes[[0, -1]], intercepts[[0, -1]] = (0, 1), 0
    return slopes, intercepts


def silu_bends() -> np.ndarray:
    """For expand_silu: the second differences of the lower half of the lines, as slope and height.

    A line is the word height * 2^16 + slope. Its mirror image has that height, and 1 less that slope.
    """
    slopes, intercepts = (half[: len(half) // 2] for half in silu_lines(2.0**-SLOPE_BITS))
    heights = (intercepts * STEPS_PER_UNIT * 2**INTERCEPT_BITS - 2**SLOPE_BITS / 2) / 2**16
    halves = np.rint([slopes * 2**SLOPE_BITS, heights]).T
    return np.diff(halves, 2, 0, prepend=np.zeros((2, 2))).astype(np.int8)


def float_lines() -> np.ndarray:
    """For linear_silu: slopes and intercepts against a position that runs from 0 to 1 over the table."""
    slopes, intercepts = silu_lines()
    return np.stack([slopes * 2 * TABLE_REACH, intercepts - slopes * TABLE_REACH]).round(9) + 0.0


def silu_pieces(degree: int) -> np.ndarray:
    """For add_polynomial_dip: SiLU less ReLU on each piece, through Chebyshev nodes, highest power first."""
    edges = 2.0 ** (np.arange(33) // 8) * (1 + np.arange(33) % 8 / 8) - 1
    spread = (np.polynomial.chebyshev.chebpts1(degree + 1) + 1) / 2
    fits = [np.polyfit(at, silu(-at), degree) for at in edges[:-1, None] + np.outer(np.diff(edges), spread)]
    return np.roll(fits, -8, 0).T.round(10) + 0.0  # the bits of 1.0 number piece 24
