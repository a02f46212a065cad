"""How long each stage takes: timed on a board, or counted under emulation. The gate always comes first."""

from dataclasses import dataclass, field

from ..codegen.transform import HOP, RATE
from .build import Build
from .clock import Clock, judge, run_pinned
from .connect import Where, confirmed_identity, connect, linux_monitor, linux_shell
from .estimate import estimate_cycles
from .failures import ClockError, FirmwareError
from .gate import check
from .monitor import Fields, Monitor, checked, fields
from .trace import trace

STAGES = ("frontend", "network", "whole")
STATISTICS = ("median", "p99", "worst")
HOP_MICROSECONDS = 1e6 * HOP / RATE


@dataclass
class Benchmark:
    board: str
    cell: str
    method: str
    identity: Fields
    stack_bytes: int
    stages: dict[str, dict[str, float]] = field(default_factory=dict)
    runs: int = 0
    clock: Clock | None = None

    def __str__(self) -> str:
        columns = list(self.stages["whole"])
        lines = [f"{self.board}, {self.cell}, {self.identity['kernel']}: gate passed", self.method]
        lines.append(
            " " * 9 + "".join(f"{column.replace('_', ' '):>{len(column) + 4}}" for column in columns)
        )
        for stage, figures in self.stages.items():
            cells = (
                f"{figures[c]:>{len(c) + 4},.{1 if isinstance(figures[c], float) else 0}f}" for c in columns
            )
            lines.append(f"{stage:9}{''.join(cells)}")
        if clock := self.clock:
            reading = f"{clock.mhz:g} MHz in {clock.samples} samples" if clock.mhz else "unknown"
            lines.append("; ".join([f"clock: {reading}{', pinned' * clock.pinned}", *clock.notes]))
        return "\n".join(lines)


def microseconds(reply: Fields) -> dict[str, float]:
    figures = {f"{name}_us": 1e6 * int(reply[name]) / int(reply["tick_hz"]) for name in STATISTICS}
    return figures | {"percent_of_hop": 100 * figures["median_us"] / HOP_MICROSECONDS}


def count_instructions(monitor: Monitor, build: Build, stage: str) -> int:
    """Under -icount an instruction takes a nanosecond, which SysTick measures."""
    emulator = (build.board.stand_in or build.board).facts.emulator
    if not emulator or not emulator.timer_mhz:
        return trace(build, stage).instructions
    return round(1000 * int(monitor.ask(f"time {stage} 3")["median"]) / emulator.timer_mhz)


def gated(monitor: Monitor, build: Build, method: str) -> Benchmark:
    stack = int(check(monitor, build)["stack_bytes"])
    return Benchmark(build.board.name, build.cell.name, method, monitor.identity, stack)


def emulated(build: Build, where: Where, estimate: bool, stages: tuple[str, ...] = STAGES) -> Benchmark:
    with connect(build, where) as monitor:
        result = gated(monitor, build, "instructions counted under emulation; nothing here is a board's time")
        result.stages = {
            stage: {"instructions": count_instructions(monitor, build, stage)} for stage in stages
        }
    if estimate:
        result.method += f"; cycles estimated by a model of the {build.board.facts.cpu}"
        for stage, figures in result.stages.items():
            figures["estimated_cycles"] = cycles = estimate_cycles(build, trace(build, stage))
            if mhz := build.board.facts.clock.mhz:
                figures["estimated_percent_of_hop"] = 100 * cycles / mhz / HOP_MICROSECONDS
    return result


def on_mcu(build: Build, where: Where, runs: int | None) -> Benchmark:
    with connect(build, where) as monitor:
        result = gated(monitor, build, f"timed {where} by the board's cycle counter")
        if monitor.identity["timer"] != "cycles":
            raise ClockError(
                f"{where.port} has no cycle counter, so it may be an emulator; use --emulate for counts"
            )
        result.runs = min(runs or 200, int(monitor.identity["most_runs"]))
        once = monitor.ask("time whole 1")
        patience = where.timeout + 2 * result.runs * int(once["worst"]) / int(once["tick_hz"])
        replies = {stage: monitor.ask(f"time {stage} {result.runs}", patience) for stage in STAGES}
    rates = {int(reply["tick_hz"]) / 1e6 for reply in (monitor.identity, *replies.values())}
    if len(rates) > 1:
        raise ClockError(
            f"the timing is refused: the clock moved between {min(rates):g} and {max(rates):g} MHz"
        )
    mhz, rated = rates.pop(), build.board.facts.clock.mhz
    notes = ["set by the firmware, which has no throttling"]
    notes += [f"below the rated {rated:g} MHz"] if rated and mhz < rated else []
    result.stages = {stage: microseconds(reply) for stage, reply in replies.items()}
    result.clock = Clock(True, mhz, len(replies) + 1, notes)
    return result


def on_linux(build: Build, where: Where, runs: int | None, allow_drift: bool) -> Benchmark:
    with linux_shell(build, where) as shell:
        with linux_monitor(shell, build) as monitor:
            result = gated(monitor, build, f"timed {where} by the monotonic clock")
            once = monitor.ask("time whole 1")
        result.runs = min(runs or 10000, int(monitor.identity["most_runs"]))
        commands = ["identify", "gate", *(f"time {stage} {result.runs}" for stage in STAGES)]
        seconds = 4 * len(STAGES) * result.runs * int(once["worst"]) / int(once["tick_hz"])
        report = run_pinned(shell, build.board.facts.clock.recipe, commands, seconds)
    replies = [reply[1] for reply in map(checked, report.splitlines()) if reply]
    if len(replies) != len(commands) or not all(reply.startswith("ok") for reply in replies):
        raise FirmwareError(f"the timing run did not finish: {replies[-1] if replies else report}")
    confirmed_identity(fields(replies[0]), build)
    result.stages = {
        stage: microseconds(fields(reply)) for stage, reply in zip(STAGES, replies[2:], strict=True)
    }
    result.clock = judge(report, allow_drift)
    return result


def bench(
    build: Build, where: Where, runs: int | None = None, allow_drift: bool = False, estimate: bool = False
) -> Benchmark:
    if where.emulate:
        return emulated(build, where, estimate)
    return (
        on_mcu(build, where, runs)
        if build.board.facts.family == "mcu"
        else on_linux(build, where, runs, allow_drift)
    )
