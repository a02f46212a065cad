"""The stream's part of the library: all that lies between the samples and the network."""

from collections.abc import Sequence

from . import tables
from .config import LEVEL_FLOOR
from .kernel import Kernel
from .part import Part
from .transform import RATE, Transform


def stream_part(transform: Transform, kernels: Sequence[Kernel]) -> Part:
    rows, columns = tables.fft_shape(transform)
    constants = {
        "RATE": RATE,
        "HOP": transform.hop,
        "WINDOW": transform.window,
        "AHEAD": transform.ahead,
        "CENTRED": int(transform.centred),
        "BINS": transform.bins,
        "ROW": transform.row,
        "BINS_PER_OCTAVE": transform.bins_per_octave,
        "LOWEST_HZ": transform.fmin,
        "HIGHEST_HZ": round(float(transform.hz(transform.bins - 1)), 3),
        "FFT_ROWS": rows,
        "FFT_COLUMNS": columns,
        "SPECTRUM": tables.spectrum_length(transform),
        "LOWPASS_REACH": tables.LOWPASS_REACH,
        "LEVEL_FLOOR": LEVEL_FLOOR,
    }
    kept_words = transform.window + transform.row + 110
    return Part(constants, tables.frontend_tables(transform), kept_words, 4 * (rows * columns + 32))
