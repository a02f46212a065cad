"""What can go wrong between a checkpoint and a result. Exit code 2 is for bad input."""


class HarnessError(Exception):
    kind = ""
    exit_code = 0

    def __str__(self) -> str:
        return f"{self.kind} failure: {super().__str__()}"


class NumericalError(HarnessError):
    kind, exit_code = "numerical", 1


class BuildError(HarnessError):
    kind, exit_code = "build", 3


class FlashError(HarnessError):
    kind, exit_code = "flash", 4


class LinkError(HarnessError):
    kind, exit_code = "connection", 5


class ClockError(HarnessError):
    kind, exit_code = "clock", 6


class FirmwareError(HarnessError):
    """The board faulted, or was reset during a run."""

    kind, exit_code = "firmware", 7
