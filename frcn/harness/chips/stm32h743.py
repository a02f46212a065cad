"""The STM32H743 as a NUCLEO-H743ZI wires it. Registers follow ST's headers, and limits its manuals."""

import math
from typing import ClassVar

from .chip import (
    EXTERNAL_HZ,
    SHORTEST_SLICE,
    Chip,
    DebugControl,
    FlashControl,
    Oscillators,
    ahb_divider,
    bus_divider,
)
from .peripherals import MIDI_BAUD, Converter, Dma, Gpio, Peripheral, Timer, Uart

INTERNAL_HZ, CRYSTAL_HZ = 64_000_000, 32768
IDCODES = {"Y": 0x1003_6450, "V": 0x2003_6450}
FLASH_MHZ = (70, 140, 210, 225, 240)  # the fastest bus for each number of wait states
READY = 1 << 13


class Rcc(Oscillators):
    offsets: ClassVar = {"CR": 0x00, "CFGR": 0x10, "D1CFGR": 0x18, "D2CFGR": 0x1C, "D3CFGR": 0x20}
    offsets |= {"PLLCKSELR": 0x28, "PLLCFGR": 0x2C, "PLL1DIVR": 0x30, "D3CCIPR": 0x58}
    offsets |= {"AHB1ENR": 0xD8, "AHB2ENR": 0xDC, "AHB4ENR": 0xE0, "APB1LENR": 0xE8, "APB4ENR": 0xF4}
    offsets |= {"D1CCIPR": 0x4C, "D2CCIP2R": 0x54, "BDCR": 0x70, "APB1LRSTR": 0x90}
    resets: ClassVar = {"CR": 0x25, "PLLCKSELR": 0x02020200, "PLLCFGR": 0x01FF0000, "PLL1DIVR": 0x01010280}
    PLL, FROM_EXTERNAL = 3, 2
    crystal_ready_at = math.inf
    chip: "Stm32h743"

    def write_BDCR(self, value: int) -> None:
        self.require(self.chip.power.field("CR1", 8), "BDCR is written while it is protected")
        if value & 1 and not self.field("BDCR", 0):
            self.crystal_ready_at = self.chip.now + self.chip.crystal_start_seconds
        self.values["BDCR"] = value & ~2

    def read_BDCR(self) -> int:
        if self.field("BDCR", 0) and self.chip.now < self.crystal_ready_at:
            self.chip.now += 0.01  # spares the emulation of a polling loop
        return self.values["BDCR"] | (self.chip.now >= self.crystal_ready_at) << 1

    def write_APB1LRSTR(self, value: int) -> None:
        self.values["APB1LRSTR"] = value
        if value >> 9 & 1:
            self.chip.slow_timer.values = dict.fromkeys(SlowTimer.offsets, 0)

    def per_ck_hz(self) -> float:
        external = self.chip.external_hz * (1 + self.chip.external_error) * (self.read_CR() >> 17 & 1)
        return (INTERNAL_HZ, 0, external, 0)[self.field("D1CCIPR", 28, 2)]

    def error(self) -> float:
        """Of the system clock, as a share of its nominal rate."""
        return self.chip.external_error * (self.field("CFGR", 0, 3) == self.PLL and self.pll_is_external())

    def pll_is_external(self) -> bool:
        return self.field("PLLCKSELR", 0, 2) == self.FROM_EXTERNAL

    def read_CFGR(self) -> int:
        return self.values["CFGR"] & ~0x38 | self.field("CFGR", 0, 3) << 3

    def system_hz(self) -> float:
        """The nominal rate, which is what the limits are for."""
        if self.field("CFGR", 0, 3) != self.PLL:
            return INTERNAL_HZ
        source = self.chip.external_hz if self.pll_is_external() else INTERNAL_HZ
        reference = source / self.field("PLLCKSELR", 4, 6)
        oscillator, lowest = (
            reference * (self.field("PLL1DIVR", 0, 9) + 1),
            1e6 * 2 ** self.field("PLLCFGR", 2, 2),
        )
        fastest = 960e6 if self.chip.revision == "V" else 836e6
        running = self.read_CR() >> 25 & 1 and self.field("PLLCFGR", 16)
        self.require(running, "the core is switched to a PLL that gives no clock")
        in_range = lowest <= reference <= 2 * lowest and 192e6 <= oscillator <= fastest
        self.require(in_range, f"the PLL is out of the range of revision {self.chip.revision}")
        return oscillator / (self.field("PLL1DIVR", 9, 7) + 1)


