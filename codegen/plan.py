"""How one kernel shape runs the network: its buffers, its convolutions and their ranges of bins."""

from dataclasses import dataclass, replace
from itertools import groupby

from .config import VIEWS, Config
from .kernel import CHANNELS_PER_LANE, ISAS, Arith, Kernel
from .pack import Matrix, Order
from .weights import Weights, streams_weights

ALIGNMENT = 16  # words


def rounded_up(count: int, multiple: int) -> int:
    return -(-count // multiple) * multiple


@dataclass(frozen=True)
class Buffer:
    """Rows of 32-bit words over the bins, with room for zeros on both sides.

    Vector kernels keep a row's bins together. Scalar ones keep a bin's rows together, so that
    every channel is a short offset from one pointer. If `paired`, two bins share such a run word by
    word, so that one instruction loads both.
    """

    name: str
    rows: int
    row_step: int
    bin_step: int
    origin: int
    words: int
    paired: bool = False


@dataclass(frozen=True)
class Groups:
    """Outputs from `first` to `end`, `size` at a time."""

    first: int
    end: int
    size: int


@dataclass(frozen=True)
class Variant:
    """One function of a convolution. With `taps` unset, its callers pass taps and dilation."""

    name: str
    vectors: int
    dilation: int | None = None
    taps: range | None = None
    odd: bool = False  # for a paired source and odd dilations


@dataclass(frozen=True)
class Call:
    variant: Variant
    bins: range
    taps: range


@dataclass(frozen=True)
class Convolution:
    name: str
    operand: Arith
    source: Buffer
    order: Order
    groups: tuple[Groups, ...]
    calls: dict[int, tuple[Call, ...]]  # by dilation
    unroll_inputs: bool
    streams: bool
    squares: bool  # whether it sums the squares of its outputs, for the norm that follows
    excess: bool  # whether its activations may be raised, so that zeros add up to something

    @property
    def variants(self) -> list[Variant]:
        return list(dict.fromkeys(call.variant for calls in self.calls.values() for call in calls))

    @property
    def blocks(self) -> list[tuple[int, int]]:
        """Every register block in use, as outputs by vectors."""
        return sorted({(g.size, v.vectors) for g in self.groups for v in self.variants})

    @property
    def inputs(self) -> int:
        return -(-self.order.ins // CHANNELS_PER_LANE[self.operand])

    @property
    def out_step(self) -> int:
        """Words between the weights of neighbouring outputs: 2 where floats keep int16's order."""
        return self.order.per_lane // CHANNELS_PER_LANE[self.operand]

    @property
    def tap_step(self) -> int:
        return self.order.units * self.order.group * self.out_step

    @property
    def group_step(self) -> int:
        """Words from the weights of output 0 to those of a group that starts at output 1."""
        return self.order.taps * self.order.units if self.streams else self.out_step

    def input_offset(self, index: int) -> int:
        unit, within = divmod(index, self.out_step)
        return unit * self.order.group * self.out_step + within


def output_groups(outs: int, most: int, separate: bool) -> tuple[Groups, ...]:
    """Groups of nearly equal size. Equal ones share a loop unless they are to be `separate`."""
    count = -(-outs // most)
    sizes = [outs // count + (index < outs % count) for index in range(count)]
    runs = [(s, 1) for s in sizes] if separate else [(s, len(list(r))) for s, r in groupby(sizes)]
    groups: list[Groups] = []
    for size, repeats in runs:
        first = groups[-1].end if groups else 0
        groups.append(Groups(first, first + size * repeats, size))
    return tuple(groups)


def live_taps(bins: int, panel: range, taps: int, dilation: int) -> range:
    """The taps that reach a real bin from anywhere in `panel`."""
    offsets = [(tap - taps // 2) * dilation for tap in range(taps)]
    live = [t for t, by in enumerate(offsets) if panel.start + by < bins and panel.stop + by > 0]
    return range(live[0], live[-1] + 1)


class Plan:
    def __init__(self, config: Config, weights: Weights, kernel: Kernel) -> None:
        self.config, self.kernel, self.lanes = config, kernel, kernel.lanes
        self.panel = kernel.nr * self.lanes
        # Vector kernels end on a narrower panel. For scalar ones, a spare bin is cheaper than its code.
        self.span = rounded_up(config.transform.bins, self.lanes if self.lanes > 1 else self.panel)
        self.tabled = weights.table_shift is not None
        self.integer = kernel.arith != "float"
        # AVX-512 has the registers for a table of SiLU.
        self.pieced = config.lowrank and kernel.isa == "avx512"
        matrices = weights.blocks[0].matrices

        self.views, self.x = self.buffer("views", VIEWS), self.buffer("x", config.channels)
        # What the dilated convolution reads: x itself, or x in integers.
        packed = -(-config.channels // CHANNELS_PER_LANE[kernel.arith])
        paired = streams_weights(kernel, config.rank if config.lowrank else config.channels)
        self.u = replace(self.buffer("u", packed), paired=paired) if self.integer else self.x
        # What it writes, where that cannot be x.
        z_rows = config.rank if config.lowrank else 0 if self.integer else config.channels
        self.z = self.buffer("z", z_rows)

        dilations = sorted(set(config.dilations))
        self.stem = self.convolution("stem", "float", self.views, weights.stem, [1], self.tabled)
        name = "b" if config.lowrank else "conv"
        squares = config.lowrank and config.inner_norm and not self.tabled
        self.dilated = self.convolution(name, kernel.arith, self.u, matrices[name], dilations, squares)
        integer_a = self.integer and config.inner_norm and ISAS[kernel.isa].integer_a
        self.a_operand: Arith = "int16" if integer_a else "float"
        # A is part of a tail of its own, except on a scalar core without the SiLU table.
        self.a, self.tail_rows = None, 0
        self.wide_tail = self.pieced and not self.integer
        self.scaled_words = rounded_up(config.channels * (config.rank + 1), ALIGNMENT) * self.wide_tail
        if config.lowrank and self.lanes > 1 and not self.wide_tail:
            self.tail_rows = 2 if kernel.isa == "neon" and config.channels % 2 == 0 else 1
        elif config.lowrank and self.lanes == 1 and not self.tabled:
            self.a = self.convolution("a", self.a_operand, self.z, matrices["a"], [1])

        operands = {name: kernel.arith, "a": self.a_operand}
        sizes = [m.order.count // CHANNELS_PER_LANE[operands[key]] for key, m in matrices.items()]
        sizes += [config.channels * (matrices["a"].order.units + 2)] if self.tabled else []
        self.unpacked_words = rounded_up(max(*sizes, weights.hidden.order.count), ALIGNMENT)
        counts = [matrix.order.count for matrix in (*matrices.values(), weights.hidden)]
        self.nibble_words = rounded_up(max(counts) // 4, ALIGNMENT) * (weights.hidden.storage == "int4")
        self.row_words = rounded_up(self.span, ALIGNMENT)
        self.channel_groups = output_groups(config.channels, 6, separate=False)

    @property
    def words(self) -> int:
        """The size of `struct work` in the generated C."""
        buffers = self.x.words + self.u.words * self.integer + max(self.z.words, self.views.words)
        return (
            buffers
            + 2 * (1 + self.tail_rows) * self.row_words
            + self.unpacked_words
            + self.nibble_words
            + self.scaled_words
            + ALIGNMENT
        )

    def buffer(self, name: str, rows: int) -> Buffer:
        length = self.span + self.panel
        if self.lanes == 1:
            words = (self.panel + length) * rows
            return Buffer(name, rows, 1, rows, self.panel * rows, rounded_up(words, ALIGNMENT))
        words = self.panel + length * rows
        return Buffer(name, rows, length, 1, self.panel, rounded_up(words, ALIGNMENT))

    def convolution(
        self,
        name: str,
        operand: Arith,
        source: Buffer,
        matrix: Matrix,
        dilations: list[int],
        squares: bool = False,
    ) -> Convolution:
        kernel, order = self.kernel, matrix.order
        dilated = name in ("b", "conv")
        specialized = kernel.unroll in ("taps", "full")
        return Convolution(
            name,
            operand,
            source,
            order,
            output_groups(order.outs, self.most_outputs(operand), kernel.unroll == "full"),
            {d: self.calls(name, order.taps, d, specialized, dilated) for d in dilations},
            unroll_inputs=not dilated or kernel.unroll != "none",
            streams=dilated and streams_weights(kernel, order.outs),
            squares=squares,
            excess=(operand, kernel.isa) == ("int8", "avx512"),
        )

    def most_outputs(self, operand: Arith) -> int:
        """The tuned MR. Float layers of an integer kernel do not share its shortage of registers."""
        if operand == "float" and self.integer:
            return max(1, ISAS[self.kernel.isa].registers * 3 // 4 // self.kernel.nr)
        return self.kernel.mr

    def calls(self, name: str, taps: int, dilation: int, specialized: bool, prune: bool) -> tuple[Call, ...]:
        """Cut the bins into ranges whose panels have the same width and the same live taps."""
        bins = self.config.transform.bins
        panels = [range(b, min(b + self.panel, self.span)) for b in range(0, self.span, self.panel)]

        def form(panel: range) -> tuple[int, range]:
            live = live_taps(bins, panel, taps, dilation) if prune else range(taps)
            return len(panel) // self.lanes, live

        calls = []
        for (vectors, live), run in groupby(panels, form):
            same = list(run)
            if specialized:
                label = f"_d{dilation}_taps{live[0]}to{live[-1]}" if prune else ""
                variant = Variant(f"{name}{label}_x{vectors}", vectors, dilation, live)
            else:
                odd = prune and self.u.paired and dilation % 2 == 1
                variant = Variant(f"{name}{'_odd' * odd}_x{vectors}", vectors, odd=odd)
            calls.append(Call(variant, range(same[0].start, same[-1].stop), live))
        return tuple(calls)
