"""The decoder's part of the library."""

from ..model.checkpoint import Checkpoint
from .decoder import decoder_constants, decoder_tables
from .memory import CUES, harmonic_offsets, memory_constants
from .part import Part, tables_of
from .refiner import REACH, cells_of, refiner_tables

SMALL_MEMBERS = 32  # words; the C asserts that they fit
EDGE = 16  # zeros on either side of a row that is filtered


def decoder_part(checkpoint: Checkpoint) -> Part:
    transform, decoding = checkpoint.config.transform, checkpoint.decoding
    cells = cells_of(checkpoint.refiner)
    constants = decoder_constants(decoding, checkpoint.refiner is not None, cells)
    constants |= memory_constants(transform, decoding.prior) | {"DECODER_EDGE": EDGE}
    remembers = int(constants["REMEMBERS"])
    arrays = decoder_tables(decoding)
    if remembers:
        arrays["harmonic_offsets"] = harmonic_offsets(transform)
    if checkpoint.refiner:
        arrays |= refiner_tables(checkpoint.refiner)
    rows = int(constants["EVIDENCE_ROWS"]) + 1 + remembers
    readings = (REACH + 1 + int(constants["MAX_LAG"])) * (5 + remembers * (1 + CUES))
    kept_words = rows * transform.row + readings + cells + SMALL_MEMBERS
    constants["DECODER_BYTES"] = 4 * kept_words
    work_words = transform.row + max(transform.row + 2 * EDGE, int(constants["MEMORY_LAST_OFFSET"]))
    return Part(constants, tables_of(arrays), kept_words, work_words)
