"""The STM32F446 as a NUCLEO-F446RE wires it. Registers follow ST's SVD file, and limits its manuals."""

from typing import ClassVar

import numpy as np

from .chip import EXTERNAL_HZ, Chip, DebugControl, FlashControl, Oscillators, ahb_divider, bus_divider
from .peripherals import MIDI_BAUD, Converter, Dma, Gpio, Peripheral, Timer, Uart

INTERNAL_HZ = 16_000_000
HZ_PER_WAIT_STATE = 30e6


class Rcc(Oscillators):
    offsets: ClassVar = {"CR": 0, "PLLCFGR": 4, "CFGR": 8, "AHB1ENR": 0x30, "APB1ENR": 0x40, "APB2ENR": 0x44}
    resets: ClassVar = {"CR": 0x83, "PLLCFGR": 0x24003010}
    PLL = 2

    def pll_is_external(self) -> bool:
        return bool(self.field("PLLCFGR", 22))

    def read_CFGR(self) -> int:
        return self.values["CFGR"] & ~0xC | self.field("CFGR", 0, 2) << 2

    def system_hz(self) -> float:
        if self.field("CFGR", 0, 2) != self.PLL:
            return INTERNAL_HZ
        reference = (EXTERNAL_HZ if self.pll_is_external() else INTERNAL_HZ) / self.field("PLLCFGR", 0, 6)
        oscillator = reference * self.field("PLLCFGR", 6, 9)
        self.require(self.read_CR() >> 25 & 1, "the core is switched to a PLL that has not locked")
        self.require(1e6 <= reference <= 2e6 and 100e6 <= oscillator <= 432e6, "the PLL is out of its range")
        return oscillator / (2 * self.field("PLLCFGR", 16, 2) + 2)


class Power(Peripheral):
    offsets: ClassVar = {"CR": 0x00, "CSR": 0x04}
    resets: ClassVar = {"CR": 0xC000}

    def read_CSR(self) -> int:
        return self.values["CR"] & 3 << 16  # the overdrive and its switch are ready at once


class Usart(Uart):
    offsets: ClassVar = {"SR": 0x00, "DR": 0x04, "BRR": 0x08, "CR1": 0x0C}
    ENABLED = 1 << 13 | 1 << 3
    read_SR, write_DR = Uart.status, Uart.transmit


class Adc(Converter):
    offsets: ClassVar = {"SR": 0x00, "CR1": 0x04, "CR2": 0x08, "SMPR2": 0x10, "SQR1": 0x2C, "SQR3": 0x34}
    offsets |= {"DR": 0x4C, "CCR": 0x304}
    pin, CHANNEL, TIM2_TRIGGER, OVR = ("A", 0), 0, 6, 1 << 5
    SAMPLING_CYCLES = (3, 15, 28, 56, 84, 112, 144, 480)

    def write_SR(self, value: int) -> None:
        self.values["SR"] &= value

    def check_ready(self) -> None:
        self.require(self.field("CR2", 0), "is triggered while it is off")
        self.require(self.field("CR2", 28, 2), "ignores its trigger")
        self.require(self.field("CR2", 24, 4) == self.TIM2_TRIGGER, "is not triggered by TIM2")
        self.require(self.field("CR2", 8, 2) == 3, "makes no lasting DMA requests")
        self.require(self.field("SQR3", 0, 5) == self.CHANNEL, "converts another channel than PA0's")
        self.require(self.chip.dma.field("S0CR", 25, 3) == 0, "is not the channel that the stream serves")

    def conversion_seconds(self) -> float:
        hz = self.chip.bus_hz(2) / (2 * self.field("CCR", 16, 2) + 2)
        self.require(hz <= 36e6, f"its clock of {hz / 1e6:g} MHz is too fast")
        return (self.SAMPLING_CYCLES[self.field("SMPR2", 3 * self.CHANNEL, 3)] + 12) / hz

    def coded(self, codes: bytes) -> bytes:
        return (np.frombuffer(codes, "<u2") >> 4 << 4 * self.field("CR2", 11)).tobytes()

    def overrun(self) -> None:
        self.values["SR"] |= self.OVR

    def is_stalled(self) -> bool:
        return bool(self.values["SR"] & self.OVR)

    def wants_interrupt(self) -> bool:
        return self.is_stalled() and bool(self.field("CR1", 26))


class Stm32f446(Chip):
    cpu, flash_bytes, cycles_per_instruction = "cortex-m4", 512 << 10, 1.7
    memories: ClassVar = {"SRAM": range(0x2000_0000, 0x2002_0000)}
    rcc: Rcc

    def assemble(self, baud: int) -> None:
        self.rcc = Rcc(self, "RCC", 0x4002_3800)
        self.power = Power(self, "PWR", 0x4000_7000, ("APB1ENR", 28))
        self.flash = FlashControl(self, "FLASH", 0x4002_3C00)
        self.ports = {"A": Gpio(self, "GPIOA", 0x4002_0000, ("AHB1ENR", 0))}
        self.ports["A"].values["MODER"] = 0xA800_0000
        self.console = Usart(self, "USART2", 0x4000_4400, ("APB1ENR", 17)).connect(38, 1, ("A", 2), baud)
        self.midi = Usart(self, "USART1", 0x4001_1000, ("APB2ENR", 4)).connect(37, 2, ("A", 9), MIDI_BAUD)
        self.adc = Adc(self, "ADC1", 0x4001_2000, ("APB2ENR", 8))
        self.dma = Dma(self, "DMA2", 0x4002_6400, ("AHB1ENR", 22))
        self.dma.interrupt = 56
        Timer(self, "TIM2", 0x4000_0000, ("APB1ENR", 0))
        DebugControl(self, "DBGMCU", 0xE004_2000)

    def core_hz(self) -> float:
        return self.rcc.system_hz() / ahb_divider(self.rcc.field("CFGR", 4, 4))

    def bus_hz(self, bus: int) -> float:
        return self.core_hz() / (bus_divider(self.rcc.field("CFGR", 7 + 3 * bus, 3)) if bus else 1)

    def check_clocks(self) -> None:
        hz, overdrive = self.core_hz(), self.power.field("CR", 16, 2) == 3
        most = (120, 120, 168 if overdrive else 144, 180 if overdrive else 168)[self.power.field("CR", 14, 2)]
        self.rcc.require(hz <= 1e6 * most, f"{hz / 1e6:g} MHz is too fast for the voltage")
        self.rcc.require(self.bus_hz(1) <= 45e6 and self.bus_hz(2) <= 90e6, "an APB is too fast")
        enough = hz <= HZ_PER_WAIT_STATE * (self.flash.field("ACR", 0, 4) + 1)
        self.flash.require(enough, f"has too few wait states for {hz / 1e6:g} MHz")