class Power(Peripheral):
    offsets: ClassVar = {"CR1": 0x00, "CSR1": 0x04, "CR3": 0x0C, "D3CR": 0x18}
    resets: ClassVar = {"CR3": 0x6, "D3CR": 0x4000}

    def read_CSR1(self) -> int:
        return READY * (self.field("CR3", 0, 3) == 2)  # once the supply is settled on the regulator

    def read_D3CR(self) -> int:
        return self.values["D3CR"] & ~READY | self.read_CSR1()


class SystemConfiguration(Peripheral):
    offsets: ClassVar = {"PWRCR": 0x2C}


class Multiplexer(Peripheral):
    offsets: ClassVar = {"C0CR": 0x00}


class FreeTimer(Peripheral):
    """TIM5, counting up through all of its 32 bits."""

    offsets: ClassVar = {"CR1": 0x00, "CNT": 0x24}
    count = counted_until = 0.0

    def read_CNT(self) -> int:
        self.count += (self.chip.now - self.counted_until) * self.chip.timer_hz() * self.field("CR1", 0)
        self.counted_until = self.chip.now
        return int(self.count) % 2**32


class SlowTimer(Peripheral):
    """LPTIM1, counting the crystal or per_ck."""

    offsets: ClassVar = {"ISR": 0x00, "CFGR": 0x0C, "CR": 0x10, "ARR": 0x18, "CNT": 0x1C}
    ARROK, FROM_CRYSTAL, FROM_PER_CK, POLLING_READS = 1 << 4, 3, 5, 6
    started_at, last_count, reads_of_it = 0.0, 0, 0
    chip: "Stm32h743"

    def hz(self) -> float:
        rcc = self.chip.rcc
        crystal = CRYSTAL_HZ * (self.chip.now >= rcc.crystal_ready_at)
        sources = {self.FROM_CRYSTAL: crystal, self.FROM_PER_CK: rcc.per_ck_hz()}
        hz = sources.get(rcc.field("D2CCIP2R", 28, 3), 0)
        self.require(hz, "is used before its kernel clock is on")
        return hz / 2 ** self.field("CFGR", 9, 3)

    def write_CFGR(self, value: int) -> None:
        self.require(not self.field("CR", 0), "CFGR is written while it is enabled")
        self.values["CFGR"] = value

    def write_ARR(self, value: int) -> None:
        self.require(self.field("CR", 0) and self.hz(), "ARR is written while it is disabled")
        self.values |= {"ARR": value, "ISR": self.ARROK}

    def write_CR(self, value: int) -> None:
        self.values["CR"] = value & (7 if self.field("CR", 0) else 1)  # it ignores a start until enabled
        self.started_at = self.chip.now

    def read_CNT(self) -> int:
        if not self.field("CR", 2):
            return 0
        hz = self.hz()
        count = int((self.chip.now - self.started_at) * hz)
        self.reads_of_it = self.reads_of_it + 1 if count == self.last_count else 0
        if self.reads_of_it == self.POLLING_READS:  # spares the emulation of a polling loop
            count, self.reads_of_it = count + 1, 0
            self.chip.now = self.started_at + (count + 1e-4) / hz
        if not self.chip.interrupted:
            self.chip.slice = SHORTEST_SLICE  # time moves a slice at once, and this is a measurement of it
        self.last_count = count
        return count % (self.values["ARR"] + 1)


class Usart(Uart):
    offsets: ClassVar = {"CR1": 0x00, "CR3": 0x08, "BRR": 0x0C, "ISR": 0x1C, "RDR": 0x24, "TDR": 0x28}
    ENABLED = 1 | 1 << 3
    read_ISR, write_TDR = Uart.status, Uart.transmit


