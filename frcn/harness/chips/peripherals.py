"""The peripherals that the STM32F4 and H7 have alike. Whatever the silicon would get wrong is a fault."""

import math
from collections.abc import Callable
from typing import ClassVar, NoReturn

import numpy as np

from ..failures import FirmwareError

Pin = tuple[str, int]
ALTERNATE, ANALOG, UART_FUNCTION = 2, 3, 7
MIDI_BAUD, BAUD_TOLERANCE = 31250, 0.02


class Wiring:
    """What peripherals see of their chip: the time, the clocks, memory, and one another."""

    rcc: "Peripheral"
    ports: dict[str, "Gpio"]
    dma: "Dma"
    adc: "Converter"

    def __init__(self) -> None:
        self.now = 0.0
        self.peripherals: list[Peripheral] = []
        self.registers: dict[int, tuple[Peripheral, str]] = {}
        # The input pin's 16-bit codes at a sampling rate. The last one lasts.
        self.signal: Callable[[float], np.ndarray] = lambda rate: np.array([1 << 15], "<u2")

    def attach(self, peripheral: "Peripheral") -> None:
        self.peripherals.append(peripheral)
        self.registers |= {
            peripheral.base + at: (peripheral, name) for name, at in peripheral.offsets.items()
        }

    def bus_hz(self, bus: int) -> float:
        """Of APB1 or APB2, and for 0 of the AHB."""
        raise NotImplementedError

    def timer_hz(self) -> float:
        return min(2 * self.bus_hz(1), self.bus_hz(0))

    def check_dma_target(self, address: int) -> None:
        raise NotImplementedError

    def write_by_dma(self, address: int, data: bytes) -> None:
        raise NotImplementedError


class Peripheral:
    """A block of registers. Methods named read_REGISTER and write_REGISTER give them behaviour."""

    offsets: ClassVar[dict[str, int]] = {}
    resets: ClassVar[dict[str, int]] = {}
    interrupt: int | None = None

    def __init__(self, chip: Wiring, name: str, base: int, clock_bit: tuple[str, int] | None = None) -> None:
        self.chip, self.name, self.base, self.clock_bit = chip, name, base, clock_bit
        self.values = dict.fromkeys(self.offsets, 0) | self.resets
        chip.attach(self)

    def field(self, register: str, lowest: int, width: int = 1) -> int:
        return self.values[register] >> lowest & (1 << width) - 1

    def fault(self, problem: str) -> NoReturn:
        raise FirmwareError(f"{self.name}: {problem}")

    def require(self, condition: object, problem: str) -> None:
        if not condition:
            self.fault(problem)

    def require_clock(self, register: str) -> None:
        if self.clock_bit and not self.chip.rcc.field(*self.clock_bit):
            enable, bit = self.clock_bit
            self.fault(f"{register} is used before its clock is on (RCC_{enable}, bit {bit})")

    def read(self, register: str) -> int:
        self.require_clock(register)
        reader: Callable[[], int] | None = getattr(self, f"read_{register}", None)
        return reader() if reader else self.values[register]

    def write(self, register: str, value: int) -> None:
        self.require_clock(register)
        if writer := getattr(self, f"write_{register}", None):
            writer(value)
        else:
            self.values[register] = value

    def wants_interrupt(self) -> bool:
        return False

    def next_event(self) -> float:
        """When it will next change by itself, in the chip's seconds."""
        return math.inf


class Gpio(Peripheral):
    offsets: ClassVar = {"MODER": 0x00, "OTYPER": 0x04, "OSPEEDR": 0x08, "PUPDR": 0x0C}
    offsets |= {"ODR": 0x14, "BSRR": 0x18, "AFRL": 0x20, "AFRH": 0x24}

    def mode(self, pin: int) -> int:
        return self.field("MODER", 2 * pin, 2)

    def function(self, pin: int) -> int | None:
        register = "AFRL" if pin < 8 else "AFRH"
        return self.field(register, 4 * (pin % 8), 4) if self.mode(pin) == ALTERNATE else None


class Uart(Peripheral):
    """A transmitter, with a receiver of `baud` on its pin. Nothing is ever received."""

    ENABLED, TXE, TXEIE = 0, 1 << 7, 1 << 7

    def connect(self, interrupt: int, bus: int, pin: Pin, baud: int) -> "Uart":
        self.interrupt, self.bus, self.pin, self.baud = interrupt, bus, pin, baud
        self.sent: list[tuple[float, int]] = []  # each byte, and when it began
        self.free_at = self.done_at = 0.0  # of the data register, and of the wire
        return self

    def status(self) -> int:
        if not self.values["CR1"] & self.TXEIE:
            self.chip.now = max(self.chip.now, self.free_at)  # spares the emulation of a polling loop
        return self.TXE * (self.chip.now >= self.free_at)

    def transmit(self, value: int) -> None:
        (port, pin), now = self.pin, self.chip.now
        self.require(self.values["CR1"] & self.ENABLED == self.ENABLED, "sends while it is disabled")
        self.require(self.chip.ports[port].function(pin) == UART_FUNCTION, f"is not routed to P{port}{pin}")
        self.require(now >= self.free_at, "a byte is overwritten before it was sent")
        baud = self.chip.bus_hz(self.bus) / max(self.values["BRR"], 1)
        self.require(abs(baud / self.baud - 1) < BAUD_TOLERANCE, f"sends at {baud:.0f} baud, not {self.baud}")
        self.free_at = max(now, self.done_at)
        self.done_at = self.free_at + 10 / baud
        self.sent.append((self.free_at, value & 0xFF))

    def wants_interrupt(self) -> bool:
        return bool(self.values["CR1"] & self.TXEIE) and self.chip.now >= self.free_at

    def next_event(self) -> float:
        return self.free_at if self.free_at > self.chip.now else math.inf


