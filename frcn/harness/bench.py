"""How long each stage takes: timed on a board, or counted under emulation. The gate always comes first."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ..codegen.folder import Folder
from ..codegen.model.transform import HOP, RATE
from .build import Build
from .clock import Clock, judge, run_pinned
from .cycles.estimate import CoreModel, Estimate, require_model
from .cycles.trace import Timing, Trace, all_runs, last_runs, runs_bare
from .failures import ClockError, FirmwareError
from .gate import check, check_folder
from .links.connect import Where, confirmed_identity, connect, folder_monitor, linux_monitor, linux_shell
from .links.monitor import Fields, Monitor, checked, fields

STAGES = ("frontend", "network", "whole")
STATISTICS = ("median", "p99", "worst")
HOP_MICROSECONDS = 1e6 * HOP / RATE  # of most models; a benchmark has its own
PROGRAMME_FRAMES = 48  # after which the sound that the monitor times comes round again
PROFILE_ROWS = 30
Figures = dict[str, float]


@dataclass
class Benchmark:
    board: str
    cell: str
    method: str
    identity: Fields
    stack_bytes: int
    stages: dict[str, Figures] = field(default_factory=dict)
    runs: int = 0
    clock: Clock | None = None
    hop_us: float = HOP_MICROSECONDS
    rate: int = RATE
    fits: bool | None = None  # whether the worst frame is done within the hop, where that is known
    verdicts: list[str] = field(default_factory=list)
    profile: dict[str, Figures] = field(default_factory=dict)  # of the worst frame, by function or table
    self_test_ticks: int = 0  # of the board's timer
    self_test: Figures = field(default_factory=dict)  # how long it blocks, where that is known

    def __str__(self) -> str:
        head = f"{self.board}, {self.cell}, {self.identity['kernel']}, audio at {self.rate} Hz: gate passed"
        lines = [head, self.method, *table(self.stages)]
        lines += [f"the self-test takes {value:,.0f} {unit}" for unit, value in self.self_test.items()]
        if clock := self.clock:
            reading = f"{clock.mhz:g} MHz in {clock.samples} samples" if clock.mhz else "unknown"
            lines.append("; ".join([f"clock: {reading}{', pinned' * clock.pinned}", *clock.notes]))
        return "\n".join([*lines, *self.verdicts])

    def conclude(self, worst_us: float, how: str) -> bool:
        fits = worst_us <= self.hop_us
        self.verdicts.append(
            f"{'fits' if fits else 'DOES NOT FIT'} {how}: the worst frame takes "
            f"{100 * worst_us / self.hop_us:.1f}% of the {self.hop_us / 1000:g} ms hop"
        )
        return fits

    def set_times(self, replies: Sequence[Fields]) -> None:
        for stage, reply in zip(STAGES, replies, strict=True):
            self.stages[stage] = microseconds(reply, self.hop_us)
        self.self_test = {"ms": 1e3 * self.self_test_ticks / int(replies[0]["tick_hz"])}
        self.fits = self.conclude(self.stages["whole"]["worst_us"], "as timed")


def table(rows: dict[str, Figures]) -> list[str]:
    columns, indent = list(next(iter(rows.values()))), max(map(len, rows)) + 1
    lines = [" " * indent + "".join(f"{column.replace('_', ' '):>{len(column) + 4}}" for column in columns)]
    for name, row in rows.items():
        cells = (f"{row[c]:>{len(c) + 4},.{int(isinstance(row[c], float))}f}" for c in columns)
        lines.append(f"{name:{indent}}{''.join(cells)}")
    return lines


def elapsed(reply: Fields, name: str) -> float:
    """In microseconds."""
    if not int(reply[name]) or not int(reply["tick_hz"]):
        raise ClockError(
            "the timing is refused: a frame took no time, so the board's counter has stopped; "
            "disconnect any debugger and reset the board"
        )
    return 1e6 * int(reply[name]) / int(reply["tick_hz"])


def microseconds(reply: Fields, hop_us: float = HOP_MICROSECONDS) -> Figures:
    figures = {f"{name}_us": elapsed(reply, name) for name in STATISTICS}
    return figures | {"percent_of_hop": 100 * figures["median_us"] / hop_us}


def timings(stages: Sequence[str], rate: int | None, runs: int | None = None) -> list[Timing]:
    """Without `runs`, as few as hold the worst frame. Only the whole stream depends on its sound."""
    return [
        Timing(stage, runs or PROGRAMME_FRAMES, rate) if stage == "whole" else Timing(stage, runs or 1)
        for stage in stages
    ]


def new_benchmark(
    board: str, cell: str, method: str, monitor: Monitor, gate: Figures, hop: int, rate: int | None
) -> Benchmark:
    """One with no times yet. `gate` holds the figures of the gate that the monitor has passed."""
    result = Benchmark(board, cell, method, monitor.identity, int(gate["stack_bytes"]))
    result.hop_us, result.rate = 1e6 * hop / RATE, rate or RATE
    result.self_test_ticks = int(gate.get("ticks", 0))
    return result


def gated(monitor: Monitor, build: Build, method: str, rate: int | None = None) -> Benchmark:
    hop = build.checkpoint.config.transform.hop
    return new_benchmark(build.board.name, build.cell.name, method, monitor, check(monitor, build), hop, rate)


def counted(reply: Fields, timer_mhz: float) -> Figures:
    """Under -icount an instruction takes a nanosecond, which SysTick measures."""
    elapsed(reply, "median")
    names = {"instructions": "median", "worst_instructions": "worst"}
    return {figure: round(1000 * int(reply[name]) / timer_mhz) for figure, name in names.items()}


def profile_of(worst: Estimate) -> dict[str, Figures]:
    return {
        name: {
            "instructions": worst.instructions[name],
            "estimated_cycles": cycles,
            "of_those_waiting_for_flash": worst.flash_cycles[name],
        }
        for name, cycles in (worst.core_cycles + worst.flash_cycles).most_common(PROFILE_ROWS)
    }


def add_estimates(result: Benchmark, build: Build, worst: dict[str, Estimate]) -> None:
    facts, mhz = build.board.facts, build.board.facts.clock.mhz
    result.method += f"; the worst frame's cycles estimated by a model of the {facts.cpu}"
    if facts.family == "mcu" and facts.memory and facts.memory.wait_states is None:
        result.method += ", without flash wait states, since board.toml gives no memory.wait_states"
    elif facts.memory and facts.memory.wait_states:
        result.method += f", with {facts.memory.wait_states} wait states for each miss of the flash caches"
    for stage, estimate in worst.items():
        result.stages[stage]["estimated_cycles"] = estimate.cycles
        if mhz:
            result.stages[stage]["estimated_percent_of_hop"] = 100 * estimate.cycles / mhz / result.hop_us
    if whole := worst.get("whole"):
        result.profile = profile_of(whole)
        if mhz:
            result.fits = result.conclude(whole.cycles / mhz, f"at {mhz:g} MHz, by the estimate")
        for other in facts.clock.revision:
            result.conclude(whole.cycles / other.mhz, f"at the {other.mhz:g} MHz of revision {other.name}")


def emulated(
    build: Build, where: Where, estimate: bool, stages: tuple[str, ...] = STAGES, rate: int | None = None
) -> Benchmark:
    emulator, asked = (build.board.stand_in or build.board).facts.emulator, timings(stages, rate)
    timer_mhz = emulator and emulator.timer_mhz
    if estimate:
        require_model(build)  # before the tracing, which can take minutes
    with connect(build, where) as monitor:
        method = "instructions counted under emulation; nothing here is a board's time"
        result = gated(monitor, build, method, rate)
        replies = [monitor.ask(timing.command, 10 * where.timeout) for timing in asked if timer_mhz]
    traced: list[Trace] = []
    if timer_mhz:
        result.stages = {t.stage: counted(reply, timer_mhz) for t, reply in zip(asked, replies, strict=True)}
        result.self_test = {"instructions": round(1000 * result.self_test_ticks / timer_mhz)}
        worst_runs = [int(reply.get("worst_run", 1)) for reply in replies]
    else:
        worst_runs = []
        for stage, runs in zip(stages, all_runs(build, asked), strict=True):
            counts = [run.instructions for run in runs]
            median = statistics.median_high(counts)
            result.stages[stage] = {"instructions": median, "worst_instructions": max(counts)}
            worst_runs.append(counts.index(max(counts)) + 1)
            traced.append(runs[worst_runs[-1] - 1])
    if estimate:
        if not traced or runs_bare(build):
            traced = last_runs(build, [replace(t, runs=n) for t, n in zip(asked, worst_runs, strict=True)])
        model = CoreModel(build, traced[0])
        add_estimates(result, build, dict(zip(stages, map(model.estimate, traced), strict=True)))
    return result


def timed(monitor: Monitor, result: Benchmark, runs: int, rate: int | None) -> list[Fields]:
    result.runs = min(runs, int(monitor.identity["most_runs"]))
    once = elapsed(monitor.ask(Timing("whole", 1, rate).command), "worst")
    patience = monitor.link.timeout + 3e-6 * result.runs * once
    replies = [monitor.ask(timing.command, patience) for timing in timings(STAGES, rate, result.runs)]
    result.set_times(replies)
    return replies


def steady_mhz(replies: Sequence[Fields]) -> float:
    """The rate of the board's timer, which all replies must agree on."""
    rates = {int(reply["tick_hz"]) / 1e6 for reply in replies}
    if len(rates) > 1:
        raise ClockError(
            f"the timing is refused: the clock moved between {min(rates):g} and {max(rates):g} MHz"
        )
    return rates.pop()


