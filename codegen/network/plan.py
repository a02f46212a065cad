"""How one kernel runs the network: every decision that its templates print."""

from dataclasses import dataclass

from ..base.vectors import rounded_up
from ..model.config import Config
from ..model.quantize import LARGEST
from .convolution import Axis, convolution, output_groups
from .convolution import Call as Call
from .convolution import Convolution as Convolution
from .convolution import Groups as Groups
from .convolution import Variant as Variant
from .convolution import live_taps as live_taps
from .fixed_point import FULL_SCALE, squares_floor
from .isa import CHANNELS_PER_LANE, Arith, Kernel
from .packing import Matrix
from .silu_tables import TABLE_BITS
from .weights import Weights
from .work import Buffer as Buffer
from .work import Field, Work, by_bins, by_rows

CHUNK_BINS = 64  # whose sums are kept at a time, where that saves memory
NORM_REGISTERS = 6  # for a sum of squares, its inverse root and the pointers
SUMMED_ROWS = 6  # channels that share a pass over the posterior


@dataclass(frozen=True)
class Unpacking:
    """What takes a stored matrix to the type that a kernel reads: functions of frcn_unpack.h."""

    stage: str
    count: int
    steps: tuple[tuple[str, Field], ...]  # each with the memory that it fills


def unpacking(name: str, matrix: Matrix, operand: Arith, copied: bool = False) -> Unpacking:
    count, storage, steps = matrix.order.count, matrix.storage, []
    target = Field("uint32_t", f"{name}_weight", count // CHANNELS_PER_LANE[operand], f"as {operand}")
    if storage == "int4":
        steps.append(("int4_to_int8", Field("uint32_t", f"{name}_bytes", count // 4, "from int4")))
        storage = "int8"
    if storage not in (operand, "fp32"):
        steps.append((f"{storage}_to_{operand}", target))
    elif copied and not steps:
        steps.append((f"copy_{operand}", target))
    return Unpacking("heads" if name == "hidden" else "block", count, tuple(steps))


def largest_divisor(count: int, most: int) -> int:
    return max(size for size in range(1, max(most, 1) + 1) if count % size == 0)


class Plan:
    def __init__(self, config: Config, weights: Weights, kernel: Kernel) -> None:
        self.config, self.weights, self.kernel = config, weights, kernel
        self.method, self.lanes, self.integer = weights.method, kernel.lanes, kernel.arith != "float"
        self.operands = self.method.operands
        self.word = "uint32_t" if self.integer else "float"
        self.name = "b" if config.lowrank else "conv"  # of the dilated convolution
        self.order = weights.blocks[0].matrices[self.name].order
        self.axis = self.cut_bins()
        self.dilated = convolution(self.axis, self.order.outs, config, kernel)
        self.x, self.u, self.z = self.buffers()
        self.unpackings = self.unpack_matrices()
        self.tail_rows = largest_divisor(config.channels, kernel.facts.tail_rows)
        self.tail_loop = "PAIRED" if self.tail_rows == 1 else "ROLLED"
        self.outer_norm = "outer_norm_paired" if self.method.pairings else "outer_norm"
        self.stem_margin = rounded_up(max(1, config.stem_taps // 2), self.lanes)
        # Rows of the stem whose weights stay in registers.
        self.stem_rows = largest_divisor(
            config.channels, (kernel.facts.registers - 4) // (2 * config.stem_taps + 1)
        )
        self.channel_groups = output_groups(
            config.channels, min(SUMMED_ROWS, kernel.facts.registers // 2 - 1)
        )
        self.work = self.lay_out_work()

    @property
    def words(self) -> int:
        return self.work.words

    @property
    def chunked(self) -> bool:
        """Whether each range of bins is finished before the next is convolved. It must be whole vectors."""
        return self.integer and self.method.tail in ("fixed", "fullrank") and self.axis_step == self.lanes

    @property
    def spills_sums(self) -> bool:
        """Whether A's outputs wait in memory, because its inputs fill the registers."""
        return self.lanes > 1 and self.config.rank + self.config.channels > self.kernel.facts.registers

    @property
    def holds_a_bin(self) -> bool:
        """Whether a bin's channels stay in integer registers through its norm."""
        return self.config.channels + NORM_REGISTERS <= (self.kernel.facts.integer_registers or 0)

    @property
    def unit_words(self) -> int:
        """The words of activations, and of each output's weights, that one multiplication takes."""
        return self.lanes if self.operands.across else 1

    @property
    def axis_step(self) -> int:
        """The bins of one running sum."""
        return self.lanes // self.unit_words

    @property
    def out_step(self) -> int:
        return self.unit_words * (
            1 if self.order.group == self.order.outs else self.config.taps * self.order.units
        )

    @property
    def lane_offsets(self) -> list[int]:
        """From one bin of u to each of the next."""
        return [lane * self.u.bin_step for lane in range(self.lanes)]

    @property
    def slots(self) -> int:
        return rounded_up(self.order.ins, self.operands.per_word)

    @property
    def chains(self) -> int:
        """The sums of squares that run side by side, to hide the latency of each."""
        return 1 if self.method.tail == "fused" else min(3, self.config.channels)

    @property
    def accessors(self) -> list[tuple[str, Buffer, str, str]]:
        """For each buffer: its name, itself, the type of its words, and its place in `struct work`."""
        return [
            ("x", self.x, self.work.x.type, "x"),
            ("u", self.u, "word", "of.block.u" if self.integer else "x"),
            ("z", self.z, "word", "of.block.z"),
        ]

    @property
    def full_scale(self) -> int:
        """The length of a normalized bin in the dilated convolution's input."""
        largest = LARGEST.get(self.kernel.arith, 1)
        return min(largest, FULL_SCALE) if self.method.fixed else largest

    @property
    def z_full_scale(self) -> int:
        return LARGEST.get(self.method.a_operand, 1)

    @property
    def ends(self) -> str:
        """The fragment of the stem, and of the pitch head."""
        return "fixed" if self.method.fixed else "float"

    @property
    def x_unit(self) -> float:
        return self.method.fixed.x_unit if self.method.fixed else 1.0

    @property
    def x_floor(self) -> int:
        return squares_floor(self.config.channels, self.config.epsilons.norm, self.x_unit)

    @property
    def fixed_residual(self) -> tuple[int, int]:
        """A whole number, and the rest over 2^32."""
        whole, rest = divmod(round(self.config.residual * 2**32) + 2**31, 2**32)
        return whole, rest - 2**31

    def cut_bins(self) -> Axis:
        bins, step = self.config.transform.bins, self.axis_step
        panel = self.kernel.nr * step
        # Vector kernels end on a narrower panel. For scalar ones, a spare bin is cheaper than its code.
        span = rounded_up(bins, self.lanes if self.lanes > 1 else panel)
        chunk = min(span, rounded_up(CHUNK_BINS, panel)) if self.chunked else span
        return Axis(bins, span, step, panel, chunk)

    def buffers(self) -> tuple[Buffer, Buffer, Buffer]:
        """The residual stream, what the dilated convolution reads, and what it writes."""
        axis, channels = self.axis, self.config.channels
        laid_out = by_bins if self.lanes == 1 else by_rows
        z = laid_out("z", self.order.outs, axis.chunk)
        if not self.integer:
            x = laid_out("x", channels, axis.span, axis.panel)
            return x, x, z
        rows = self.order.units * self.unit_words
        u = (by_bins if axis.step == 1 else by_rows)("u", rows, axis.span, axis.panel)
        if self.kernel.facts.microcontroller:  # whose loads reach only a little way from their pointer
            return by_bins("x", channels, axis.span, lanes=self.lanes), u, z
        return by_rows("x", channels, axis.span), u, z

    def unpack_matrices(self) -> dict[str, Unpacking]:
        matrices, slow_flash = self.weights.blocks[0].matrices, self.kernel.facts.microcontroller
        found = {
            self.name: unpacking(self.name, matrices[self.name], self.operands.operand, copied=slow_flash),
            "hidden": unpacking("hidden", self.weights.hidden, "float"),
        }
        if self.config.lowrank:
            found["a"] = unpacking("a", matrices["a"], self.method.a_operand)
        return found

    def tail_fields(self) -> list[Field]:
        config, span, tail = self.config, self.axis.span, self.method.tail
        if tail == "fullrank":
            return [Field("float", "step", self.integer, "what 1 is worth in u")]
        if tail == "fixed":
            words = config.channels * (-(-config.rank // 2) + 2) + config.rank
            return [
                Field("uint32_t", "lines", 2**TABLE_BITS, "of SiLU"),
                Field("uint32_t", "rows", words, "of A, and then the factors of the sums"),
            ]
        pipelined = self.tail_rows * span * (tail == "pipelined")
        return [
            Field("float", "squares", span * (tail != "fused"), "of a norm"),
            Field("float", "gain", span * (tail != "fused"), "of the same"),
            Field("float", "carry", span * (not self.integer), "takes a normalized x to its residual"),
            Field("float", "waiting", pipelined, "SiLU's input"),
            Field(
                "float",
                "divisors",
                pipelined * (self.method.silu == "exponential_pipelined"),
                "and its divisor",
            ),
            Field(
                "float",
                "rows",
                config.channels * (config.rank + 1) * (tail != "pipelined"),
                "of A, with bias",
            ),
        ]

    def lay_out_work(self) -> Work:
        span, padded = self.axis.span, self.axis.span + 2 * self.stem_margin
        unpacked = {name: [field for _, field in found.steps] for name, found in self.unpackings.items()}
        stages = {
            "stem": [
                Field("float", "magnitudes", padded, "between margins of zeros"),
                Field("float", "logs", padded, "the same"),
            ],
            "block": [
                Field("uint32_t", "u", self.u.words * self.integer, "the activations"),
                Field(self.word, "z", self.z.words, "the convolution's sums"),
                *self.tail_fields(),
                *unpacked[self.name],
                *unpacked.get("a", []),
            ],
            "heads": [
                Field("float", "logits", span, "of the pitch"),
                Field("float", "posterior", span, "their softmax"),
                *unpacked["hidden"],
            ],
        }
        x = Field("uint32_t" if self.method.fixed else "float", "x", self.x.words, "the residual stream")
        return Work(x, stages, alignment=self.lanes)
