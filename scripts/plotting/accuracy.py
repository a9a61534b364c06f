"""Accuracy under faults and attacks."""

import itertools
import math
from pathlib import Path

from matplotlib.axes import Axes

from plotting.results import Json, PlotError, column, number, read_result, read_rows
from plotting.style import ABOVE, BLUE, GRAY, GREEN, ORANGE, VERMILION, finish, fit_x_to

CURVES = (
    ("clean", "clean", GRAY),
    ("faulty", "unprotected", VERMILION),
    ("blink", "BLINK", BLUE),
    ("recovered", "BLINK + recovery", GREEN),
)
DEPTHS = (("early", VERMILION, "o"), ("middle", ORANGE, "s"), ("late", BLUE, "^"))


def draw_curves(axes: Axes, places: list[float], points: list[Json]) -> None:
    """Each accuracy that was measured, in a band of its 95% interval."""
    for name, label, colour in CURVES:
        means = [number(point["accuracy"].get(name)) for point in points]
        if all(map(math.isnan, means)):
            continue
        intervals = [point["accuracy"].get(f"{name}_ci95") or [None, None] for point in points]
        lows, highs = ([number(interval[end]) for interval in intervals] for end in (0, 1))
        axes.plot(places, means, "--" if name == "clean" else "o-", ms=4, color=colour, label=label)
        axes.fill_between(places, lows, highs, color=colour, alpha=0.2, linewidth=0)
    axes.set_ylim(0, 101)


def draw_localized_grid(axes: Axes, points: list[Json]) -> None:
    """A run of points for each sub-block fraction, with gaps between the runs."""
    spaced: list[Json] = []
    for _, run in itertools.groupby(points, key=lambda point: point["sub_block"]):
        spaced += [*run, {"accuracy": {}}]
    draw_curves(axes, [float(place) for place in range(len(spaced))], spaced)
    ticks = {
        place: f"{point['sub_block']:g}, {point['concentration']:g}"
        for place, point in enumerate(spaced)
        if point["accuracy"]
    }
    axes.set_xticks(list(ticks), list(ticks.values()), rotation=90, fontsize="x-small")
    finish(axes, "sub-block fraction, concentration", "top-1 accuracy (%)", ncol=3, **ABOVE)


def draw_accuracy_by_rate(axes: Axes, folder: Path) -> None:
    points = read_result(folder, "campaign")["points"]
    if not points:
        raise PlotError(f"{folder}: the campaign has only clean trials")
    if all(point.get("rate") is not None for point in points):
        points = sorted(points, key=lambda point: point["rate"])
        rates = [100 * point["rate"] for point in points]
        draw_curves(axes, rates, points)
        fit_x_to(axes, rates)
        finish(axes, f"{points[0]['model']} rate (%)", "top-1 accuracy (%)")
        return
    if points[0].get("sub_block") is None:
        raise PlotError(f"{folder}: a campaign of a fault map has no rates")
    draw_localized_grid(axes, points)


def draw_accuracy_by_flips(axes: Axes, folder: Path) -> None:
    result = read_result(folder, "attack")
    points = [result["before"], *result["points"]]
    flips = [float(point["flips"]) for point in points]
    draw_curves(axes, flips, points)
    fit_x_to(axes, flips)
    finish(axes, "bits flipped by the attack", "top-1 accuracy (%)")


def draw_recovery_by_depth(axes: Axes, folder: Path) -> None:
    """Each trial, by the third of the network that holds its first faulty layer."""
    read_result(folder, "campaign")
    rows = [row for row in read_rows(folder / "trials.csv") if row["depth"]]
    for third, (label, colour, marker) in enumerate(DEPTHS):
        own = [row for row in rows if int(float(row["depth"]) * len(DEPTHS) + 1e-4) == third]
        if own:
            places, heights = column(own, "faulty"), column(own, "blink")
            axes.plot(places, heights, marker, ms=4, alpha=0.6, color=colour, label=label)
    axes.plot([0, 100], [0, 100], ":", color=GRAY)
    axes.set(xlim=(0, 101), ylim=(0, 101))
    finish(
        axes,
        "accuracy, unprotected (%)",
        "accuracy with BLINK (%)",
        title="first faulty layer",
        loc="lower right",
    )
