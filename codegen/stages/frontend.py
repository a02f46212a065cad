"""The front end's part of the library: the tables of its scalar and its vector code."""

from collections.abc import Sequence

import numpy as np

from ..base.vectors import WIDEST_VECTOR
from ..model.transform import Transform, bands, kernel_matrix
from .part import Part, tables_of

SCALAR, VECTOR = "FRCN_LANES == 1", "FRCN_LANES > 1"
SCALE_STEPS = 65535


def fft_shape(transform: Transform) -> tuple[int, int]:
    """The rows and columns of the complex FFT, with no more columns than rows."""
    bits = transform.fft_size.bit_length() - 2
    return 1 << (bits - bits // 2), 1 << bits // 2


def spectrum_length(transform: Transform) -> int:
    """The lines of the spectrum that a band, or the last vector of one, can reach."""
    reach = WIDEST_VECTOR * (len(kernel_matrix(transform)) // WIDEST_VECTOR + 2)
    return min(reach, transform.fft_size // 2)


def as_floats(values: np.ndarray) -> np.ndarray:
    # Rounding first keeps the last bit of a platform's sine out of the generated text.
    return (np.round(values, 12) + 0.0).astype(np.float32)


def roots(turns: np.ndarray) -> np.ndarray:
    angle = -2 * np.pi * turns.ravel()
    return as_floats(np.array([np.cos(angle), np.sin(angle)]))


def band_weights(transform: Transform) -> np.ndarray:
    """A row of one part, or two if complex, for each. Alternating signs rotate the centre to sample 0."""
    parts = [
        np.column_stack([b.weights] if b.imaginary is None else [b.weights, b.imaginary])
        * (-1) ** np.arange(b.start, b.start + len(b.weights))[:, None]
        for b in bands(transform)
    ]
    return np.concatenate(parts).astype(np.int16)


def band_scales(transform: Transform) -> np.ndarray:
    """The C computes twice the spectrum."""
    return np.array([band.scale / 2 for band in bands(transform)])


def scalar_part(transform: Transform) -> Part:
    """Small tables for a microcontroller's flash: each root of unity comes from the one before it."""
    starts, lengths = np.array([(band.start, len(band.weights)) for band in bands(transform)]).T
    # A band starts this far before the end of the band below.
    spans = np.c_[np.r_[0, (starts + lengths)[:-1]] - starts, lengths]
    scales = band_scales(transform)
    step = max(np.ptp(scales), 1e-3 * scales.max()) / SCALE_STEPS
    terms = band_weights(transform).ravel()
    bits = 8 if abs(terms).max() < 128 else 16
    angles = -2 * np.pi / 2 ** np.arange(transform.fft_size.bit_length())
    arrays = {
        "root_steps": as_floats(np.c_[-2 * np.sin(angles / 2) ** 2, np.sin(angles)]),
        "band_steps": spans.astype(np.uint8 if 0 <= spans.min() <= spans.max() < 256 else np.int16),
        "band_gains": np.rint((scales - scales.min()) / step).astype(np.uint16),
        "band_terms": terms.astype(f"int{bits}"),
    }
    constants = {
        "BAND_WEIGHT_BITS": bits,
        "LEAST_BAND_SCALE": float(scales.min()),
        "BAND_SCALE_STEP": float(step),
    }
    return Part(constants, tables_of(arrays, SCALAR), work_words=transform.fft_size + transform.window)


def vector_part(transform: Transform) -> Part:
    """To keep the tables small, a root is the product of two."""
    rows, columns = fft_shape(transform)
    turns = np.outer(np.arange(rows), np.arange(columns)) / (rows * columns)
    spare = -transform.bins % WIDEST_VECTOR
    spans = [(band.start, len(band.weights)) for band in bands(transform)]
    reversed_rows = [int(f"{row:0{rows.bit_length() - 1}b}"[::-1], 2) for row in range(rows)]
    arrays = {
        "fft_roots": roots(np.arange(rows * 3 // 4) / rows),
        "fft_reversed": np.array(reversed_rows, np.uint8),
        "twiddles_coarse": roots(turns[::8]),
        "twiddles_fine": roots(turns[:8]),
        "untangle_coarse": roots(np.arange(0, spectrum_length(transform), 16) / transform.fft_size),
        "untangle_fine": roots(np.arange(16) / transform.fft_size),
        "band_spans": np.array(spans + [(0, 0)] * spare, np.uint16),
        "band_scales": np.pad(band_scales(transform), (0, spare)).astype(np.float32),
        "band_weights": np.pad(band_weights(transform).T, ((0, 0), (0, WIDEST_VECTOR))),
    }
    constants = {"FFT_ROWS": rows, "FFT_COLUMNS": columns, "SPECTRUM": spectrum_length(transform)}
    return Part(constants, tables_of(arrays, VECTOR), work_words=4 * (rows * columns + 32))


def frontend_parts(transform: Transform, lanes: Sequence[int]) -> list[Part]:
    scalar = [scalar_part(transform)] if min(lanes) == 1 else []
    return scalar + ([vector_part(transform)] if max(lanes) > 1 else [])