class Timer(Peripheral):
    offsets: ClassVar = {"CR1": 0x00, "CR2": 0x04, "EGR": 0x14, "PSC": 0x28, "ARR": 0x2C}
    resets: ClassVar = {"ARR": 0xFFFFFFFF}
    TRIGGER_ON_UPDATE = 2

    def write_CR1(self, value: int) -> None:
        self.values["CR1"] = value
        if self.trigger_rate():
            self.chip.adc.start_triggers(self.trigger_rate)

    def write_ARR(self, value: int) -> None:
        self.require(self.field("CR1", 7) or not self.field("CR1", 0), "ARR is changed without its preload")
        self.values["ARR"] = value

    def trigger_rate(self) -> float:
        triggers = self.field("CR1", 0) and self.field("CR2", 4, 3) == self.TRIGGER_ON_UPDATE
        return self.chip.timer_hz() / (self.values["PSC"] + 1) / (self.values["ARR"] + 1) if triggers else 0


class Dma(Peripheral):
    """Stream 0, from a peripheral to a ring of half-words."""

    offsets: ClassVar = {
        "LISR": 0x00,
        "LIFCR": 0x08,
        "S0CR": 0x10,
        "S0NDTR": 0x14,
        "S0PAR": 0x18,
        "S0M0AR": 0x1C,
    }
    HTIF, TCIF = 1 << 4, 1 << 5
    RING_MASK, RING = 0x7FE0, 0x2D00  # the sizes, increments, direction and circular mode
    done = 0  # transfers since the start of the ring

    def write(self, register: str, value: int) -> None:
        locked = register in ("S0NDTR", "S0PAR", "S0M0AR") and self.field("S0CR", 0)
        self.require(not locked, f"{register} is written while the stream runs")
        super().write(register, value)

    def write_LIFCR(self, value: int) -> None:
        self.values["LISR"] &= ~value

    def write_S0CR(self, value: int) -> None:
        if value & 1 and not self.field("S0CR", 0):
            self.require(not self.values["LISR"], "the stream is enabled before its flags are cleared")
            self.require(value & self.RING_MASK == self.RING, "only a ring of half-words is modelled")
            self.require(self.values["S0NDTR"] >= 2, "the ring is empty")
            self.chip.check_dma_target(self.values["S0M0AR"])
            self.done = 0
        self.values["S0CR"] = value

    def until_flag(self) -> int:
        length = max(self.values["S0NDTR"], 2)
        return (length // 2 if self.done < length // 2 else length) - self.done

    def transfer(self, source: int, codes: bytes) -> None:
        """At most `until_flag` half-words."""
        self.require(self.field("S0CR", 0), "the converter makes requests, but the stream is not enabled")
        self.require(self.values["S0PAR"] == source, "the stream does not read the converter's data register")
        self.chip.write_by_dma(self.values["S0M0AR"] + 2 * self.done, codes)
        self.done += len(codes) // 2
        if self.done == self.values["S0NDTR"] // 2:
            self.values["LISR"] |= self.HTIF
        elif self.done == self.values["S0NDTR"]:
            self.values["LISR"] |= self.TCIF
            self.done = 0

    def wants_interrupt(self) -> bool:
        return bool(self.values["LISR"] & self.values["S0CR"] << 1 & (self.HTIF | self.TCIF))


class Converter(Peripheral):
    """ADC1, triggered by TIM2. A chip's own class knows the registers."""

    interrupt = 18
    pin: Pin
    rate = started_at = converted_until = 0.0
    position = 0.0  # of the next conversion among `codes`, which are at the first rate

    def check_ready(self) -> None:
        """Fault unless a trigger now converts the input's channel, and asks the DMA to fetch it."""
        raise NotImplementedError

    def conversion_seconds(self) -> float:
        raise NotImplementedError

    def coded(self, codes: bytes) -> bytes:
        """What the data register holds for inputs of 16 bits."""
        return codes

    def overrun(self) -> None:
        """Raise the overrun flag, as when the DMA is kept waiting."""
        raise NotImplementedError

    def is_stalled(self) -> bool:
        raise NotImplementedError

    def start_triggers(self, trigger_rate: Callable[[], float]) -> None:
        self.trigger_rate, self.position = trigger_rate, 0
        self.rate = self.first_rate = trigger_rate()
        self.started_at = self.converted_until = self.chip.now
        self.codes = self.chip.signal(self.rate)

    def sampled(self, count: int) -> bytes:
        """The next `count` codes. The rate may then change, as the timer's period or its clock has."""
        step = self.first_rate / self.rate
        fraction, whole = np.modf(self.position + step * np.arange(count))
        before, after = (self.codes.take(whole.astype(int) + ahead, mode="clip") for ahead in (0, 1))
        self.position += step * count
        self.converted_until += count / self.rate
        self.rate = self.trigger_rate()
        return np.rint(before * (1 - fraction) + after * fraction).astype("<u2").tobytes()

    def catch_up(self) -> None:
        """Convert up to the present, one half of the ring at a time."""
        while self.next_event() <= self.chip.now:
            codes = self.sampled(self.chip.dma.until_flag())
            if self.is_stalled():
                continue
            port, pin = self.pin
            self.check_ready()
            self.require(self.chip.ports[port].mode(pin) == ANALOG, f"P{port}{pin} is not in analogue mode")
            self.require(self.conversion_seconds() < 1 / self.rate, "a conversion outlasts the sample period")
            self.chip.dma.transfer(self.base + self.offsets["DR"], self.coded(codes))

    def next_event(self) -> float:
        if not self.rate:
            return math.inf
        return self.converted_until + self.chip.dma.until_flag() / self.rate
