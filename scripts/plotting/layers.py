"""Where each layer's cycles go."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from plotting.results import column, read_rows
from plotting.style import (
    ABOVE,
    BLUE,
    GRAY,
    GREEN,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    YELLOW,
    finish,
    plain,
)

# label, colour, and the columns of layers.csv that it adds up
CAUSES = (
    ("stream", BLUE, ["stream"]),
    ("load weights", SKY, ["load"]),
    ("fill and drain", GRAY, ["drain"]),
    ("bank stall", YELLOW, ["bank_stall"]),
    ("DRAM stall", ORANGE, ["dram_stall"]),
    ("BLINK statistics", GREEN, ["blink_statistics", "blink_merge"]),
    ("BLINK score and correction", VERMILION, ["blink_score", "blink_correct"]),
    ("BLINK spill", PURPLE, ["blink_spill"]),
)
MOST_NAMES = 64
LONGEST_NAME = 24


def draw_layer_cycles(axes: Axes, folder: Path) -> None:
    rows = read_rows(folder / "layers.csv")
    places = range(len(rows))
    bottoms = [0.0] * len(rows)
    for label, colour, causes in CAUSES:
        parts = [column(rows, f"{cause}_cycles") for cause in causes]
        heights = [sum(cycles) for cycles in zip(*parts, strict=True)]
        if any(heights):
            axes.bar(places, heights, bottom=bottoms, color=colour, label=label)
            bottoms = [low + height for low, height in zip(bottoms, heights, strict=True)]
    if len(rows) <= MOST_NAMES:
        names = [plain(row["name"][-LONGEST_NAME:]) for row in rows]
        axes.set_xticks(places, names, rotation=90, fontsize="x-small")
    axes.set_xlim(-1, len(rows))
    axes.set_ylim(0, 1.05 * max(bottoms))
    axes.yaxis.set_major_formatter(EngFormatter())
    finish(axes, "layer", "cycles", ncol=4, **ABOVE)
    axes.grid(visible=False, axis="x")
