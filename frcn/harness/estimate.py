"""Cycles by a model of the core: each traced block's cost in a steady state, times its count.

Caches, wait states and mispredicted branches are not modelled.
"""

import re
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass

from . import tools
from .build import Build
from .failures import BuildError
from .trace import Trace

ITERATIONS = 30
MULTIPLY_ADD = re.compile(r"(fmla|smlal2?|smull2?|sdot|smlad|vfma\S*|vfmadd\w+|vpmaddwd|vpdp\w+)\s")
PRODUCTS = {"sdot": 16, "smull": 8, "smull2": 8}  # of one NEON instruction, where they are not four
VECTOR_SPILL = re.compile(r"(ld|st)u?[rp]\s+q\d+.*\[sp|%[yz]mm.*\(%r[sb]p\)|\(%r[sb]p\).*%[yz]mm")
BRANCH = re.compile(
    r"(b|bl|bx|blx|br|blr|cbn?z|tbn?z|tb[bh]|b\.?(eq|ne|hs|lo|mi|pl|vs|vc|hi|ls|ge|lt|gt|le)|j\w+|callq?|retq?)(\.[wn])?\b"
)


@dataclass(frozen=True)
class InnerLoop:
    """Spills in any loop of multiply-adds, and the rate of the loop that does most of them."""

    spills: int
    share_of_peak: float


def run(command: Sequence[str], text: str = "") -> str:
    done = subprocess.run(
        [tools.require(command[0], BuildError), *command[1:]], input=text, capture_output=True, text=True
    )
    if done.returncode:
        raise BuildError(f"{command[0]} failed:\n{tools.last_lines(done.stderr)}")
    return done.stdout


def disassembled(build: Build, traced: Trace) -> dict[int, list[str]]:
    listing = run(
        [
            "llvm-objdump",
            "-d",
            "--no-show-raw-insn",
            f"--mcpu={build.board.facts.cpu}",
            str(build.program(True)),
        ]
    )
    lines = re.findall(r"^ *([0-9a-f]+): +\t(.*)", listing, re.M)
    code = {
        int(at, 16): re.split(r"\s+(?:@|//|# |<)", text)[0].replace("\t", " ") + " " for at, text in lines
    }
    # A dynamically linked program has code that is not in its file.
    return {start: [code.get(at, "nop ") for at in traced.blocks[start]] for start in traced.counts}


def mca(build: Build, blocks: Sequence[Sequence[str]]) -> list[tuple[float, float]]:
    """For each block, cycles an iteration as simulated, and as its busiest unit alone would allow."""
    cpu = build.board.facts.cpu
    triple = (
        "thumbv7em-none-eabihf"
        if cpu.startswith("cortex-m")
        else "aarch64"
        if cpu.startswith(("cortex", "neoverse"))
        else "x86_64"
    )
    regions = ("\n".join("nop" if BRANCH.match(line) else line for line in block) for block in blocks)
    text = "".join(f"# LLVM-MCA-BEGIN\n{region}\nnop\n# LLVM-MCA-END\n" for region in regions)
    options = [
        f"-mtriple={triple}",
        f"-mcpu={cpu}",
        f"-iterations={ITERATIONS}",
        "-all-views=0",
        "-summary-view",
    ]
    report = run(["llvm-mca", *options, "-skip-unsupported-instructions=any"], text)
    found = re.findall(r"Total Cycles: +(\d+).*?Block RThroughput: +([\d.]+)", report, re.S)
    if len(found) != len(blocks):
        raise BuildError(f"llvm-mca reported on {len(found)} of {len(blocks)} blocks")
    return [(int(cycles) / ITERATIONS, float(bound)) for cycles, bound in found]


def cortex_m4_cycles(block: Sequence[str]) -> int:
    """By the timings in Arm's manual. LLVM's model of this core gives nearly everything one cycle."""
    total, after_load = 0, False
    for line in block:
        if match := re.match(r"v?(ldm|stm|push|pop).*\{(.*)\}", line):
            cycles = (
                1
                + sum(2 if name.strip()[0] == "d" else 1 for name in match[2].split(","))
                + 2 * ("pc" in match[2])
            )
        elif line.startswith(("vdiv", "vsqrt")):
            cycles = 14
        elif line.startswith(("sdiv", "udiv")):
            cycles = 7
        elif line.startswith(("ldrd", "strd", "vfm", "vfnm", "vml", "vnml")) or BRANCH.match(line):
            cycles = 3  # every branch is counted as taken
        elif line.startswith(("ldr", "vldr", "vstr")):
            cycles = 1 if after_load else 2
        else:
            cycles = 1
        total, after_load = total + cycles, line.startswith(("ldr", "vldr"))
    return total


def estimate_cycles(build: Build, traced: Trace) -> int:
    if not build.board.facts.cpu:
        raise BuildError(f"{build.board.folder / 'board.toml'} names no cpu for llvm-mca to model")
    blocks = disassembled(build, traced)
    if build.board.facts.cpu == "cortex-m4":
        costs = [float(cortex_m4_cycles(block)) for block in blocks.values()]
    else:
        costs = [cycles for cycles, _ in mca(build, list(blocks.values()))]
    return round(sum(traced.counts[start] * cost for start, cost in zip(blocks, costs, strict=True)))


def inner_loop(build: Build, traced: Trace) -> InnerLoop:
    blocks = disassembled(build, traced)
    multiplies = {start: list(filter(MULTIPLY_ADD.match, block)) for start, block in blocks.items()}

    def products(start: int) -> int:
        return traced.counts[start] * sum(PRODUCTS.get(line.split()[0], 4) for line in multiplies[start])

    hottest = max(blocks, key=products)
    loops = [line for start in blocks if products(start) > products(hottest) / 20 for line in blocks[start]]
    (cycles, _), (_, least) = mca(build, [blocks[hottest], multiplies[hottest]])
    return InnerLoop(sum(bool(VECTOR_SPILL.search(line)) for line in loops), least / cycles)
