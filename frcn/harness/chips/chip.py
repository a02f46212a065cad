"""A Cortex-M core with its system registers, interrupts and time, around which a chip is put together."""

import math
from collections.abc import Callable
from typing import ClassVar

import numpy as np
from unicorn import UC_PROT_EXEC, UC_PROT_READ, Uc, UcError
from unicorn import arm_const as arm
from unicorn.unicorn import UcContext

from ..cycles.core import PAGE, SCRATCH, new_core
from ..failures import FirmwareError
from .peripherals import Peripheral, Uart, Wiring

FLASH = 0x0800_0000
WFI = bytes.fromhex("30bf")
STACKED_BYTES = 104  # on entry to an interrupt, with the FPU's registers
CACHE_LINE = 32
# Instructions between two looks at the peripherals. Unicorn does not say how far it came when the core
# goes to sleep, so each waking starts with short slices.
SHORTEST_SLICE, LONGEST_SLICE = 128, 1 << 16
EXTERNAL_HZ = 8_000_000  # the ST-LINK's clock


class System(Peripheral):
    """The registers of the core itself."""

    offsets: ClassVar = {"DWT_CTRL": 0x1000, "DWT_CYCCNT": 0x1004, "DWT_LAR": 0x1FB0, "DEMCR": 0xEDFC}
    offsets |= {"ISER0": 0xE100, "ISER1": 0xE104, "VTOR": 0xED08, "CCR": 0xED14, "CPACR": 0xED88}
    offsets |= {"CCSIDR": 0xED80, "CSSELR": 0xED84, "ICIALLU": 0xEF50, "DCIMVAC": 0xEF5C, "DCISW": 0xEF60}
    counted_until = 0.0
    chip: "Chip"

    def count_cycles(self) -> None:
        if self.field("DEMCR", 24) and self.field("DWT_CTRL", 0):
            cycles = math.ceil((self.chip.now - self.counted_until) * self.chip.core_hz())
            self.values["DWT_CYCCNT"] = (self.values["DWT_CYCCNT"] + cycles) % 2**32
        self.counted_until = self.chip.now

    def read_DWT_CYCCNT(self) -> int:
        self.count_cycles()
        return self.values["DWT_CYCCNT"]

    def write_ISER0(self, value: int) -> None:
        self.values["ISER0"] |= value

    def write_ISER1(self, value: int) -> None:
        self.values["ISER1"] |= value

    def write_DCIMVAC(self, address: int) -> None:
        line = address // CACHE_LINE * CACHE_LINE
        for at in range(line, line + CACHE_LINE, 2):
            if at in self.chip.hidden_by_cache:
                self.chip.core.mem_write(at, self.chip.hidden_by_cache.pop(at))

    def enables(self, interrupt: int) -> bool:
        return bool(self.field(f"ISER{interrupt // 32}", interrupt % 32))


