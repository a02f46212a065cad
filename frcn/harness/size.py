"""What the library takes of a board's flash and RAM, and proof of what it links."""

import gzip
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile

from .build import Build
from .elf import read_elf, symbols_of
from .failures import BuildError

TABLES = "frcn_tables"
# By the start of a file's name: the part that its code counts as, and the part that its tables do.
PARTS = {
    "frcn_weights": ("weights", "weights"),
    "frcn_network": ("code", "weights"),
    "frcn_refiner": ("code", "weights"),
    "frcn_frontend": ("front end", "front end"),
    "frcn_resampl": ("resampler", "resampler"),
    "frcn_notes": ("notes", "notes"),
    "frcn_self_test": ("self-test", "self-test"),
}
HOT_SECTIONS = {".frcn_hot_code": "hot code", ".frcn_hot_data": "hot tables"}
ALLOWED = re.compile(r"(__)?mem(cpy|move|set)(_chk)?|sqrtf|fabsf")  # of libc and libm
# A compiler's own guards, and its routines for the instructions that a core lacks.
RUNTIME = re.compile(r"__(stack_chk|aeabi|gnu|riscv)_\w+|__[a-z]+(sf|df|si|di)\d?|_GLOBAL_OFFSET_TABLE_")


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
    compiler_routines: list[str]  # which the image links, and the library's flash does not count

    def __str__(self) -> str:
        lines = [f"{self.board}, {self.cell}, in bytes"]
        for memory, parts in (("flash", self.flash), ("ram", self.ram)):
            share = f" of {self.budget[memory]:,}" if self.budget else ""
            lines.append(
                f"{memory:12}{sum(parts.values()):9,}{share}; with the monitor {self.image[memory]:,}"
            )
            lines += [f"  {part:11}{size:8,}" for part, size in parts.items()]
        lines.append(f"stack: {self.stack_method}")
        lines.append(f"links only libc and libm, for: {', '.join(self.imports) or 'nothing'}")
        if self.compiler_routines:
            lines.append(f"and the compiler's own, not counted above: {', '.join(self.compiler_routines)}")
        return "\n".join(lines)


def objects(build: Build) -> dict[str, ELFFile]:
    names = sorted(path.stem for path in (build.folder / "firmware").glob("frcn_*.c"))
    found = {name: list(Path(f"{build.library}.p").glob(f"*{name}.c.o")) for name in names}
    return {name: read_elf(paths[0]) for name, paths in found.items() if paths}


def parts_of(name: str) -> tuple[str, str]:
    return next((parts for start, parts in PARTS.items() if name.startswith(start)), ("code", "code"))


def footprint(elf: ELFFile) -> dict[str, int]:
    """Unwinding tables are left out: C needs none, and no microcontroller image has them."""
    allocated = (s for s in elf.iter_sections() if s["sh_flags"] & SH_FLAGS.SHF_ALLOC)
    loaded = [s for s in allocated if not s.name.startswith((".eh_frame", ".ARM.ex"))]
    return {
        "flash": sum(s["sh_size"] for s in loaded if s["sh_type"] != "SHT_NOBITS"),
        "ram": sum(s["sh_size"] for s in loaded if s["sh_flags"] & SH_FLAGS.SHF_WRITE),
    }


def flash_by_part(elves: dict[str, ELFFile], wanted: dict[str, set[str]]) -> dict[str, int]:
    """A loose table counts with the file that reads it, and as self-test if nothing else does."""
    flash = Counter[str]()
    for name, elf in elves.items():
        flash[parts_of(name)[0]] += footprint(elf)["flash"]
    for symbol in symbols_of(elves[TABLES]) if TABLES in elves else ():
        readers = (parts_of(name)[1] for name in elves if symbol.name in wanted[name])
        flash[next((part for part in readers if part != "self-test"), "self-test")] += symbol["st_size"]
        flash["code"] -= symbol["st_size"]
    return dict(flash.most_common())


def hot_bytes(elves: dict[str, ELFFile]) -> Counter[str]:
    """What start-up copies out of flash, and so takes both kinds of memory."""
    copied = Counter[str]()
    for elf in elves.values():
        for section in elf.iter_sections():
            if section.name in HOT_SECTIONS:
                copied[HOT_SECTIONS[section.name]] += section["sh_size"]
    return copied


def module_bytes(build: Build) -> dict[str, int]:
    """Of a WebAssembly module, which has neither flash nor sections to count."""
    module = (build.folder / "firmware" / "wasm" / "frcn.wasm").read_bytes()
    return {"bytes": len(module), "gzipped_bytes": len(gzip.compress(module))}


def measure(build: Build, stack_bytes: int | None, stack_method: str) -> Size:
    elves = objects(build)
    symbols = {name: [symbol for symbol in symbols_of(elf) if symbol.name] for name, elf in elves.items()}
    wanted = {
        name: {s.name for s in found if s["st_shndx"] == "SHN_UNDEF"} for name, found in symbols.items()
    }
    defined = {s.name for found in symbols.values() for s in found if s["st_shndx"] != "SHN_UNDEF"}
    undefined = sorted(set().union(*wanted.values()) - defined)
    routines = [name for name in undefined if RUNTIME.fullmatch(name)]
    imports = [name for name in undefined if name not in routines]
    if foreign := [name for name in imports if not ALLOWED.fullmatch(name)]:
        raise BuildError(
            f"the library needs more than the few functions of libc and libm it may: {', '.join(foreign)}"
        )
    state = re.search(r"FRCN_STATE_BYTES (\d+)", (build.folder / "firmware" / "frcn_config.h").read_text())
    assert state
    ram = {"state": int(state[1]), "globals": sum(footprint(elf)["ram"] for elf in elves.values())}
    ram |= hot_bytes(elves)
    if stack_bytes is not None:
        ram["stack"] = stack_bytes
    memory = build.board.facts.memory
    budget = {"flash": 1024 * memory.flash_kb, "ram": 1024 * memory.ram_kb} if memory else {}
    image, flash = footprint(read_elf(build.program())), flash_by_part(elves, wanted)
    return Size(build.board.name, build.cell.name, flash, ram, image, budget, imports, stack_method, routines)
