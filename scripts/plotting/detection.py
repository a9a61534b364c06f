"""How well the scores tell harmful faults from harmless ones."""

import itertools
import math
from pathlib import Path

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from plotting.results import (
    PlotError,
    Row,
    column,
    group_by,
    number,
    read_json,
    read_result,
    read_rows,
    result_kind,
)
from plotting.style import ABOVE, BLUE, GRAY, VERMILION, finish, log_scale, spans_decades

WATCHER = "watcher"


def draw_scores(
    axes: Axes, drops: list[float], scores: list[float], tau: float, threshold: float
) -> None:
    """A score that is not finite is flagged, and is drawn at the top edge."""
    finite = [score for score in scores if math.isfinite(score)]
    if not finite:
        raise PlotError("there are no scores to draw; BLINK was off, or had no parameters")
    top = 2 * max(finite)
    for harmful, colour, label in ((False, BLUE, "under"), (True, VERMILION, "at least")):
        own = [(d, s) for d, s in zip(drops, scores, strict=True) if (d >= tau) == harmful]
        places = [drop for drop, _ in own]
        heights = [top if math.isinf(score) else score for _, score in own]
        axes.plot(places, heights, "o", ms=3, alpha=0.5, color=colour, label=f"{label} {tau:g}")
    axes.axvline(tau, color=GRAY, linestyle=":")
    if math.isfinite(threshold):
        axes.axhline(threshold, color="black", linestyle="--", linewidth=1, label="threshold")
    if spans_decades(finite, 50):
        log_scale(axes, "y")


def checkpoint_samples(folder: Path, checkpoint: str) -> list[Row]:
    rows = group_by(read_rows(folder / "samples.csv"), "checkpoint").get((checkpoint,))
    if not rows:
        raise PlotError(f"{folder}/samples.csv has no samples of checkpoint {checkpoint}")
    return rows


def draw_score_against_drop(axes: Axes, folder: Path, checkpoint: int | None = None) -> None:
    """A campaign's trials, or the calibration samples of one checkpoint, by default the last."""
    result = read_result(folder, "campaign", "calibration")
    if result_kind(result) == "campaign":
        rows = read_rows(folder / "trials.csv")
        tau = result["detection"]["tau"]
        draw_scores(axes, column(rows, "drop"), column(rows, "score_ratio"), tau, 1)
        finish(
            axes, "accuracy drop (points)", "largest trusted score / its threshold", ncol=3, **ABOVE
        )
        return
    limits = read_json(folder / "params.json")["checkpoints"]
    checkpoint = len(limits) - 1 if checkpoint is None else checkpoint
    rows = checkpoint_samples(folder, str(checkpoint))
    tau, threshold = result["config"]["blink"]["tau"], number(limits[checkpoint]["threshold"])
    draw_scores(axes, column(rows, "drop"), column(rows, "score"), tau, threshold)
    finish(axes, "accuracy drop (points)", f"score of checkpoint {checkpoint}", ncol=3, **ABOVE)


def draw_watcher(axes: Axes, folder: Path) -> None:
    result = read_result(folder, "campaign", "calibration")
    if result_kind(result) == "campaign":
        rows = read_rows(folder / "trials.csv")
        drops, scores = column(rows, "blink_drop"), column(rows, "watcher_score")
        threshold = result["watcher"]["threshold"]
    else:
        rows = checkpoint_samples(folder, WATCHER)
        drops, scores = column(rows, "drop"), column(rows, "score")
        threshold = read_json(folder / "params.json")["watcher_threshold"]
    draw_scores(axes, drops, scores, result["config"]["blink"]["tau_abort"], number(threshold))
    finish(axes, "accuracy drop left after BLINK (points)", "watcher score", ncol=3, **ABOVE)


def roc_curve(harmless: list[float], harmful: list[float]) -> tuple[list[float], list[float]]:
    """False and true positive rates in percent, as the threshold falls. Ties move together."""
    samples = [(score, False) for score in harmless] + [(score, True) for score in harmful]
    false_rates, true_rates = [0.0], [0.0]
    for _, tied in itertools.groupby(sorted(samples, reverse=True), key=lambda sample: sample[0]):
        truths = [truth for _, truth in tied]
        false_rates.append(false_rates[-1] + 100 * truths.count(False) / len(harmless))
        true_rates.append(true_rates[-1] + 100 * truths.count(True) / len(harmful))
    return false_rates, true_rates


def draw_campaign_roc(axes: Axes, folder: Path, tau: float, tau_abort: float) -> None:
    rows = [row for row in read_rows(folder / "trials.csv") if row["score_ratio"]]
    clean = [row for row in rows if row["model"] == "none"]
    harmful = [row for row in rows if number(row["drop"]) >= tau]
    usable = [row for row in rows if number(row["blink_drop"]) < tau_abort]
    unusable = [row for row in rows if number(row["blink_drop"]) >= tau_abort]
    curves = (
        ("alarm: clean against harmful", BLUE, "score_ratio", clean, harmful),
        ("watcher: usable against not", VERMILION, "watcher_score", usable, unusable),
    )
    for label, colour, name, negatives, positives in curves:
        if negatives and positives:
            rates = roc_curve(column(negatives, name), column(positives, name))
            axes.plot(*rates, color=colour, label=label)
    if not axes.lines:
        raise PlotError(f"{folder}: a ROC curve needs both harmful and clean trials")


def draw_calibration_roc(axes: Axes, folder: Path) -> None:
    curves = group_by(read_rows(folder / "roc.csv"), "checkpoint")
    last = max([1, *(int(name) for (name,) in curves if name != WATCHER)])
    shades = ScalarMappable(Normalize(0, last), colormaps["viridis"])
    for (name,), rows in curves.items():
        rates = column(rows, "fpr_pct"), column(rows, "tpr_pct")
        if name == WATCHER:
            axes.plot(*rates, color=VERMILION, linewidth=2, label=WATCHER)
        else:
            axes.plot(*rates, color=shades.cmap(int(name) / last), linewidth=1)
    axes.figure.colorbar(shades, ax=axes, label="checkpoint", ticks=MaxNLocator(integer=True))


def draw_roc(axes: Axes, folder: Path) -> None:
    result = read_result(folder, "campaign", "calibration")
    if result_kind(result) == "campaign":
        tau_abort = result["config"]["blink"]["tau_abort"]
        draw_campaign_roc(axes, folder, result["detection"]["tau"], tau_abort)
    else:
        draw_calibration_roc(axes, folder)
    axes.plot([0, 100], [0, 100], ":", color=GRAY)
    finish(axes, "false positive rate (%)", "true positive rate (%)", loc="lower right")