def on_mcu(build: Build, where: Where, runs: int | None, rate: int | None = None) -> Benchmark:
    with connect(build, where) as monitor:
        result = gated(monitor, build, f"timed {where} by the board's cycle counter", rate)
        if monitor.identity["timer"] != "cycles":
            raise ClockError(
                f"{where.port} has no cycle counter, so it may be an emulator; use --emulate for counts"
            )
        replies = timed(monitor, result, runs or 200, rate)
    mhz, rated = steady_mhz([monitor.identity, *replies]), build.board.facts.clock.mhz
    notes = ["set by the firmware, which has no throttling"]
    notes += [f"below the rated {rated:g} MHz"] if rated and mhz < rated else []
    result.clock = Clock(True, mhz, len(replies) + 1, notes)
    return result


def under_node(build: Build, where: Where, runs: int | None, rate: int | None) -> Benchmark:
    with connect(build, where) as monitor:
        result = gated(monitor, build, "timed under Node on this machine, whose clock is not pinned", rate)
        timed(monitor, result, runs or 2000, rate)
    return result


def on_linux(
    build: Build, where: Where, runs: int | None, allow_drift: bool, rate: int | None = None
) -> Benchmark:
    with linux_shell(build, where) as shell:
        with linux_monitor(shell, build) as monitor:
            result = gated(monitor, build, f"timed {where} by the monotonic clock", rate)
            once = elapsed(monitor.ask(Timing("whole", 1, rate).command), "worst")
        result.runs = min(runs or 10000, int(monitor.identity["most_runs"]))
        commands = ["identify", "gate", *(timing.command for timing in timings(STAGES, rate, result.runs))]
        seconds = 4e-6 * len(STAGES) * result.runs * once
        report = run_pinned(shell, build.board.facts.clock.recipe, commands, seconds)
    replies = [reply[1] for reply in map(checked, report.splitlines()) if reply]
    if len(replies) != len(commands) or not all(reply.startswith("ok") for reply in replies):
        raise FirmwareError(f"the timing run did not finish: {replies[-1] if replies else report}")
    confirmed_identity(fields(replies[0]), build)
    result.set_times([fields(reply) for reply in replies[2:]])
    result.clock = judge(report, allow_drift)
    return result


def bench(
    build: Build,
    where: Where,
    runs: int | None = None,
    allow_drift: bool = False,
    estimate: bool = False,
    rate: int | None = None,
) -> Benchmark:
    family = build.board.facts.family
    if family == "wasm":
        return under_node(build, where, runs, rate)
    if where.emulate:
        return emulated(build, where, estimate, rate=rate)
    if family == "mcu":
        return on_mcu(build, where, runs, rate)
    return on_linux(build, where, runs, allow_drift, rate)


def bench_folder(folder: Folder, where: Where, runs: int | None = None, rate: int | None = None) -> Benchmark:
    """Time an image that the user built from a generated folder."""
    with folder_monitor(folder, where) as monitor:
        found = monitor.identity
        method = f"timed {where} by the firmware's timer '{found['timer']}', which frcn cannot check"
        cell, hop = f"{folder.name} {found['arith']}", folder.checkpoint.config.transform.hop
        result = new_benchmark(
            str(folder.path), cell, method, monitor, check_folder(monitor, folder), hop, rate
        )
        steady_mhz([found, *timed(monitor, result, runs or 200, rate)])
    if found["flags"] != "optimized":
        result.verdicts.append(f"the image is {found['flags']}; -O2 is faster")
    return result