class Adc(Converter):
    offsets: ClassVar = {"ISR": 0x00, "IER": 0x04, "CR": 0x08, "CFGR": 0x0C, "SMPR2": 0x18, "PCSEL": 0x1C}
    offsets |= {"SQR1": 0x30, "DR": 0x40, "CCR": 0x308}
    resets: ClassVar = {"CR": 1 << 29, "CFGR": 1 << 31}
    pin, CHANNEL, TIM2_TRIGGER, REQUEST, FROM_PER_CK = ("A", 3), 15, 11, 9, 2
    ADEN, ADSTART, ADVREGEN, DEEPPWD, ADCAL, OVR = 1, 1 << 2, 1 << 28, 1 << 29, 1 << 31, 1 << 4
    SAMPLING_CYCLES = (1.5, 2.5, 8.5, 16.5, 32.5, 64.5, 387.5, 810.5)
    DIVIDERS = (1, 2, 4, 6, 8, 10, 12, 16, 32, 64, 128, 256)
    REGULATOR_SECONDS, CALIBRATION_CYCLES = 10e-6, 1280
    powered_at = calibrated_at = 0.0
    chip: "Stm32h743"

    def hz(self) -> float:
        clocked = self.chip.rcc.field("D3CCIPR", 16, 2) == self.FROM_PER_CK and not self.field("CCR", 16, 2)
        self.require(clocked, "is used before its kernel clock is on")
        halved = self.chip.revision == "V"
        hz = self.chip.rcc.per_ck_hz() / self.DIVIDERS[self.field("CCR", 18, 4)] / (1 + halved)
        self.require(hz <= (6.25e6 if halved else 20e6), f"{hz / 1e6:g} MHz needs the boost, which is off")
        return hz

    def read_CR(self) -> int:
        return self.values["CR"] | self.ADCAL * (self.chip.now < self.calibrated_at)

    def write_CR(self, value: int) -> None:
        was, now = self.values["CR"], self.chip.now
        if value & self.ADVREGEN and not was & self.ADVREGEN:
            self.require(not (was | value) & self.DEEPPWD, "its regulator is started in deep power-down")
            self.powered_at = now + self.REGULATOR_SECONDS
        if value & (self.ADCAL | self.ADEN):
            self.require(was & self.ADVREGEN and now >= self.powered_at, "its regulator has not started")
            self.require(now >= self.calibrated_at + 4 / self.hz(), "its calibration has not ended")
        if value & self.ADCAL:
            self.calibrated_at = now + self.CALIBRATION_CYCLES / self.hz()
        self.require(was & self.ADEN or not value & self.ADSTART, "is started before it is enabled")
        self.values["CR"] = value & ~self.ADCAL | was & (self.ADEN | self.ADSTART)
        self.values["ISR"] |= value & self.ADEN  # ADRDY

    def write_ISR(self, value: int) -> None:
        self.values["ISR"] &= ~value

    def check_ready(self) -> None:
        self.require(self.values["CR"] & self.ADSTART and self.field("CFGR", 10, 2), "ignores its trigger")
        self.require(self.field("CFGR", 5, 5) == self.TIM2_TRIGGER, "is not triggered by TIM2")
        self.require(self.field("CFGR", 0, 5) == 3, "makes no lasting DMA requests for 16 bits")
        self.require(self.field("SQR1", 6, 5) == self.CHANNEL, "converts another channel than PA3's")
        self.require(self.field("PCSEL", self.CHANNEL), "its channel is not preselected")
        self.require(self.chip.multiplexer.field("C0CR", 0, 8) == self.REQUEST, "is not routed to the stream")

    def conversion_seconds(self) -> float:
        return (self.SAMPLING_CYCLES[self.field("SMPR2", 3 * (self.CHANNEL - 10), 3)] + 8.5) / self.hz()

    def overrun(self) -> None:
        self.values["ISR"] |= self.OVR

    def is_stalled(self) -> bool:
        return bool(self.values["ISR"] & self.OVR)

    def wants_interrupt(self) -> bool:
        return bool(self.values["ISR"] & self.values["IER"])


