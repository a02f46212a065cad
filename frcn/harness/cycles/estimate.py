"""Cycles by a model of the core: each traced block's cost times its count, then branches and flash.

On a Linux board, caches and mispredicted branches are not modelled.
"""

import itertools
import re
import subprocess
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from .. import tools
from ..build import Build
from ..elf import Program, read_elf
from ..failures import BuildError
from . import cortex_m
from .cortex_m import cortex_m4_cycles
from .trace import Trace

ITERATIONS = 30
LLVM_TARGETS = {
    "EM_AARCH64": "-mtriple=aarch64",
    "EM_ARM": "-mtriple=thumbv7a-linux-gnueabihf -mattr=+neon,+vfp4 -arm-implicit-it=always",
    "EM_RISCV": "-mtriple=riscv{bits} -mattr=+m,+a,+f,+d,+c,+zba,+zbb,+zbs",
    "EM_X86_64": "-mtriple=x86_64",
}
INSTEAD = "count instructions with --emulate alone"
MULTIPLY_ADD = re.compile(r"(fmla|smlal2?|smull2?|sdot|smlad|vfma\S*|vfmadd\w+|vpmaddwd|vpdp\w+)\s")
PRODUCTS = {"sdot": 16, "smull": 8, "smull2": 8}  # of one NEON instruction, where they are not four
VECTOR_SPILL = re.compile(r"(ld|st)u?[rp]\s+q\d+.*\[sp|%[yz]mm.*\(%r[sb]p\)|\(%r[sb]p\).*%[yz]mm")
BRANCH = re.compile(
    r"(b|bl|bx|blx|br|blr|cbn?z|tbn?z|tb[bh]|b\.?(eq|ne|hs|lo|mi|pl|vs|vc|hi|ls|ge|lt|gt|le)|j\w*|callq?|retq?"
    r"|b(eq|ne|lt|ge|gt|le)[zu]|it[te]*)(\.[wn])?\b"
)


@dataclass(frozen=True)
class InnerLoop:
    """Spills in any loop of multiply-adds, and the rate of the loop that does most of them."""

    spills: int
    share_of_peak: float


@dataclass(frozen=True)
class Estimate:
    """Of one run. Each counter is by the name of a function or a table."""

    instructions: Counter[str]
    core_cycles: Counter[str]
    flash_cycles: Counter[str]  # spent waiting for its code, or for its data

    @property
    def cycles(self) -> int:
        return self.core_cycles.total() + self.flash_cycles.total()


def run(command: Sequence[str], text: str = "") -> str:
    done = subprocess.run(
        [tools.require(command[0], BuildError), *command[1:]], input=text, capture_output=True, text=True
    )
    if done.returncode:
        raise BuildError(f"{command[0]} failed:\n{tools.last_lines(done.stderr)}")
    return done.stdout


def llvm_target(build: Build) -> list[str]:
    """llvm-mca's options for the image's architecture."""
    if build.board.facts.cpu.startswith("cortex-m"):
        return ["-mtriple=thumbv7em-none-eabihf", "-arm-implicit-it=always"]
    elf = read_elf(build.program(True))
    if elf["e_machine"] not in LLVM_TARGETS:
        architecture = str(elf["e_machine"]).removeprefix("EM_")
        raise BuildError(f"no estimate, since llvm-mca has no model of any {architecture} core; {INSTEAD}")
    return LLVM_TARGETS[elf["e_machine"]].format(bits=elf.elfclass).split()


def require_model(build: Build) -> None:
    """Says why the board's cycles cannot be estimated, if so."""
    cpu, file = build.board.facts.cpu, build.board.folder / "board.toml"
    if not cpu:
        raise BuildError(f"no estimate, since {file} names no cpu for llvm-mca to model; {INSTEAD}")
    if cpu not in cortex_m.IN_ORDER:
        command = [tools.require("llvm-mca", BuildError), *llvm_target(build), f"-mcpu={cpu}"]
        if subprocess.run(command, input=b"nop", capture_output=True).returncode:
            raise BuildError(
                f"no estimate, since llvm-mca has no timings for {cpu!r}; "
                f"name a similar cpu in {file}, or {INSTEAD}"
            )


def disassembled(build: Build, traced: Trace) -> dict[int, list[str]]:
    image, cpu = traced.image or build.program(True), build.board.facts.cpu
    listing = run(["llvm-objdump", "-d", "--no-show-raw-insn", f"--mcpu={cpu}", str(image)])
    lines = re.findall(r"^ *([0-9a-f]+): +\t(.*)", listing, re.M)
    code = {
        int(at, 16): re.split(r"\s+(?:@|//|# |<)", text)[0].replace("\t", " ") + " " for at, text in lines
    }
    # A dynamically linked program has code that is not in its file.
    return {start: [code.get(at, "nop ") for at in block] for start, block in traced.blocks.items()}


