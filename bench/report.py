"""The results as Markdown tables and a chart."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from frcn.codegen.base.files import replacing

Row = dict[str, Any]
MODELS = ["lowrank", "nano", "pico", "live"]
CHARTED = {"lowrank": "The lowrank network, one frame at a time", "audio": "Audio to pitch"}


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [header, ["---", *["---:"] * (len(header) - 1)], *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def text(rows: Sequence[Row], costs: dict[str, dict[str, float]]) -> str:
    tables = []
    for group in dict.fromkeys(row["group"] for row in rows):
        chosen = (row for row in rows if row["group"] == group)
        cells = [(r["name"], f"{r['us']:.1f}", f"{r['limits']:.2f}", f"{r['error']:.0e}") for r in chosen]
        tables.append(table((group, "us", "L", "error"), cells))
    if costs:
        figures = [(name, *(f"{value:.4g}" for value in cost.values())) for name, cost in costs.items()]
        tables.append(table(("deployment", "installed MB", "peak MB", "first result ms"), figures))
    return "\n".join(tables)


def chart(rows: Sequence[Row], machine: str, path: Path) -> None:
    def shown(row: Row) -> bool:
        name = row["name"]
        return "int8 weights" in name or not any(word in name for word in ("weights", "alone", "silence"))

    panels = {
        title: [r for r in rows if r["group"] == group and shown(r)] for group, title in CHARTED.items()
    }
    figure = Figure((8, 5.2), layout="constrained")
    grid = figure.subplots(len(panels), sharex=True, height_ratios=[len(p) for p in panels.values()])
    for axes, (title, panel) in zip(grid, panels.items(), strict=True):
        panel.sort(key=lambda row: -row["us"])
        colours = ["#0072b2" if row["name"].startswith("ours") else "#999999" for row in panel]
        bars = axes.barh([row["name"] for row in panel], [row["us"] for row in panel], color=colours)
        axes.bar_label(bars, fmt="%.0f", padding=3)
        axes.set_title(title, loc="left")
        axes.spines[["top", "right"]].set_visible(False)
    grid[-1].set_xlabel(f"Microseconds for each 10 ms frame, on one thread\nMeasured natively on {machine}")
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=100)
