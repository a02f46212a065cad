"""What the harness reads from a linked program: its symbols, and the bytes that it loads."""

import bisect
import io
from dataclasses import dataclass
from pathlib import Path

from elftools.elf.elffile import ELFFile
from elftools.elf.sections import SymbolTableSection

from .failures import FirmwareError


@dataclass(frozen=True)
class Segment:
    address: int  # while the program runs
    stored_at: int
    data: bytes
    size: int  # with the zeros that follow the data


def read_elf(path: Path) -> ELFFile:
    return ELFFile(io.BytesIO(path.read_bytes()))


def symbols_of(elf: ELFFile) -> list:
    tables = (section for section in elf.iter_sections() if isinstance(section, SymbolTableSection))
    return [symbol for table in tables for symbol in table.iter_symbols()]


class Program:
    def __init__(self, path: Path) -> None:
        self.path, elf = path, read_elf(path)
        self.segments = [
            Segment(segment["p_vaddr"], segment["p_paddr"], segment.data(), segment["p_memsz"])
            for segment in elf.iter_segments("PT_LOAD")
        ]
        self.addresses: dict[str, int] = {}
        self.extents: list[tuple[int, int, str]] = []
        for symbol in symbols_of(elf):
            thumb = elf["e_machine"] == "EM_ARM" and symbol["st_info"]["type"] == "STT_FUNC"
            start = self.addresses[symbol.name] = symbol["st_value"] & ~int(thumb)
            if symbol["st_size"]:
                self.extents.append((start, start + symbol["st_size"], symbol.name))
        self.extents.sort()

    @property
    def flash(self) -> range:
        stored = [segment for segment in self.segments if segment.data]
        return range(min(s.stored_at for s in stored), max(s.stored_at + len(s.data) for s in stored))

    def address_of(self, name: str) -> int:
        if name not in self.addresses:
            raise FirmwareError(f"{self.path} has no symbol {name}; was it stripped or inlined?")
        return self.addresses[name]

    def name_at(self, address: int) -> str:
        """The function or table there, without a compiler's suffix such as .constprop.0."""
        start, end, name = self.extents[bisect.bisect(self.extents, (address + 1,)) - 1]
        return name.partition(".")[0] if start <= address < end else "(unnamed)"
