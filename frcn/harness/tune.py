"""The search for a board's kernel shape: first the register block, then the depth of unrolling."""

import dataclasses
import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..codegen.base.files import write_if_changed
from ..codegen.board import TUNING_FORMAT, Board
from ..codegen.network.convolution import output_groups
from ..codegen.network.isa import UNROLLS, Kernel, reshaped
from ..models import open_model
from ..native.targets import best_target
from .bench import bench, emulated
from .build import Cell, make
from .failures import BuildError, FirmwareError, NumericalError
from .links.connect import Where
from .size import measure

MOST_BLOCKS = 6
WORTH_MORE_CODE = 0.03  # deeper unrolling has to gain this much


@dataclass(frozen=True)
class Trial:
    shape: str
    cost: float | None = None
    unit: str = ""
    code_bytes: int = 0
    discarded: str = ""

    def __str__(self) -> str:
        outcome = f"{self.cost:,.1f} {self.unit}, {self.code_bytes:,} bytes of code" if self.cost else ""
        return f"{self.shape:16}{outcome or 'discarded: ' + self.discarded}"


def shape_of(kernel: Kernel) -> str:
    return f"{kernel.mr},{kernel.nr},{kernel.unroll}"


def register_blocks(kernel: Kernel, outs: int) -> list[tuple[int, int]]:
    """The present block, and those with the most multiply-adds for each load that fit in the registers."""
    heights = {output_groups(outs, most)[0].size for most in range(1, min(outs, 32) + 1)}
    fitting = [(m, n) for m in heights for n in range(1, 7) if kernel.facts.holds(kernel.arith, m, n)]
    fitting.sort(key=lambda block: (-block[0] * block[1] / sum(block), block))
    return list(dict.fromkeys([(kernel.mr, kernel.nr), *fitting]))[:MOST_BLOCKS]


def try_shape(cell: Cell, shape: str, where: Where, allow_drift: bool) -> Trial:
    try:
        build = make(dataclasses.replace(cell, shape=shape))
        try:
            code = measure(build, None, "").flash["code"]
            if where.emulate:
                cycles = emulated(build, where, True, ("network",)).stages["network"]["estimated_cycles"]
                return Trial(shape, cycles, "estimated cycles", code)
            return Trial(
                shape, bench(build, where, None, allow_drift).stages["network"]["median_us"], "us", code
            )
        finally:
            shutil.rmtree(build.folder)
    except (BuildError, NumericalError, FirmwareError) as error:
        return Trial(shape, discarded=str(error))


def store(board: Board, winner: Kernel) -> None:
    others = [k for k in board.tuning().kernel if (k.isa, k.arith) != (winner.isa, winner.arith)]
    entries = "".join(
        f'    {{ isa = "{k.isa}", arith = "{k.arith}", mr = {k.mr}, nr = {k.nr}, unroll = "{k.unroll}" }},\n'
        for k in sorted([*others, winner], key=lambda k: (k.isa, k.arith))
    )
    write_if_changed(
        board.tuning_file, f"# Written by frcn tune.\nformat = {TUNING_FORMAT}\nkernel = [\n{entries}]\n"
    )


def tune(
    cell: Cell, where: Where, shapes: Sequence[str], allow_drift: bool, report: Callable[[Trial], None]
) -> tuple[Kernel, list[Trial]]:
    """The best of `shapes`, or of a search if there are none. Only a shape that passes the gate can win."""
    kernels, config = cell.board.kernels(cell.options.arith), open_model(cell.model).config
    present = next(k for k in kernels if cell.board.facts.family != "host" or k.isa == best_target().isa)
    trials: dict[str, Trial] = {}

    def costs(candidates: Sequence[str]) -> dict[str, float]:
        for shape in [shape_of(reshaped(present, text)) for text in candidates]:
            if shape not in trials:
                trials[shape] = try_shape(cell, shape, where, allow_drift)
                report(trials[shape])
        passed = {shape: trial.cost for shape, trial in trials.items() if trial.cost}
        if not passed:
            raise NumericalError(f"no candidate passed; the first: {next(iter(trials.values())).discarded}")
        return passed

    blocks = register_blocks(present, config.rank if config.lowrank else config.channels)
    found = costs(shapes or [f"{mr},{nr},channels" for mr, nr in blocks])
    best = min(found, key=found.__getitem__)
    if not shapes:
        depths = [f"{best.rpartition(',')[0]},{unroll}" for unroll in UNROLLS]
        found = {shape: cost for shape, cost in costs(depths).items() if shape in depths}
        best = next(
            s for s in depths if s in found and found[s] <= (1 + WORTH_MORE_CODE) * min(found.values())
        )
    return reshaped(present, best), list(trials.values())
