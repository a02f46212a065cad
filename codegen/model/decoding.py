"""The settings of the stages after the network. A checkpoint stores all that its weights depend on.

The defaults are what formats 1 and 2 meant, so none of them may change.
"""

from dataclasses import dataclass, field, replace
from typing import Literal, get_args

from ..base.settings import SettingError, within
from .config import Tensors

LEVEL_FLOOR = 1e-7  # keeps the level of silence finite
REFINER_REACH = 6  # frames on either side
CELL_COUNTS = (0, 8, 16)  # a cell has two units, and vectors of 16 must divide their number
# The groups of inputs that a refiner can read, in their order. No shipped model reads the retired ones.
RetiredCue = Literal["position", "lag", "harmonics", "familiarity", "saliences"]
Cue = Literal[
    "steps",
    "levels",
    "voicing",
    "certainty",
    "context",
    "peaks",
    "floor",
    "sharpness",
    "periodicity",
    RetiredCue,
]
CUES: tuple[Cue, ...] = get_args(Cue)
# Formats 1 and 2 name no cues. Their refiners read the first of these, and with cells the second too.
FRAME_CUES: tuple[Cue, ...] = ("steps", "levels", "voicing", "certainty", "position", "lag", "context")
MEMORY_CUES: tuple[Cue, ...] = ("harmonics", "peaks", "floor", "familiarity", "sharpness", "saliences")


@dataclass(frozen=True)
class Refining:
    """The refiner's inputs and limits. Offsets are in frames."""

    cues: tuple[Cue, ...] = ()  # none stands for those of formats 1 and 2
    pitch_offsets: tuple[int, ...] = (-2, -1, 1, 2)
    level_offsets: tuple[int, ...] = (-6, -4, -2, -1, 1, 2, 4, 6)
    voicing_offsets: tuple[int, ...] = (-6, -3, -1, 0, 1, 3, 6)
    salience_offsets: tuple[int, ...] = (-3, 3)
    periodicity_offsets: tuple[int, ...] = (-3, 0, 3)
    units: int = 32
    slowest_cell: float = 0.002  # every cell forgets at least this share in a frame
    forgetting: float = 0.01  # of the running means of the cue "context", for each frame
    leap: float = 12.0  # bins; a longer step is a new note, and counts for less and less
    logit_limit: float = 10.0  # of the voicing logits that it reads
    correction_limit: float = 6.0  # how far it may move the voicing logit
    dismissal_limit: float = 14.0  # how far it may lower that if it has cells, for a voice in the background
    surest: float = 0.999  # the most confidence that it starts from if it has cells

    def __post_init__(self) -> None:
        reach = (-REFINER_REACH, REFINER_REACH)
        within(self, pitch_offsets=(-REFINER_REACH, 2), level_offsets=reach, voicing_offsets=reach)
        within(self, salience_offsets=reach, periodicity_offsets=reach, units=(16, 128), leap=(1, 1000))
        within(self, slowest_cell=(1e-4, 1), forgetting=(1e-4, 1), logit_limit=(1, 20), surest=(0.5, 0.9999))
        within(self, correction_limit=(0, 20), dismissal_limit=(0, 20))
        if self.units % 16:
            raise SettingError(("units",), f"must be a multiple of 16, not {self.units}")
        for name, value in vars(self).items():
            if name.endswith("offsets") and not 1 <= len(value) <= 2 * REFINER_REACH + 1:
                raise SettingError((name,), f"must list 1 to {2 * REFINER_REACH + 1} frames")

    def widths(self, cells: int) -> dict[Cue, int]:
        """The number of inputs in each group that it reads."""
        chosen = sorted(self.cues, key=CUES.index) or [*FRAME_CUES, *(MEMORY_CUES if cells else ())]
        wide = {
            "steps": len(self.pitch_offsets),
            "levels": len(self.level_offsets),
            "voicing": len(self.voicing_offsets),
            "context": 4,
            "peaks": 2,
            "saliences": len(self.salience_offsets),
            "periodicity": len(self.periodicity_offsets),
        }
        return {cue: wide.get(cue, 1) for cue in chosen}

    def named(self, cells: int) -> "Refining":
        """The same cues by name, and so in the order in which the C gathers them."""
        return replace(self, cues=tuple(sorted(self.widths(cells), key=CUES.index)))

    def columns_in(self, other: "Refining", cells: int) -> list[int]:
        """Where each input, and then each cell, stands among those of `other`; -1 if it lacks it."""
        own, known = (
            [
                (cue, index)
                for cue, width in (*each.widths(cells).items(), ("", cells))
                for index in range(width)
            ]
            for each in (self, other)
        )
        return [known.index(column) if column in known else -1 for column in own]

    def shapes(self, cells: int) -> dict[str, tuple[int, ...]]:
        inputs = sum(self.widths(cells).values())
        layers = {"gates": (2 * cells, inputs)} if cells else {}
        layers |= {"hidden": (self.units, inputs + cells), "out": (1 + len(self.pitch_offsets), self.units)}
        return {
            f"refiner.{name}.{part}": size
            for name, shape in layers.items()
            for part, size in (("weight", shape), ("bias", shape[:1]))
        }

    def lift_range(self, cells: int) -> tuple[float, float]:
        return -(self.dismissal_limit if cells else self.correction_limit), self.correction_limit