def mca(build: Build, blocks: Sequence[Sequence[str]]) -> list[tuple[float, float]]:
    """For each block, cycles an iteration as simulated, and as its busiest unit alone would allow."""
    cpu = build.board.facts.cpu
    target = llvm_target(build)
    if not cpu.startswith("cortex-m"):
        blocks = [[*("nop" if BRANCH.match(line) else line for line in block), "nop"] for block in blocks]
    regions = enumerate("\n".join(block) for block in blocks)
    text = "".join(f"# LLVM-MCA-BEGIN block{index}\n{region}\n# LLVM-MCA-END\n" for index, region in regions)
    options = [f"-mcpu={cpu}", f"-iterations={ITERATIONS}", "-all-views=0", "-summary-view"]
    report = run(["llvm-mca", *target, *options, "-skip-unsupported-instructions=any"], text)
    found = re.findall(r"block(\d+)\s+Iterations.*?Cycles: +(\d+).*?RThroughput: +([\d.]+)", report, re.S)
    if not found:
        raise BuildError(f"llvm-mca reported on none of {len(blocks)} blocks")
    timed = {int(index): (int(cycles) / ITERATIONS, float(bound)) for index, cycles, bound in found}
    # It leaves out a block in which it knows no instruction.
    return [timed.get(index, (len(block), len(block))) for index, block in enumerate(blocks)]


def block_costs(build: Build, blocks: Sequence[Sequence[str]]) -> list[float]:
    cpu = build.board.facts.cpu
    if cpu in cortex_m.IN_ORDER:
        return [cortex_m4_cycles(block) for block in blocks]
    if not cpu.startswith("cortex-m"):
        return [cycles for cycles, _ in mca(build, blocks)]
    timed = [list(itertools.filterfalse(cortex_m.takes_a_slot_alone, block)) for block in blocks]
    expanded = [[part for line in block for part in cortex_m.as_single_transfers(line)] for block in timed]
    slot = 0.5 if cpu == "cortex-m7" else 1
    return [
        cycles + slot * (len(block) - len(rest))
        for (cycles, _), block, rest in zip(mca(build, expanded), blocks, timed, strict=True)
    ]


class CoreModel:
    """The costs of the blocks in `traced`, which all traces of one emulation share."""

    def __init__(self, build: Build, traced: Trace) -> None:
        self.cpu, self.memory = build.board.facts.cpu, build.board.facts.memory
        self.microcontroller = build.board.facts.family == "mcu"
        require_model(build)
        self.program, self.text = Program(traced.image or build.program(True)), disassembled(build, traced)
        self.costs = dict(zip(self.text, block_costs(build, list(self.text.values())), strict=True))

    def branch_cycles(self, traced: Trace) -> Counter[int]:
        """By the block that branches."""
        edges, cycles = Counter(itertools.pairwise(traced.order)), Counter[int]()
        if self.cpu == "cortex-m7":
            for start, count in cortex_m.mispredictions(edges).items():
                cycles[start] = cortex_m.MISPREDICTION * count
        elif self.microcontroller:
            for (start, target), count in edges.items():
                taken = target - traced.blocks[start][-1] not in (2, 4)
                free = self.text[start][-1].startswith(("le ", "letp "))  # a low-overhead loop
                cycles[start] += cortex_m.REFILL * count * (taken and not free)
        return cycles

    def flash_cycles(self, traced: Trace) -> Counter[str]:
        memory, flash, cycles = self.memory, self.program.flash, Counter[str]()
        if not memory or not memory.wait_states:
            return cycles
        size = cortex_m.FLASH_LINE_BYTES.get(self.cpu, cortex_m.ACCELERATOR_LINE_BYTES)
        lines_of = {
            start: range(start // size, (traced.blocks[start][-1] + 3) // size + 1) if start in flash else ()
            for start in traced.counts
        }
        fetches = itertools.chain.from_iterable(map(lines_of.__getitem__, traced.order))
        reads = (address // size for address in traced.flash_reads or ())
        for lines, capacity in ((fetches, memory.instruction_cache_bytes), (reads, memory.data_cache_bytes)):
            for line, count in cortex_m.misses(lines, capacity // size).items():
                cycles[self.program.name_at(line * size + size // 2)] += count * memory.wait_states
        return cycles

    def estimate(self, traced: Trace) -> Estimate:
        instructions, cycles, branches = Counter[str](), Counter[str](), self.branch_cycles(traced)
        for start, count in traced.counts.items():
            name = self.program.name_at(start)
            instructions[name] += count * len(traced.blocks[start])
            cycles[name] += round(count * self.costs[start]) + branches[start]
        return Estimate(instructions, cycles, self.flash_cycles(traced))


def estimate_cycles(build: Build, traced: Trace) -> int:
    return CoreModel(build, traced).estimate(traced).cycles


def inner_loop(build: Build, traced: Trace) -> InnerLoop:
    blocks = {start: block for start, block in disassembled(build, traced).items() if traced.counts[start]}
    multiplies = {start: list(filter(MULTIPLY_ADD.match, block)) for start, block in blocks.items()}

    def products(start: int) -> int:
        return traced.counts[start] * sum(PRODUCTS.get(line.split()[0], 4) for line in multiplies[start])

    hottest = max(blocks, key=products)
    loops = [line for start in blocks if products(start) > products(hottest) / 20 for line in blocks[start]]
    (cycles, _), (_, least) = mca(build, [blocks[hottest], multiplies[hottest]])
    return InnerLoop(sum(bool(VECTOR_SPILL.search(line)) for line in loops), least / cycles)