class Stm32h743(Chip):
    cpu, flash_bytes, cycles_per_instruction, revisions = "cortex-m7", 2 << 20, 1.3, tuple(IDCODES)
    memories: ClassVar = {
        "ITCM": range(0x1_0000),
        "DTCM": range(0x2000_0000, 0x2002_0000),
        "AXI SRAM": range(0x2400_0000, 0x2408_0000),
        "SRAM1": range(0x3000_0000, 0x3002_0000),
    }
    rcc: Rcc
    external_hz: float = EXTERNAL_HZ  # as the ST-LINK is set
    external_error = 0.0  # of its RC oscillator, as a share
    crystal_start_seconds = 2.0  # infinite on a board without one

    def assemble(self, baud: int) -> None:
        self.rcc = Rcc(self, "RCC", 0x5802_4400)
        self.power = Power(self, "PWR", 0x5802_4800)
        self.configuration = SystemConfiguration(self, "SYSCFG", 0x5800_0400, ("APB4ENR", 1))
        self.flash = FlashControl(self, "FLASH", 0x5200_2000)
        self.flash.values["ACR"] = 0x37
        self.ports = {
            "A": Gpio(self, "GPIOA", 0x5802_0000, ("AHB4ENR", 0)),
            "D": Gpio(self, "GPIOD", 0x5802_0C00, ("AHB4ENR", 3)),
        }
        self.ports["A"].values["MODER"], self.ports["D"].values["MODER"] = 0xABFF_FFFF, 0xFFFF_FFFF
        self.console = Usart(self, "USART3", 0x4000_4800, ("APB1LENR", 18)).connect(39, 1, ("D", 8), baud)
        self.midi = Usart(self, "USART2", 0x4000_4400, ("APB1LENR", 17)).connect(38, 1, ("D", 5), MIDI_BAUD)
        self.adc = Adc(self, "ADC1", 0x4002_2000, ("AHB1ENR", 5))
        self.multiplexer = Multiplexer(self, "DMAMUX1", 0x4002_0800, ("AHB1ENR", 0))
        self.dma = Dma(self, "DMA1", 0x4002_0000, ("AHB1ENR", 0))
        self.dma.interrupt = 11
        Timer(self, "TIM2", 0x4000_0000, ("APB1LENR", 0))
        FreeTimer(self, "TIM5", 0x4000_0C00, ("APB1LENR", 3))
        self.slow_timer = SlowTimer(self, "LPTIM1", 0x4000_2400, ("APB1LENR", 9))
        DebugControl(self, "DBGMCU", 0x5C00_1000).values["IDCODE"] = IDCODES[self.revision]

    def core_hz(self) -> float:
        return self.rcc.system_hz() * (1 + self.rcc.error()) / ahb_divider(self.rcc.field("D1CFGR", 8, 4))

    def bus_hz(self, bus: int) -> float:
        ahb = self.core_hz() / ahb_divider(self.rcc.field("D1CFGR", 0, 4))
        return ahb / (bus_divider(self.rcc.field("D2CFGR", 4 * bus, 3)) if bus else 1)

    def check_clocks(self) -> None:
        overdrive = self.configuration.field("PWRCR", 0)
        self.configuration.require(not overdrive or self.revision == "V", "revision Y has no overdrive")
        most = 1e6 * (200, 200, 300, 480 if overdrive else 400)[self.power.field("D3CR", 14, 2)]
        hz, ahb, apb1, apb2 = (
            round(actual / (1 + self.rcc.error())) for actual in (self.core_hz(), *map(self.bus_hz, range(3)))
        )
        self.rcc.require(hz <= most, f"{hz / 1e6:g} MHz is too fast for the voltage")
        if hz > INTERNAL_HZ:
            others = [ahb / bus_divider(self.rcc.field(name, 4, 3)) for name in ("D1CFGR", "D3CFGR")]
            fastest_apb = max(apb1, apb2, *others)
            self.rcc.require(ahb <= most / 2 and fastest_apb <= most / 4, "a bus is too fast")
        enough = ahb <= 1e6 * FLASH_MHZ[min(self.flash.field("ACR", 0, 4), len(FLASH_MHZ) - 1)]
        self.flash.require(enough, f"has too few wait states for {ahb / 1e6:g} MHz")

    def check_dma_target(self, address: int) -> None:
        super().check_dma_target(address)
        for name in ("ITCM", "DTCM"):
            self.dma.require(
                address not in self.memories[name], f"cannot reach the {name} at {address:#010x}"
            )
        if address in self.memories["SRAM1"]:
            self.dma.require(self.rcc.field("AHB2ENR", 29), "SRAM1 is used before its clock is on")
