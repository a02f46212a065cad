"""The instruction sets that this machine's library can be built for, and the best that it runs."""

import os
from typing import NamedTuple

from ..codegen.base.errors import InputError
from ..codegen.base.settings import unknown
from ..codegen.model.config import Config
from ..codegen.network.isa import ISAS, IsaName
from .system import HERE, System, cpu_flags


class Target(NamedTuple):
    """A kernel's instruction set, the compiler's flags for it, and what the processor must have."""

    isa: IsaName
    flags: str = ""
    needs: str = ""
    fast_int8: bool = False  # whether int8 arithmetic outruns the host board's default here

    def prefers_int8(self, config: Config) -> bool:
        """Sums in 16 bits need the bound that a low-rank block's norm gives."""
        return self.fast_int8 and (config.lowrank or not ISAS[self.isa].int8_needs_norm)


AVX2 = Target("avx2", "-mavx2 -mfma -mf16c", "avx2 fma f16c", fast_int8=True)
AVX512 = Target("avx512", f"{AVX2.flags} -mavx512bw -mavx512dq -mavx512vl", "avx512bw avx512dq avx512vl")
X86_TARGETS = {
    "avx512-vnni": Target("avx512", f"{AVX512.flags} -mavx512vnni", f"{AVX512.needs} avx512_vnni", True),
    "avx512": AVX512,
    "avx2": AVX2,
    "sse2": Target("sse2"),
}
ARM_TARGETS = {
    "neon-dot": Target("neon", "-march=armv8.2-a+dotprod", "asimddp", True),
    "neon": Target("neon", fast_int8=True),
}


def targets(system: System = HERE) -> dict[str, Target]:
    """Every target of an architecture, best first. Elsewhere the four-lane kernel is plain C."""
    by_machine = {"x86_64": X86_TARGETS, "aarch64": ARM_TARGETS}
    return by_machine.get(system.machine, {"plain": Target("sse2")})


def best_target() -> Target:
    """The best that this processor runs, unless $FRCN_ISA names another."""
    usable = {name: target for name, target in targets().items() if cpu_flags() >= set(target.needs.split())}
    name = os.environ.get("FRCN_ISA") or next(iter(usable))
    if name not in usable:
        raise InputError(f"FRCN_ISA: for this processor, {unknown('instruction set', name, usable)}")
    return usable[name]
