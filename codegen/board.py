"""What a board is, from its board.toml. See docs/adding-a-board.md."""

import os
import re
from dataclasses import dataclass, field, replace
from itertools import product, starmap
from pathlib import Path
from typing import Literal

from .base.errors import InputError
from .base.settings import SettingError, read_toml, unknown, within
from .base.sources import ROOT, user_folder
from .network.isa import ARITHMETICS, ISAS, Arith, IsaName, Kernel, default_kernel

TUNING_FORMAT = 1
PLACEHOLDER = re.compile(r"\{(\w+)\}")  # in a flash command
PLACEHOLDERS = ("elf", "bin", "hex", "port", "probe")


@dataclass(frozen=True)
class Memory:
    flash_kb: int
    ram_kb: int
    stack_bytes: int = 4096
    # For the estimate of a Cortex-M4: what a read of flash waits at the board's clock, and its caches.
    wait_states: int | None = None
    instruction_cache_bytes: int = 0
    data_cache_bytes: int = 0
    hot: tuple[Literal["code", "data"], ...] = ()  # what start-up copies to fast memory

    def __post_init__(self) -> None:
        within(self, flash_kb=(1, 2**21), ram_kb=(1, 2**21), stack_bytes=(256, 2**24))
        within(self, wait_states=(0, 31), instruction_cache_bytes=(0, 2**20), data_cache_bytes=(0, 2**20))


@dataclass(frozen=True)
class Image:
    """The parts of a bare-metal image, as paths from the board's folder."""

    sources: tuple[str, ...]
    linker_script: str


@dataclass(frozen=True)
class Console:
    device: str = ""
    baud: int = 115200

    def __post_init__(self) -> None:
        within(self, baud=(300, 2e7))


@dataclass(frozen=True)
class Flash:
    openocd: tuple[str, ...] = ()
    pyocd: str = ""
    command: tuple[str, ...] = ()  # a program and its arguments, which no shell reads

    def __post_init__(self) -> None:
        if self.command and (not self.command[0].strip() or any("\0" in word for word in self.command)):
            raise SettingError(("command",), "must be a program and then its arguments, each as text")
        for name in PLACEHOLDER.findall(" ".join(self.command)):
            if name not in PLACEHOLDERS:
                raise SettingError(("command",), unknown("placeholder", name, PLACEHOLDERS))


@dataclass(frozen=True)
class Revision:
    """A revision of the chip that runs at another clock than the board's."""

    name: str
    mhz: float

    def __post_init__(self) -> None:
        within(self, mhz=(0.01, 1e4))


@dataclass(frozen=True)
class Clock:
    mhz: float | None = None
    recipe: Literal["cpufreq", "raspberry-pi", "jetson", "fixed"] = "cpufreq"
    revision: tuple[Revision, ...] = ()

    def __post_init__(self) -> None:
        within(self, mhz=(0.01, 1e4))


@dataclass(frozen=True)
class Emulator:
    command: tuple[str, ...] = ()
    serial: int = 0  # which of the machine's serial ports is the console
    timer_mhz: float | None = None  # of the emulated timer, which turns its ticks into instructions
    stand_in: str = ""  # another board, whose start-up code runs this board's library

    def __post_init__(self) -> None:
        within(self, serial=(0, 15), timer_mhz=(0.01, 1e4))
        if bool(self.command) == bool(self.stand_in):
            raise SettingError((), "give either command or stand_in")


@dataclass(frozen=True)
class Tuner:
    """A board's audio input, and the largest model that leaves it room."""

    model: str
    sources: tuple[str, ...]
    input_pin: str = ""
    midi_pin: str = ""


