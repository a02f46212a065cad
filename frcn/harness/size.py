"""What the library takes of a board's flash and RAM, and proof of what it links."""

import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile

from .build import Build
from .failures import BuildError

PARTS = {
    "frcn_weights": "weights",
    "frcn_frontend": "front end",
    "frcn_tables": "front end",
    "frcn_self_test": "self-test",
}
# All that the library may ask of libc and libm. The rest are a compiler's own guards.
ALLOWED = re.compile(r"(__)?mem(cpy|move|set)(_chk)?|sqrtf|fabsf|__stack_chk_\w+|_GLOBAL_OFFSET_TABLE_")


@dataclass(frozen=True)
class Size:
    board: str
    cell: str
    flash: dict[str, int]  # bytes of the library, by part
    ram: dict[str, int]
    image: dict[str, int]  # flash and RAM of the whole monitor
    budget: dict[str, int]
    imports: list[str]
    stack_method: str

    def __str__(self) -> str:
        lines = [f"{self.board}, {self.cell}, in bytes"]
        for memory, parts in (("flash", self.flash), ("ram", self.ram)):
            share = f" of {self.budget[memory]:,}" if self.budget else ""
            lines.append(
                f"{memory:12}{sum(parts.values()):9,}{share}; with the monitor {self.image[memory]:,}"
            )
            lines += [f"  {part:10}{size:9,}" for part, size in parts.items()]
        lines.append(f"stack: {self.stack_method}")
        return "\n".join([*lines, f"links only libc and libm, for: {', '.join(self.imports) or 'nothing'}"])


def objects(build: Build) -> Iterator[tuple[str, ELFFile]]:
    for name in sorted(path.stem for path in (build.folder / "firmware").glob("frcn_*.c")):
        (path,) = Path(f"{build.library}.p").glob(f"*{name}.c.o")
        yield name, ELFFile(io.BytesIO(path.read_bytes()))


def footprint(elf: ELFFile) -> dict[str, int]:
    """Unwinding tables are left out: C needs none, and no microcontroller image has them."""
    loaded = [s for s in elf.iter_sections() if s["sh_flags"] & SH_FLAGS.SHF_ALLOC and s.name != ".eh_frame"]
    return {
        "flash": sum(s["sh_size"] for s in loaded if s["sh_type"] != "SHT_NOBITS"),
        "ram": sum(s["sh_size"] for s in loaded if s["sh_flags"] & SH_FLAGS.SHF_WRITE),
    }


def measure(build: Build, stack_bytes: int | None, stack_method: str) -> Size:
    flash, globals_bytes = Counter[str](), 0
    defined: set[str] = set()
    wanted: set[str] = set()
    for name, elf in objects(build):
        sizes = footprint(elf)
        flash[PARTS.get(name, "code")] += sizes["flash"]
        globals_bytes += sizes["ram"]
        for table in elf.iter_sections("SHT_SYMTAB"):
            for symbol in table.iter_symbols():  # type: ignore[attr-defined]
                (wanted if symbol["st_shndx"] == "SHN_UNDEF" else defined).add(symbol.name)
    imports = sorted(wanted - defined - {""})
    if foreign := [name for name in imports if not ALLOWED.fullmatch(name)]:
        raise BuildError(
            f"the library needs more than the few functions of libc and libm it may: {', '.join(foreign)}"
        )
    state = re.search(r"FRCN_STATE_BYTES (\d+)", (build.folder / "firmware" / "frcn_config.h").read_text())
    assert state
    ram = {"state": int(state[1]), "globals": globals_bytes} | (
        {} if stack_bytes is None else {"stack": stack_bytes}
    )
    memory = build.board.facts.memory
    budget = {"flash": 1024 * memory.flash_kb, "ram": 1024 * memory.ram_kb} if memory else {}
    image = footprint(ELFFile(io.BytesIO(build.program().read_bytes())))
    return Size(build.board.name, build.cell.name, dict(flash), ram, image, budget, imports, stack_method)
