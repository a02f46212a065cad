"""Prints the tables of model by core in docs/cortex-m.md. Nothing in them is a board's time."""

import argparse
from collections.abc import Iterable

from frcn.codegen.board import read_board
from frcn.codegen.model.checkpoint import shipped_models
from frcn.codegen.options import DEFAULT_WIDTH
from frcn.harness.bench import Benchmark, emulated
from frcn.harness.build import Build, Cell, make
from frcn.harness.links.connect import Where
from frcn.harness.size import measure
from frcn.models import open_model, options_for

SIZED = "nucleo-f446re"
CORES = {
    SIZED: "M4F: F446 at 180 MHz",
    "nucleo-h743zi": "M7: H743 at 400 MHz",
    "mps2-an505": "M33",
    "mps3-an547": "M55 with Helium",
}
CHIPS = (SIZED, "nucleo-h743zi")  # the others' clocks are those of an FPGA
FLASH_PARTS, RAM_PARTS = ("weights", "self-test"), ("state", "hot tables", "stack")


def build_for(name: str, model: str) -> Build:
    board = read_board(name)
    return make(Cell(board, model, options_for(board, open_model(model), DEFAULT_WIDTH, None)))


def cost(result: Benchmark) -> str:
    whole = result.stages["whole"]
    counts = f"{whole['worst_instructions'] / 1000:,.0f} / {whole['estimated_cycles'] / 1000:,.0f}"
    if result.board not in CHIPS:
        return f"{counts}: needs {whole['estimated_cycles'] / result.hop_us:.0f} MHz"
    share = f"{whole['estimated_percent_of_hop']:.0f}%"
    return f"{counts}: **{share}**" if result.fits else f"{counts}: {share}, does not fit"


def sizes(build: Build, stack_bytes: int) -> list[str]:
    size = measure(build, stack_bytes, "")
    flash = [sum(size.flash.values()), *(size.flash.get(part, 0) for part in FLASH_PARTS)]
    ram = [sum(size.ram.values()), *(size.ram.get(part, 0) for part in RAM_PARTS)]
    return [f"{count:,}" for count in (*flash, *ram)]


def row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def head(title: str, columns: list[str]) -> str:
    return f"{row([title, *columns])}\n{row(['---', *['---:'] * len(columns)])}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", metavar="MODEL", help="default: all that are shipped")
    print(head("Thousands of instructions / cycles", [*CORES.values()]))
    footprints = []
    for model in parser.parse_args().models or shipped_models():
        builds = {name: build_for(name, model) for name in CORES}
        results = {name: emulated(builds[name], Where(emulate=True), True, ("whole",)) for name in CORES}
        print(row([f"`{model}`", *map(cost, results.values())]), flush=True)
        footprints.append(row([f"`{model}`", *sizes(builds[SIZED], results[SIZED].stack_bytes)]))
    print("", head("Bytes on the F446", ["Flash", *FLASH_PARTS, "RAM", *RAM_PARTS]), *footprints, sep="\n")


if __name__ == "__main__":
    main()