@dataclass(frozen=True)
class Levels:
    """The running levels of the memory. Levels are in nepers, and rates are for each frame."""

    harmonics: int = 5  # whose power is the source's level
    rise: float = 0.3  # of both peaks
    quick_fall: float = 0.025
    slow_fall: float = 0.004
    floor_fall: float = 0.2
    floor_rise: float = 0.005
    longest_stride: float = 5.0  # towards a frame's level, so that digital silence is just quiet
    emphasis: float = 3.0  # the power of a frame's level, over the peak's, with which it is remembered
    fading: float = 0.0  # the power of a rise of the slow peak by which what was remembered fades
    faintness: float = 0.0  # a frame far under the slow peak gets this many times an unvoiced one's doubt
    faint_below: float = 0.8  # how far under it that begins; it is whole at one neper more

    def __post_init__(self) -> None:
        within(self, harmonics=(1, 16), rise=(0, 1), quick_fall=(0, 1), slow_fall=(0, 1), floor_fall=(0, 1))
        within(self, floor_rise=(0, 1), longest_stride=(0.1, 50), emphasis=(0, 10), fading=(0, 10))
        within(self, faintness=(0, 100), faint_below=(0, 20))


@dataclass(frozen=True)
class Decoding:
    lag: int = 6
    threshold: float = 0.5
    glide: float = 3.0  # the mean step of the pitch from frame to frame, in bins
    jump: float = 1e-4  # the chance of a step to anywhere
    doubt: float = 10.0  # the weight of an even spread over the bins, beside an unvoiced frame's posterior
    switch: float = 0.1  # the chance that voicing changes from frame to frame
    evidence: float = 1.0  # the weight of one frame's voicing logit
    bias: float = 0.0  # added to it first
    onset: int = 3  # a frame's odds fall by this power of its level over the loudest within the lag
    reach: int = 8  # bins that the pitch can glide in one frame
    smoothing: int = 32  # the most later frames that smooth the pitch; each costs a row of RAM and a pass
    memory: float = 0.0  # frames over which the places of loud, voiced frames are remembered; 0 for none
    spread: float = 36.0  # bins on either side that count as the same place
    novelty: float = 0.02  # the weight of any place, beside 1 for one that every frame was at
    unlikely: int = 0  # so many of the lowest bins count a quarter; retired
    periodicity: bool = False  # whether a clearly periodic frame settles its own octave and voicing
    skip_silence: bool = False  # whether a window that is all below the silence threshold skips the network
    refiner: Refining = field(default_factory=Refining)
    levels: Levels = field(default_factory=Levels)

    def __post_init__(self) -> None:
        within(self, lag=(0, 32), threshold=(0, 1), glide=(0.2, 10), jump=(1e-6, 1), doubt=(0, 1000))
        within(self, switch=(1e-4, 0.5), evidence=(0.01, 10), bias=(-10, 10), onset=(0, 8))
        within(self, reach=(1, 16), smoothing=(0, 32), spread=(1, 1000), novelty=(1e-4, 10))
        within(self, unlikely=(0, 1024))
        if self.memory:
            within(self, memory=(1, 1e4))
        if "periodicity" in self.refiner.cues and not self.periodicity:
            raise SettingError(("periodicity",), "must be true, since the refiner's cues name it")

    @property
    def max_lag(self) -> int:
        return max(REFINER_REACH, self.lag)

    def pitches_ahead(self, lag: int) -> int:
        """The part of the lag that a refiner takes from the smoothing of the pitch."""
        return min(max(0, *self.refiner.pitch_offsets), lag // 3)

    def pitch_lag(self, lag: int, refined: bool) -> int:
        return min(self.smoothing, lag - refined * self.pitches_ahead(lag))


def check_cells(cells: int) -> None:
    if cells not in CELL_COUNTS:
        raise SettingError(("cells",), f"must be one of {', '.join(map(str, CELL_COUNTS))}, not {cells}")


def cells_of(refiner: Tensors | None) -> int:
    return len((refiner or {}).get("refiner.gates.bias", ())) // 2
