"""The self-test's share of a generated folder: what it must find, and the checksum of every table."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..model.checkpoint import GOLDEN_FRAMES
from ..stages.part import Part, Stored, Table, tables_of
from .digests import HASH_FACTOR, Expectations, hash_of
from .golden import Golden
from .network_checks import expect_network
from .note_checks import expect_notes
from .stage_checks import expect_pitch_stages, expect_signal_stages, features
from .stream_checks import expect_streams


class Checksum(NamedTuple):
    """Of the tables that one preprocessor condition admits."""

    when: str
    names: list[str]
    hash: int


def self_test_part(golden: Golden) -> Part:
    """The calls stand in the order of those in frcn_self_test."""
    transform, expected = golden.checkpoint.config.transform, Expectations()
    parts = [
        expect_signal_stages(transform, expected),
        expect_network(golden, features(transform), expected),
        expect_pitch_stages(golden.checkpoint, expected),
        expect_notes(transform, expected),
        expect_streams(golden, expected),
    ]
    arrays = {
        "expected_sums": np.array(expected.sums),
        "expected_hashes": np.array(expected.hashes or [0], np.uint32),
    }
    constants = {name: value for part in parts for name, value in part.constants.items()}
    return Part(
        constants | {"GOLDEN_SAMPLES": GOLDEN_FRAMES * transform.hop, "HASH_FACTOR": HASH_FACTOR},
        (*(table for part in parts for table in part.tables), *tables_of(arrays)),
        work_words=max(part.work_words for part in parts),
    )


def in_memory(table: Table) -> Stored:
    held = np.dtype(np.float32) if table.values.dtype.kind == "f" else table.values.dtype
    return Stored(table.name, table.values.astype(held.newbyteorder("<")).tobytes(), table.when)


def checksums(parts: Sequence[Part]) -> list[Checksum]:
    groups: dict[str, list[Stored]] = {}
    for part in parts:
        for stored in (*map(in_memory, part.tables), *part.stored):
            groups.setdefault(stored.when, []).append(stored)
    return [
        Checksum(when, [stored.name for stored in group], hash_of(b"".join(stored.data for stored in group)))
        for when, group in groups.items()
    ]
