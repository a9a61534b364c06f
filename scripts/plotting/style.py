"""What all plots share."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullFormatter

# Okabe and Ito's colours, which readers with any colour vision can tell apart.
BLUE, VERMILION, GREEN, ORANGE = "#0072b2", "#d55e00", "#009e73", "#e69f00"
PURPLE, SKY, YELLOW, GRAY = "#cc79a7", "#56b4e9", "#f0e442", "#666666"
SERIES = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GRAY)

ABOVE: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1)}  # for a legend
PLAIN_NUMBERS = "{:g}".format
MOST_OWN_TICKS = 12


def plain(text: str) -> str:
    """Users' text, which Matplotlib must not take for a formula."""
    return text.replace("$", r"\$")


def finish(axes: Axes, x_label: str, y_label: str, **legend: Any) -> None:
    axes.set_xlabel(plain(x_label))
    axes.set_ylabel(plain(y_label))
    axes.grid(alpha=0.25)
    axes.set_axisbelow(True)
    for side in ("top", "right"):
        axes.spines[side].set_visible(False)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(**{"fontsize": "small", **legend})


def spans_decades(values: Sequence[float], ratio: float) -> bool:
    return min(values) > 0 and max(values) / min(values) >= ratio


def log_scale(axes: Axes, which: str) -> None:
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_formatter(FuncFormatter(lambda value, _: PLAIN_NUMBERS(value)))
    axis.set_minor_formatter(NullFormatter())


def fit_x_to(axes: Axes, values: Sequence[float]) -> None:
    """A log scale if the values look geometric, and ticks at the values if they are few."""
    distinct = sorted(set(values))
    middle = distinct[len(distinct) // 2]
    if spans_decades(distinct, 10) and middle < 0.35 * distinct[-1]:
        log_scale(axes, "x")
    if len(distinct) <= MOST_OWN_TICKS:
        axes.set_xticks(distinct, [PLAIN_NUMBERS(value) for value in distinct])
        axes.set_xticks([], minor=True)
