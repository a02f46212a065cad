"""The network's part of the library: its weights and its kernels."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np

from ..model.config import VIEWS
from ..model.fold import Folded
from ..model.quantize import LARGEST
from ..render import render
from ..stages.part import Part, Stored, Table
from . import fixed_point, silu_tables
from .isa import Kernel
from .layers import DIGEST_FACTOR, Stages
from .plan import Plan
from .weights import prepare

NETWORK_FILES = ("frcn_kernel.h", "frcn_weights.h", "frcn_weights.c", "frcn_network.c")


def as_held(array: np.ndarray) -> np.ndarray:
    return array.astype(np.float32) if array.dtype.kind == "f" else array


def identity(arrays: Sequence[np.ndarray]) -> Hashable:
    return tuple((held.dtype, held.shape, held.tobytes()) for held in map(as_held, arrays))


def block_arrays(plan: Plan) -> list[np.ndarray]:
    return [array for block in plan.weights.blocks for array in block.fields.values()]


def ranges(plan: Plan) -> np.ndarray:
    """frcn_ranges. A block's last range ends at the span, and zeros follow it."""
    variants, by_block = plan.dilated.variants, [plan.dilated.calls[d] for d in plan.config.dilations]
    table = np.zeros((len(by_block), max(map(len, by_block)), 5), np.uint16)
    for rows, calls in zip(table, by_block, strict=True):
        for row, call in zip(rows, calls, strict=False):
            row[:] = (
                call.bins.start,
                call.bins.stop,
                call.taps.start,
                call.taps.stop,
                variants.index(call.variant),
            )
    return table


class NetworkCode(Stages):
    def __init__(self, model: Folded, width: str, kernels: Sequence[Kernel]) -> None:
        super().__init__(model, width, kernels[0].arith)
        self.plans = [Plan(model.config, prepare(model, width, kernel), kernel) for kernel in kernels]

    def distinct(self, arrays_of: Callable[[Plan], Sequence[np.ndarray]]) -> list[tuple[str, Plan]]:
        """One plan for each value that the kernels give to some arrays, and when it is theirs."""
        sharing: dict[Hashable, list[Plan]] = {}
        for plan in self.plans:
            sharing.setdefault(identity(arrays_of(plan)), []).append(plan)
        if len(sharing) == 1:
            return [("", self.plans[0])]
        return [
            (" || ".join(f"defined({p.kernel.macro})" for p in same), same[0]) for same in sharing.values()
        ]

    def tables(self, name: str) -> list[Table]:
        def array_of(plan: Plan) -> list[np.ndarray]:
            return [arrays[name] for arrays in (plan.weights.arrays, plan.weights.lookups) if name in arrays]

        return [
            Table(name, array, when, hot=name in plan.weights.lookups)
            for when, plan in self.distinct(array_of)
            for array in array_of(plan)
        ]

    def part(self) -> Part:
        config = self.model.config
        constants = {
            "CHANNELS": config.channels,
            "BLOCKS": len(config.dilations),
            "INTEGER": int(self.arith != "float"),
            "LARGEST_ACTIVATION": LARGEST.get(self.arith, 1),
        }
        names = dict.fromkeys(name for p in self.plans for name in (*p.weights.arrays, *p.weights.lookups))
        stored = [
            Stored(name, b"".join(as_held(array).tobytes() for array in arrays_of(plan)), when)
            for name, arrays_of in (("blocks", block_arrays), ("ranges", lambda plan: [ranges(plan)]))
            for when, plan in self.distinct(arrays_of)
        ]
        tables = tuple(table for name in names for table in self.tables(name))
        return Part(constants, tables, work_words=max(p.words for p in self.plans), stored=tuple(stored))

    def files(self, banner: str) -> dict[str, str]:
        values = {
            "banner": banner,
            "config": self.model.config,
            "plans": self.plans,
            "blocks": [(when, plan.weights.blocks) for when, plan in self.distinct(block_arrays)],
            "ranges": [(when, ranges(plan)) for when, plan in self.distinct(lambda plan: [ranges(plan)])],
            "views": VIEWS,
            "fixed_point": fixed_point,
            "silu_tables": silu_tables,
            "digest_factor": DIGEST_FACTOR,
        }
        return {name: render(name, **values) for name in NETWORK_FILES}
