"""The decoder's part of the library."""

from .checkpoint import Checkpoint
from .decoding import decoder_constants, decoder_tables
from .part import Part, tables_of
from .refiner import refiner_tables


def decoder_part(checkpoint: Checkpoint) -> Part:
    row = checkpoint.config.transform.row
    constants = decoder_constants(checkpoint.decoding, checkpoint.refiner is not None)
    arrays = decoder_tables(checkpoint.decoding)
    if checkpoint.refiner:
        arrays |= refiner_tables(checkpoint.refiner)
    kept_words = row * int(constants["EVIDENCE_ROWS"] + 1) + 5 * int(constants["MAX_LAG"]) + 90
    return Part(constants, tables_of(arrays), kept_words, 2 * row + 32)
