"""A dilated convolution as register blocks, over ranges of bins that have the same live taps."""

from dataclasses import dataclass
from itertools import groupby

from ..model.config import Config
from .isa import Kernel


@dataclass(frozen=True)
class Groups:
    """Outputs from `first` to `end`, `size` at a time."""

    first: int
    end: int
    size: int


@dataclass(frozen=True)
class Variant:
    """One function of a convolution. With `taps` unset, it reads the taps and the dilation as it runs."""

    name: str
    vectors: int
    dilation: int | None = None
    taps: range | None = None

    @property
    def constants(self) -> dict[str, int | None]:
        """The fields of `struct taps` that the compiler is to know."""
        if self.taps is None:
            return {}
        return {"first": self.taps.start, "count": len(self.taps), "dilation": self.dilation}


@dataclass(frozen=True)
class Call:
    variant: Variant
    bins: range
    taps: range


@dataclass(frozen=True)
class Convolution:
    groups: tuple[Groups, ...]
    calls: dict[int, tuple[Call, ...]]  # by dilation
    # The pragma of each loop, from the outermost in.
    group_loop: str
    tap_loop: str
    input_loop: str

    @property
    def variants(self) -> list[Variant]:
        return list(dict.fromkeys(call.variant for calls in self.calls.values() for call in calls))

    @property
    def most_outputs(self) -> int:
        return max(run.size for run in self.groups)


def output_groups(outs: int, most: int, separate: bool = False) -> tuple[Groups, ...]:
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
    """The taps that reach a real bin from anywhere in `panel`, and always the middle one."""
    offsets = [(tap - taps // 2) * dilation for tap in range(taps)]
    live = [t for t, by in enumerate(offsets) if not by or (panel.start + by < bins and panel.stop + by > 0)]
    return range(live[0], live[-1] + 1)


@dataclass(frozen=True)
class Axis:
    """How the bins are cut."""

    bins: int
    span: int  # the bins, in whole vectors
    step: int  # the bins in one vector of sums
    panel: int  # in one register block
    chunk: int  # in one range, at most


def calls(axis: Axis, every_tap: int, dilation: int, specialized: bool) -> tuple[Call, ...]:
    panels = [range(first, min(first + axis.panel, axis.span)) for first in range(0, axis.span, axis.panel)]

    def form(panel: range) -> tuple[int, range, int]:
        return (
            len(panel) // axis.step,
            live_taps(axis.bins, panel, every_tap, dilation),
            panel.start // axis.chunk,
        )

    found = []
    for (vectors, taps, _), run in groupby(panels, form):
        same = list(run)
        variant = Variant(f"convolve_x{vectors}", vectors)
        if specialized:
            variant = Variant(
                f"{variant.name}_d{dilation}_taps{taps[0]}to{taps[-1]}", vectors, dilation, taps
            )
        found.append(Call(variant, range(same[0].start, same[-1].stop), taps))
    return tuple(found)


def convolution(axis: Axis, outs: int, config: Config, kernel: Kernel) -> Convolution:
    specialized = kernel.unroll in ("taps", "full")
    return Convolution(
        output_groups(outs, kernel.mr),
        {
            dilation: calls(axis, config.taps, dilation, specialized)
            for dilation in sorted(set(config.dilations))
        },
        group_loop="UNROLLED" if kernel.unroll == "full" else "ROLLED",
        tap_loop="UNROLLED" if specialized else "ROLLED",
        input_loop="ROLLED" if kernel.unroll == "none" else "UNROLLED",
    )
