"""A sweep's results against its last axis."""

import math
from pathlib import Path

from matplotlib.axes import Axes

from plotting.results import PlotError, Row, column, group_by, read_json, read_rows
from plotting.style import ABOVE, SERIES, finish, fit_x_to, log_scale, plain, spans_decades

LABELS = {
    "overhead.compute_pct": "compute overhead (%)",
    "overhead.latency_pct": "simulated latency overhead (%)",
    "overhead.latency_ideal_pct": "ideal latency overhead (%)",
    "accuracy.faulty": "accuracy, unprotected (%)",
    "accuracy.blink": "accuracy with BLINK (%)",
}
# What tells apart the rows that one campaign or attack adds to the table.
INNER_AXES = ("concentration", "sub_block", "rate", "flips")
LINE_STYLES = ("-", "--", ":", "-.")


def finished_rows(folder: Path) -> list[Row]:
    rows = [row for row in read_rows(folder / "results.csv") if not row["error"]]
    if not rows:
        raise PlotError(f"{folder}: no point of the sweep has finished")
    return rows


def default_columns(folder: Path) -> list[str]:
    first = finished_rows(folder)[0]
    known = [name for name in LABELS if first.get(name)]
    accuracies = [name for name in known if name.startswith("accuracy.")]
    if not known:
        raise PlotError(f"{folder}: name a column of results.csv with --y")
    return accuracies or known


def varying_axes(folder: Path, rows: list[Row]) -> dict[str, str]:
    """For each column that tells rows apart, its label."""
    axes = {"config": "config"}
    for axis in read_json(folder / "sweep.json")["sweep"]["axes"]:
        axes[axis["keys"][0]] = " = ".join(axis["keys"])
    axes |= {name: name for name in INNER_AXES if name in rows[0]}
    varying = {name: label for name, label in axes.items() if len(group_by(rows, name)) > 1}
    return varying or {"config": "config"}


def short(name: str, value: str) -> str:
    is_file = name == "config" or "/" in value
    return plain(Path(value).stem if is_file else value)


def x_values(rows: list[Row], name: str) -> list[float] | None:
    """None if they are words."""
    try:
        return [float(row[name].removesuffix("%")) / 100 ** row[name].count("%") for row in rows]
    except ValueError:
        return None


def draw_sweep(axes: Axes, folder: Path, y: str, x: str | None = None) -> None:
    """A line for each config and each setting of the other axes."""
    rows = finished_rows(folder)
    labels = varying_axes(folder, rows)
    x = x or list(labels)[-1]
    for name in (x, y):
        if name not in rows[0]:
            raise PlotError(f"results.csv has no column {name}; it has {', '.join(rows[0])}")
    others = [name for name in labels if name != x]
    numbers = x_values(rows, x)
    words = [key[0] for key in group_by(rows, x)]

    series = group_by(rows, *others)
    hues = list(dict.fromkeys(key[:1] for key in series))
    dashes = list(dict.fromkeys(key[1:] for key in series))
    for key, own in series.items():
        places = (numbers and x_values(own, x)) or [words.index(row[x]) for row in own]
        parts = [
            short(name, value) if name == "config" else f"{name} = {short(name, value)}"
            for name, value in zip(others, key, strict=True)
        ]
        axes.plot(
            *zip(*sorted(zip(places, column(own, y), strict=True)), strict=True),
            marker="o",
            markersize=4,
            color=SERIES[hues.index(key[:1]) % len(SERIES)],
            linestyle=LINE_STYLES[dashes.index(key[1:]) % len(LINE_STYLES)] if numbers else "",
            label=", ".join(parts),
        )

    if numbers:
        fit_x_to(axes, numbers)
    else:
        axes.set_xticks(range(len(words)), [short(x, word) for word in words])
    heights = [value for value in column(rows, y) if math.isfinite(value)]
    if heights and spans_decades(heights, 100):
        log_scale(axes, "y")
    elif heights and min(heights) >= 0 < max(heights):
        axes.set_ylim(0, 1.08 * max(heights))
    finish(axes, labels.get(x, x), LABELS.get(y, y), **ABOVE)
