"""What Cortex-M cores and their flash take, in cycles. docs/cortex-m.md gives the method."""

import functools
import re
from collections import Counter
from collections.abc import Iterable, Sequence

CONDITION = "(?:eq|ne|hs|lo|mi|pl|vs|vc|hi|ls|ge|lt|gt|le)"
BRANCH = re.compile(rf"((b|bl|bx|blx){CONDITION}?|cbn?z|tb[bh]|le|letp|wls|wlstp)(\.\w+)? ")
MULTIPLE = re.compile(r"(v?)(ldm|stm|push|pop)\S* (?:(\w+)(!?), )?\{(.*)\}")
FLOAT_RESULT = re.compile(r"v(?:add|sub|n?mul|n?ml[as]|fn?m[as]|div|sqrt|cvt)\S* (s\d+),")
SINGLE_LOAD = re.compile(r"ldr(?!d)\S* (\w+), (\[.*)")
# Cores with a three-stage pipeline, whose timings are taken from the Cortex-M4's manual.
IN_ORDER = ("cortex-m3", "cortex-m4", "cortex-m33")
REFILL = 2  # of that pipeline after a taken branch; the manual gives 1 to 3
MISPREDICTION = 7  # on a Cortex-M7
FLASH_LINE_BYTES = {"cortex-m7": 32, "cortex-m55": 32}
ACCELERATOR_LINE_BYTES = 16  # of a chip whose core has no cache


def own_cycles(line: str) -> int:
    """Of one instruction on a Cortex-M4, apart from its neighbours."""
    if match := MULTIPLE.match(line):
        return 1 + sum(2 if name[0] == "d" else 1 for name in match[5].split(", "))
    if line.startswith(("vdiv", "vsqrt")):
        return 14
    if line.startswith(("sdiv", "udiv")):
        return 7  # 2 to 12, by the operands
    if re.match(r"ldrd|strd|vfn?m|vn?ml|v(ldr|str)\S* d", line):
        return 3
    if re.match(r"ldr|vldr|vstr|tb[bh]|vmov\S* \w+, \w+, |str\S* \w+, \[\w+, [a-z]", line):
        return 2
    return 1


def overlap(earlier: str, line: str) -> int:
    """The cycles that `line` gains or loses by following `earlier`."""
    if (result := FLOAT_RESULT.match(earlier)) and line.startswith("v"):
        stores_or_adds = re.match(r"vstr|vcmp|vfn?m|vn?ml", line)
        return int(result[1] in re.findall(r"s\d+", line if stores_or_adds else line.partition(",")[2]))
    # A load overlaps the next access, unless it updates its base or gives that access its address.
    load = SINGLE_LOAD.match(earlier)
    if load and not re.search(r"\]!|\],", load[2]) and re.match(r"(ldr|str)(?!d)", line):
        return -int(own_cycles(line) == 2 and load[1] not in re.findall(r"\w+", line.partition("[")[2]))
    return 0


def cortex_m4_cycles(block: Sequence[str]) -> int:
    """Without the refill after a taken branch. LLVM's model gives nearly everything one cycle."""
    return sum(map(own_cycles, block)) + sum(map(overlap, block, block[1:]))


def takes_a_slot_alone(line: str) -> bool:
    """Branches and IT, which llvm-mca cannot time. Each needs one issue slot."""
    return bool(BRANCH.match(line) or re.match(r"it[te]* ", line))


def as_single_transfers(line: str) -> list[str]:
    """llvm-mca gives a load or store of many registers the time of one."""
    if not (match := MULTIPLE.match(line)):
        return [line]
    vector, verb, base, update, listed = match.groups()
    names, base = listed.replace("pc", "lr").split(", "), base or "sp"
    if verb in ("ldm", "pop"):
        transfers = [f"{vector}ldr {name}, [{base}]" for name in sorted(names, key=base.__eq__)]
    else:  # two words leave in one cycle
        transfers = [f"{vector}str {name}, [{base}]" for name in names[:: 1 if names[0][0] == "d" else 2]]
    return transfers + [f"add.w {base}, {base}, #4"] * (update != "")


def mispredictions(edges: Counter[tuple[int, int]]) -> Counter[int]:
    """By block, for a predictor that knows where each branch goes most often, and no more."""
    every, likeliest = Counter[int](), Counter[int]()
    for (start, _), count in edges.items():
        every[start] += count
        likeliest[start] = max(likeliest[start], count)
    return every - likeliest


def misses(lines: Iterable[int], capacity: int) -> Counter[int]:
    """By line, in a cache that starts empty and drops the line that was used longest ago."""
    missed = Counter[int]()

    @functools.lru_cache(max(capacity, 1))
    def fetch(line: int) -> None:
        missed[line] += 1

    for line in lines:
        fetch(line)
    return missed
