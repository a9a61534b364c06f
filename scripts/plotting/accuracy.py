"""Accuracy under faults and attacks."""

import itertools
import math
from pathlib import Path

from matplotlib.axes import Axes

from plotting.results import Json, PlotError, Row, column, number, read_result, read_rows
from plotting.style import ABOVE, BLUE, GRAY, GREEN, ORANGE, PURPLE, VERMILION, finish, fit_x_to

CURVES = (
    ("clean", "clean", GRAY),
    ("faulty", "unprotected", VERMILION),
    ("blink", "BLINK", BLUE),
)
REPAIRS = {
    "fpt": ("recovered", "BLINK + FPT", GREEN),
    "bnft": ("recovered", "BLINK + BN-FT", PURPLE),
}
DEPTHS = (("early", VERMILION, "o"), ("middle", ORANGE, "s"), ("late", BLUE, "^"))


Curve = tuple[str, str, str]  # the accuracy's name, its label and its colour


def repair_curves(result: Json) -> list[Curve]:
    method = result["config"]["recovery"]["method"]
    return [REPAIRS[method]] if method in REPAIRS else []


def draw_curves(axes: Axes, places: list[float], points: list[Json], curves: list[Curve]) -> None:
    """Each accuracy that was measured, in a band of its 95% interval."""
    for name, label, colour in curves:
        means = [number(point["accuracy"].get(name)) for point in points]
        if all(map(math.isnan, means)):
            continue
        intervals = [point["accuracy"].get(f"{name}_ci95") or [None, None] for point in points]
        lows, highs = ([number(interval[end]) for interval in intervals] for end in (0, 1))
        axes.plot(places, means, "--" if name == "clean" else "o-", ms=4, color=colour, label=label)
        axes.fill_between(places, lows, highs, color=colour, alpha=0.2, linewidth=0)
    axes.set_ylim(0, 101)


def draw_localized_grid(axes: Axes, points: list[Json], curves: list[Curve]) -> None:
    """A run of points for each sub-block fraction, with gaps between the runs."""
    spaced: list[Json] = []
    for _, run in itertools.groupby(points, key=lambda point: point["sub_block"]):
        spaced += [*run, {"accuracy": {}}]
    draw_curves(axes, [float(place) for place in range(len(spaced))], spaced, curves)
    ticks = {
        place: f"{point['sub_block']:g}, {point['concentration']:g}"
        for place, point in enumerate(spaced)
        if point["accuracy"]
    }
    axes.set_xticks(list(ticks), list(ticks.values()), rotation=90, fontsize="x-small")
    finish(axes, "sub-block fraction, concentration", "top-1 accuracy (%)", ncol=3, **ABOVE)


def by_rate(result: Json) -> tuple[list[float], list[Json]]:
    points = sorted(result["points"], key=lambda point: point["rate"])
    return [100 * point["rate"] for point in points], points


def by_flips(result: Json) -> tuple[list[float], list[Json]]:
    points = [result["before"], *result["points"]]
    return [float(point["flips"]) for point in points], points


def draw_accuracy_by_rate(axes: Axes, folder: Path, *others: Path) -> None:
    """Other campaigns add the curves of their recovery methods."""
    result = read_result(folder, "campaign")
    points, curves = result["points"], [*CURVES, *repair_curves(result)]
    if not points:
        raise PlotError(f"{folder}: the campaign has only clean trials")
    if all(point.get("rate") is not None for point in points):
        draw_curves(axes, *by_rate(result), curves)
        for other in (read_result(other, "campaign") for other in others):
            draw_curves(axes, *by_rate(other), repair_curves(other))
        fit_x_to(axes, by_rate(result)[0])
        finish(axes, f"{points[0]['model']} rate (%)", "top-1 accuracy (%)")
        return
    if points[0].get("sub_block") is None:
        raise PlotError(f"{folder}: a campaign of a fault map has no rates")
    draw_localized_grid(axes, points, curves)


def draw_accuracy_by_flips(axes: Axes, folder: Path, *others: Path) -> None:
    """Other attacks add the curves of their recovery methods."""
    result = read_result(folder, "attack")
    draw_curves(axes, *by_flips(result), [*CURVES, *repair_curves(result)])
    for other in (read_result(other, "attack") for other in others):
        draw_curves(axes, *by_flips(other), repair_curves(other))
    fit_x_to(axes, by_flips(result)[0])
    finish(axes, "bits flipped by the attack", "top-1 accuracy (%)")


def faulty_trials(folder: Path) -> list[Row]:
    return [row for row in read_rows(folder / "trials.csv") if row["depth"]]


def finish_against_unprotected(axes: Axes, y_label: str, legend_title: str | None) -> None:
    axes.plot([0, 100], [0, 100], ":", color=GRAY)
    axes.set(xlim=(0, 101), ylim=(0, 101))
    finish(axes, "accuracy, unprotected (%)", y_label, title=legend_title, loc="lower right")


def draw_recovery_by_method(axes: Axes, folder: Path, *others: Path) -> None:
    """Each trial, with BLINK alone and repaired. Other campaigns add their repaired trials."""
    for source in (folder, *others):
        repairs = repair_curves(read_result(source, "campaign"))
        rows = faulty_trials(source)
        size = 3 if source == folder else 6
        for name, label, colour in [CURVES[-1], *repairs] if source == folder else repairs:
            places, heights = column(rows, "faulty"), column(rows, name)
            axes.plot(places, heights, "o", ms=size, alpha=0.6, color=colour, label=label)
    finish_against_unprotected(axes, "accuracy, protected (%)", None)


def draw_recovery_by_depth(axes: Axes, folder: Path) -> None:
    """Each trial, by the third of the network that holds its first faulty layer."""
    read_result(folder, "campaign")
    rows = faulty_trials(folder)
    for third, (label, colour, marker) in enumerate(DEPTHS):
        own = [row for row in rows if int(float(row["depth"]) * len(DEPTHS) + 1e-4) == third]
        if own:
            places, heights = column(own, "faulty"), column(own, "blink")
            axes.plot(places, heights, marker, ms=4, alpha=0.6, color=colour, label=label)
    finish_against_unprotected(axes, "accuracy with BLINK (%)", "first faulty layer")
