"""The constant tables of the front end."""

import numpy as np

from .kernel import WIDEST_VECTOR
from .part import Table, tables_of
from .transform import Transform, bands, kernel_matrix

SCALAR, VECTOR = "FRCN_LANES == 1", "FRCN_LANES > 1"


def fft_shape(transform: Transform) -> tuple[int, int]:
    """The rows and columns of the complex FFT, with no more columns than rows."""
    bits = transform.fft_size.bit_length() - 2
    return 1 << (bits - bits // 2), 1 << bits // 2


def spectrum_length(transform: Transform) -> int:
    """The lines of the spectrum that a band, or the last vector of one, can reach."""
    reach = WIDEST_VECTOR * (len(kernel_matrix(transform)) // WIDEST_VECTOR + 2)
    return min(reach, transform.fft_size // 2)


def roots(turns: np.ndarray) -> np.ndarray:
    # Rounding first keeps the last bit of a platform's sine out of the generated text.
    angle = -2 * np.pi * turns.ravel()
    return (np.round([np.cos(angle), np.sin(angle)], 12) + 0.0).astype(np.float32)


def turn_tables(transform: Transform) -> tuple[Table, ...]:
    """To save flash, a root is the product of two, or on a scalar core comes from a quarter of a cosine."""
    rows, columns = fft_shape(transform)
    scalar = {"quarter_cosine": roots(np.arange(transform.fft_size // 4 + 1) / transform.fft_size)[0]}
    turns = np.outer(np.arange(rows), np.arange(columns)) / (rows * columns)
    vector = {
        "twiddles_coarse": roots(turns[::8]),
        "twiddles_fine": roots(turns[:8]),
        "untangle_coarse": roots(np.arange(0, spectrum_length(transform), 16) / transform.fft_size),
        "untangle_fine": roots(np.arange(16) / transform.fft_size),
    }
    return tables_of(scalar, SCALAR, hot=True) + tables_of(vector, VECTOR)


def band_weights(transform: Transform, imaginary: bool) -> np.ndarray:
    """Alternating signs rotate the centre of the frame to sample 0."""
    weights = [
        (b.imaginary if imaginary else b.weights) * (-1) ** np.arange(b.start, b.start + len(b.weights))
        for b in bands(transform)
    ]
    return np.concatenate([*weights, np.zeros(WIDEST_VECTOR)]).astype(np.int16)


def frontend_tables(transform: Transform) -> tuple[Table, ...]:
    rows, _ = fft_shape(transform)
    kernels, spare = bands(transform), -transform.bins % WIDEST_VECTOR
    reversed_rows = [int(f"{row:0{rows.bit_length() - 1}b}"[::-1], 2) for row in range(rows)]
    arrays = {
        "fft_roots": roots(np.arange(rows * 3 // 4) / rows),
        "fft_reversed": np.array(reversed_rows, np.uint8),
        "band_spans": np.array([(b.start, len(b.weights)) for b in kernels] + [(0, 0)] * spare, np.uint16),
        "band_scales": np.array([b.scale / 2 for b in kernels] + [0] * spare, np.float32),
        "band_weights": band_weights(transform, imaginary=False),
    }
    if not transform.centred:
        arrays["band_imaginary"] = band_weights(transform, imaginary=True)
    return tables_of(arrays) + turn_tables(transform)