@dataclass(frozen=True)
class Facts:
    family: Literal["host", "linux", "mcu", "wasm"]
    kernel: tuple[Kernel, ...] = ()
    description: str = ""
    cpu: str = ""  # as LLVM names it
    arith: Arith | None = None  # without it, the fastest for the core that the compiler's flags name
    fast_int8: bool = False  # whether int8 takes its place for a model that was trained for it
    memory: Memory | None = None
    image: Image | None = None
    console: Console = field(default_factory=Console)
    flash: Flash = field(default_factory=Flash)
    clock: Clock = field(default_factory=Clock)
    emulator: Emulator | None = None
    tuner: Tuner | None = None
    isa: tuple[IsaName, ...] = ()  # whose default kernels complete `kernel`; all, if both are left out

    def __post_init__(self) -> None:
        for name in ("memory", "image"):
            if self.family == "mcu" and getattr(self, name) is None:
                raise SettingError((name,), "is missing, and a microcontroller needs it")
        listed = [(kernel.isa, kernel.arith) for kernel in self.kernel]
        if len(set(listed)) < len(listed):
            raise SettingError(("kernel",), "lists an instruction set and arithmetic twice")
        named = [name.strip().lower() for name in self.isa or (() if listed else ISAS)]
        missing = [pair for pair in product(dict.fromkeys(named), ARITHMETICS) if pair not in listed]
        object.__setattr__(self, "kernel", (*self.kernel, *starmap(default_kernel, missing)))


@dataclass(frozen=True)
class Tuning:
    """The kernels that `frcn tune` chose, which take the place of those in board.toml."""

    format: int
    kernel: tuple[Kernel, ...] = ()

    def __post_init__(self) -> None:
        if self.format != TUNING_FORMAT:
            raise SettingError(("format",), f"is {self.format}; this release reads {TUNING_FORMAT}")


@dataclass(frozen=True)
class Board:
    folder: Path
    facts: Facts

    @property
    def name(self) -> str:
        return self.folder.name

    @property
    def shipped(self) -> bool:
        return self.folder.parent == ROOT / "boards"

    @property
    def cross_file(self) -> Path | None:
        """cross/NAME.ini beside the boards folder, or cross.ini in the board's own folder."""
        if self.facts.family == "host":
            return None
        places = (self.folder / "cross.ini", self.folder.parent.parent / "cross" / f"{self.name}.ini")
        for place in places:
            if place.is_file():
                return place
        raise InputError(f"board {self.name} has no cross file: expected {places[0]} or {places[1]}")

    @property
    def tuning_file(self) -> Path:
        """An installed package is not the user's to write in, and an upgrade replaces it."""
        installed = self.shipped and not (ROOT / "pyproject.toml").exists()
        return user_folder() / f"{self.name}.tuning.toml" if installed else self.folder / "tuning.toml"

    def tuning(self) -> Tuning:
        stored = os.path.exists(self.tuning_file)  # which, unlike Path's, is false in an unreadable home
        return read_toml(Tuning, self.tuning_file) if stored else Tuning(TUNING_FORMAT)

    def kernels(self, arith: Arith) -> list[Kernel]:
        """One kernel for each of the board's instruction sets, best set first."""
        chosen = {}
        for kernel in (*self.facts.kernel, *self.tuning().kernel):
            chosen[kernel.isa, kernel.arith] = kernel
        listed = {kernel.isa: kernel for kernel in self.facts.kernel}
        return [chosen.get((isa, arith), replace(listed[isa], arith=arith)) for isa in ISAS if isa in listed]

    @property
    def stand_in(self) -> "Board | None":
        name = self.facts.emulator.stand_in if self.facts.emulator else ""
        return read_board(name if name in shipped_boards() else self.folder / name) if name else None

    def path(self, name: str) -> Path:
        """A file that board.toml names: in the board's folder, or one of firmware/."""
        for folder in (self.folder, ROOT / "firmware"):
            if (folder / name).is_file():
                return (folder / name).resolve()
        raise InputError(f"{self.folder / 'board.toml'}: names the file {name}, which does not exist")


def shipped_boards() -> list[str]:
    return sorted(path.parent.name for path in (ROOT / "boards").glob("*/board.toml"))


def read_board(board: str | Path) -> Board:
    """A shipped board by name, or any board by the path of its folder."""
    path = ROOT / "boards" / board if str(board) in shipped_boards() else Path(board)
    folder = path.parent if path.name == "board.toml" else path
    if not folder.is_dir() and len(folder.parts) < 2:
        raise InputError(unknown("board", str(board), shipped_boards()))
    return Board(folder.resolve(), read_toml(Facts, folder / "board.toml"))
