"""A console on Renode's STM32H743, a model of the chip that is not ours."""

import time

from support import need

from frcn.harness.links.link import Link, ProcessLink

PATIENCE_SECONDS, FIRST_STEP_SECONDS, LONGEST_STEP_SECONDS = 300, 0.01, 0.5
SCRIPT = """
logLevel 3
mach create
machine LoadPlatformDescription @platforms/cpus/stm32h743.repl
sysbus LoadELF $ORIGIN/image.elf
cpu VectorTableOffset 0x08000000
usart3 CreateFileBackend $ORIGIN/console true
cpu PerformanceInMips 1
emulation SetGlobalQuantum "0.01"
emulation SetGlobalAdvanceImmediately true
"""


class RenodeLink(Link):
    """The machine runs only while an answer is awaited, since polling its UART is slow to emulate.

    Its core is a slow one for the same reason: it polls less often for each byte.
    """

    seconds_per_byte = PATIENCE_SECONDS  # nothing is lost here, so nothing is sent twice

    def __init__(self, image, folder):
        super().__init__("Renode", PATIENCE_SECONDS)
        (folder / "image.elf").symlink_to(image)
        (folder / "board.resc").write_text(SCRIPT)
        self.renode = ProcessLink([need("renode"), "--disable-gui", "--console", "--plain"], self.timeout)
        self.console, self.taken, self.step = folder / "console", 0, FIRST_STEP_SECONDS
        self.command(f"include @{folder}/board.resc")

    def command(self, text):
        self.renode.write(f'{text}; echo "finished"\n'.encode())
        deadline = time.monotonic() + self.timeout
        while (line := self.renode.read_line(deadline)) != "finished":
            assert line is not None and "There was an error" not in line, (text, line)

    def write(self, data):
        for line in data.decode().splitlines():
            self.command(f'usart3 WriteLine "{line}"')
        self.step = FIRST_STEP_SECONDS

    def read(self):
        self.command(f'emulation RunFor "{self.step:.2f}"')
        self.step = min(1.4 * self.step, LONGEST_STEP_SECONDS)
        sent = self.console.read_bytes()[self.taken :]
        self.taken += len(sent)
        return sent

    def close(self):
        self.renode.close()