class Chip(Wiring):
    cpu: ClassVar[str]
    revisions: ClassVar[tuple[str, ...]] = ()  # the first is the default
    flash_bytes: ClassVar[int]
    memories: ClassVar[dict[str, range]]
    cycles_per_instruction: float  # a round figure: only `frcn bench --estimate` models the core's timing
    console: Uart
    midi: Uart

    def __init__(self, image: bytes, baud: int, revision: str = "", external_clock: bool = True) -> None:
        super().__init__()
        self.revision, self.external_clock = revision or "".join(self.revisions[:1]), external_clock
        self.core, self.slice = new_core(self.cpu), SHORTEST_SLICE
        self.asleep, self.interrupted = False, list[UcContext]()
        self.failed_read: FirmwareError | None = None
        self.hidden_by_cache: dict[int, bytes] = {}  # half-words that DMA wrote, and the core cannot see yet

        self.core.mem_map(FLASH, self.flash_bytes, UC_PROT_READ | UC_PROT_EXEC)
        self.core.mem_write(FLASH, image)
        self.core.mem_map(SCRATCH, PAGE)
        for memory in self.memories.values():
            self.core.mem_map(memory.start, len(memory))
            self.core.mem_write(memory.start, np.random.default_rng(0).bytes(len(memory)))  # as at power-on
        for start, size in ((0x4000_0000, 0x2000_0000), (0xE000_0000, 0x10_0000)):
            self.core.mmio_map(start, size, self.on_read, start, self.on_write, start)
        self.system = System(self, "the core", 0xE000_0000)
        self.assemble(baud)
        self.core.reg_write(arm.UC_ARM_REG_SP, self.word(FLASH))
        self.core.reg_write(arm.UC_ARM_REG_PC, self.word(FLASH + 4))

    def assemble(self, baud: int) -> None:
        """Make the peripherals."""
        raise NotImplementedError

    def core_hz(self) -> float:
        raise NotImplementedError

    def check_clocks(self) -> None:
        """Fault if a clock is faster than the voltage, the flash or its bus allows."""
        raise NotImplementedError

    def check_dma_target(self, address: int) -> None:
        self.dma.require(any(address in memory for memory in self.memories.values()), "its target is not RAM")

    def word(self, address: int) -> int:
        return int.from_bytes(self.core.mem_read(address, 4), "little")

    def register_at(self, address: int) -> tuple[Peripheral, str]:
        self.now += 1 / self.hz
        if address not in self.registers:
            raise FirmwareError(f"there is no modelled register at {address:#010x}")
        return self.registers[address]

    def on_read(self, core: Uc, offset: int, size: int, base: int) -> int:
        try:
            peripheral, name = self.register_at(base + offset)
            return peripheral.read(name)
        except FirmwareError as error:  # Unicorn needs a value even so
            self.failed_read = error
            core.emu_stop()
            return 0

    def on_write(self, core: Uc, offset: int, size: int, value: int, base: int) -> None:
        peripheral, name = self.register_at(base + offset)
        peripheral.write(name, value)
        if peripheral.name in ("RCC", "PWR", "FLASH", "SYSCFG"):
            self.check_clocks()

    def write_by_dma(self, address: int, data: bytes) -> None:
        if self.system.field("CCR", 16):
            self.hidden_by_cache |= {address + at: data[at : at + 2] for at in range(0, len(data), 2)}
        else:
            self.core.mem_write(address, data)

    def pending_interrupt(self) -> int | None:
        raised = (p.interrupt for p in self.peripherals if p.interrupt is not None and p.wants_interrupt())
        return min(filter(self.system.enables, raised), default=None)

    def enter(self, interrupt: int) -> None:
        """All have one priority, so none preempts another."""
        handler = self.word((self.system.values["VTOR"] or FLASH) + 4 * (16 + interrupt))
        self.system.require(handler & 1, f"interrupt {interrupt} has no handler")
        self.interrupted.append(self.core.context_save())
        stack = (self.core.reg_read(arm.UC_ARM_REG_SP) - STACKED_BYTES) & ~7
        self.core.mem_write(stack, bytes(STACKED_BYTES))
        self.core.reg_write(arm.UC_ARM_REG_SP, stack)
        self.core.reg_write(arm.UC_ARM_REG_LR, SCRATCH | 1)
        self.core.reg_write(arm.UC_ARM_REG_PC, handler)

    def execute(self, until: float) -> None:
        seconds_each = self.cycles_per_instruction / self.hz
        most = SHORTEST_SLICE if self.interrupted else self.slice
        count = max(1, math.ceil(min(most, (until - self.now) / seconds_each)))
        try:
            self.core.emu_start(self.core.reg_read(arm.UC_ARM_REG_PC) | 1, SCRATCH, count=count)
        except UcError as error:
            at = self.core.reg_read(arm.UC_ARM_REG_PC)
            raise FirmwareError(f"the core faulted near {at:#010x}: {error}") from None
        if self.failed_read:
            raise self.failed_read
        at = self.core.reg_read(arm.UC_ARM_REG_PC)
        if at == SCRATCH:
            self.core.context_restore(self.interrupted.pop())
        else:
            self.asleep = self.core.mem_read(at - 2, 2) == WFI
        ended_early = at == SCRATCH or self.asleep
        self.now += seconds_each * (count / 2 if ended_early else count)
        self.slice = SHORTEST_SLICE if self.asleep else min(self.slice + self.slice // 2, LONGEST_SLICE)

    def step(self, until: float) -> None:
        self.hz = self.core_hz()
        self.adc.catch_up()
        until = min(until, *(peripheral.next_event() for peripheral in self.peripherals))
        if not self.interrupted and (interrupt := self.pending_interrupt()) is not None:
            self.asleep = False
            if self.core.reg_read(arm.UC_ARM_REG_PRIMASK):
                self.slice = SHORTEST_SLICE // 8
            else:
                self.enter(interrupt)
        if self.asleep:
            self.system.count_cycles()
            self.now = self.system.counted_until = until  # the counter stops with the core
        else:
            self.execute(until)

    def run(self, seconds: float, done: Callable[[], object] = bool) -> None:
        """For `seconds` of the chip's time, or until `done`."""
        end = self.now + seconds
        while self.now < end and not done():
            self.step(end)

    def text(self) -> str:
        return bytes(byte for _, byte in self.console.sent).decode("latin-1")


def bus_divider(code: int) -> int:
    """Of a three-bit APB prescaler."""
    return 2 << code - 4 if code & 4 else 1


def ahb_divider(code: int) -> int:
    """Of a four-bit prescaler, which skips 32."""
    return (2, 4, 8, 16, 64, 128, 256, 512)[code - 8] if code & 8 else 1


class Oscillators(Peripheral):
    """RCC's control register, which is alike in both chips."""

    chip: Chip

    def read_CR(self) -> int:
        bypassed = self.field("CR", 16) and self.field("CR", 18)  # a NUCLEO has no crystal
        external = bool(bypassed and self.chip.external_clock)
        locked = self.field("CR", 24) and (external or not self.pll_is_external())
        return self.values["CR"] & ~(1 << 17 | 1 << 25) | external << 17 | bool(locked) << 25

    def pll_is_external(self) -> bool:
        raise NotImplementedError

    def write(self, register: str, value: int) -> None:
        self.require(not (register.startswith("PLL") and self.field("CR", 24)), "the running PLL is changed")
        super().write(register, value)


class FlashControl(Peripheral):
    offsets: ClassVar = {"ACR": 0x00}


class DebugControl(Peripheral):
    offsets: ClassVar = {"IDCODE": 0x00, "CR": 0x04}
