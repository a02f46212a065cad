"""A bare Cortex-M core under Unicorn, which shows what QEMU's log cannot: each access to memory."""

from unicorn import UC_ARCH_ARM, UC_HOOK_BLOCK, UC_HOOK_MEM_READ, UC_MODE_THUMB, Uc, UcError
from unicorn import arm_const as arm

from ..elf import Program
from ..failures import FirmwareError

MODELS = {
    "cortex-m4": arm.UC_CPU_ARM_CORTEX_M4,
    "cortex-m7": arm.UC_CPU_ARM_CORTEX_M7,
    "cortex-m33": arm.UC_CPU_ARM_CORTEX_M33,
}
PAGE = 0x1000
RETURN = bytes.fromhex("7047")  # bx lr
SCRATCH, SCRATCH_BYTES = 0x7000_0000, 0x10000  # where no board has memory


def new_core(cpu: str) -> Uc:
    core = Uc(UC_ARCH_ARM, UC_MODE_THUMB)  # UC_MODE_MCLASS would force a Cortex-M33
    core.ctl_set_cpu_model(MODELS[cpu])
    return core


def thumb_addresses(start: int, code: bytes) -> list[int]:
    """Of each instruction in `code`. Its first half-word tells a wide one."""
    found, offset = [], 0
    while offset < len(code):
        found.append(start + offset)
        offset += 4 if code[offset + 1] >= 0xE8 else 2
    return found


class BareMonitor:
    """The monitor without its port: loaded as start-up leaves it, and given commands as arguments."""

    def __init__(self, program: Program, cpu: str) -> None:
        self.program, self.core, self.printed = program, new_core(cpu), b""
        spans = [(segment.address, segment.address + segment.size) for segment in program.segments]
        pages = {page for start, end in spans for page in range(start // PAGE, -(-end // PAGE))}
        for first in sorted(page for page in pages if page - 1 not in pages):
            end = min(page + 1 for page in pages if page >= first and page + 1 not in pages)
            self.core.mem_map(first * PAGE, (end - first) * PAGE)
        self.core.mem_map(SCRATCH, SCRATCH_BYTES + PAGE)
        for segment in program.segments:
            self.core.mem_write(segment.address, segment.data)
        for name in ("port_ticks", "port_write"):
            self.core.mem_write(program.address_of(name), RETURN)
        for name, hook in (("port_write", self.on_write), ("port_ticks", self.on_ticks)):
            self.core.hook_add(UC_HOOK_BLOCK, hook, None, program.address_of(name), program.address_of(name))
        self.readings_to_pause = 0

    def on_write(self, core: Uc, *_: object) -> None:
        at = core.reg_read(arm.UC_ARM_REG_R0)
        while (byte := core.mem_read(at, 1)) != b"\0":
            self.printed += byte
            at += 1

    def on_ticks(self, core: Uc, *_: object) -> None:
        self.readings_to_pause -= 1
        if self.readings_to_pause == 0:
            core.emu_stop()

    def resume(self, address: int) -> None:
        try:
            self.core.emu_start(address | 1, SCRATCH)
        except UcError as error:
            where = self.program.name_at(self.core.reg_read(arm.UC_ARM_REG_PC))
            raise FirmwareError(f"the monitor stopped in {where} while it was traced: {error}") from None

    def start(self, command: str, readings_to_pause: int = 0) -> None:
        core, arguments, text = self.core, SCRATCH + SCRATCH_BYTES, SCRATCH + SCRATCH_BYTES + 8
        core.mem_write(arguments, text.to_bytes(4, "little") * 2 + command.encode() + b"\0")
        core.reg_write(arm.UC_ARM_REG_R0, 2)
        core.reg_write(arm.UC_ARM_REG_R1, arguments)
        core.reg_write(arm.UC_ARM_REG_SP, arguments)
        core.reg_write(arm.UC_ARM_REG_LR, SCRATCH | 1)
        self.printed, self.readings_to_pause = b"", readings_to_pause
        self.resume(self.program.address_of("main"))

    def record(self, command: str, skipped_readings: int) -> tuple[dict[int, list[int]], list[int]]:
        """The blocks, and the events: the start of a block, or ~address for a read of flash.

        Recording is slow, so it begins only after `skipped_readings` of the timer.
        """
        core, flash = self.core, self.program.flash
        sizes: dict[int, int] = {}
        events: list[int] = []

        def on_block(core: Uc, address: int, size: int, data: object) -> None:
            sizes[address] = size
            events.append(address)

        def on_read(core: Uc, access: int, address: int, size: int, value: int, data: object) -> None:
            events.append(~address)

        self.start(command, skipped_readings + 1)
        hooks = [
            core.hook_add(UC_HOOK_BLOCK, on_block),
            core.hook_add(UC_HOOK_MEM_READ, on_read, None, flash.start, flash.stop - 1),
        ]
        self.forget_translations()
        if self.readings_to_pause == 0:
            self.resume(core.reg_read(arm.UC_ARM_REG_PC))
        for hook in hooks:
            core.hook_del(hook)
        self.forget_translations()
        if not self.printed.startswith(b"= ok"):
            raise FirmwareError(f"the monitor failed while it was traced: {self.printed.decode('latin-1')}")
        code = {start: bytes(core.mem_read(start, size)) for start, size in sizes.items()}
        return {start: thumb_addresses(start, block) for start, block in code.items()}, events

    def forget_translations(self) -> None:
        """They hold the hooks of their time. Flushing them all would write a gigabyte of zeros."""
        for segment in self.program.segments:
            if segment.data:
                self.core.ctl_remove_cache(segment.address, segment.address + len(segment.data))
