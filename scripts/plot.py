#!/usr/bin/env python3
"""Draws what a blinksim command or sweep.py left in its --out folder.

plots, and the folders that they read:
  sweep    sweep.py             any column against the last axis
  layers   cycles, run          each layer's cycles, by cause
  rate     campaign             accuracy against the fault rate
  depth    campaign             accuracy with BLINK against without, by the fault's depth
  repair   campaign             the same, for BLINK alone and with recovery.method
  flips    attack               accuracy against the bits flipped
  score    campaign, calibrate  score against the drop in accuracy
  roc      campaign, calibrate  ROC curves
  watcher  campaign, calibrate  the watcher's score against the drop left after BLINK
"""

import argparse
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from plotting import accuracy, detection, layers, sweeps
from plotting.picture import save_picture
from plotting.results import PlotError, read_json, result_kind

Draw = Callable[[Axes, Path], None]

PLOTS: dict[str, Draw] = {
    "layers": layers.draw_layer_cycles,
    "rate": accuracy.draw_accuracy_by_rate,
    "depth": accuracy.draw_recovery_by_depth,
    "repair": accuracy.draw_recovery_by_method,
    "flips": accuracy.draw_accuracy_by_flips,
    "score": detection.draw_score_against_drop,
    "roc": detection.draw_roc,
    "watcher": detection.draw_watcher,
}
USUAL_PLOTS = {
    "cycles": ["layers"],
    "run": ["layers"],
    "campaign": ["rate", "depth", "score", "roc", "watcher"],
    "calibration": ["score", "roc", "watcher"],
    "attack": ["flips"],
}
PANEL_INCHES = (4.6, 3.7)
LAYERS_INCHES = (11, 5)
PANELS_IN_A_ROW = 3


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR")
    add(
        "--plot",
        choices=["sweep", *PLOTS],
        action="append",
        metavar="NAME",
        help="repeatable (default: all that suit the folder)",
    )
    add("--out", type=Path, metavar="FILE", help=".png, .pdf or .svg (default: DIR/plot.png)")
    add("--force", action="store_true", help="replace the picture if it exists")
    add("--x", metavar="COLUMN", help="sweep: the horizontal axis")
    add("--y", metavar="COLUMN", action="append", help="sweep: a panel for each")
    add("--checkpoint", type=int, metavar="N", help="score: which one, of a calibration")
    return parser.parse_args()


def usual_plots(folder: Path) -> list[str]:
    if (folder / "sweep.json").exists():
        return ["sweep"]
    kind = result_kind(read_json(folder / "result.json"))
    if kind not in USUAL_PLOTS:
        raise PlotError(f"{folder} holds a {kind} result, which has no plots")
    return USUAL_PLOTS[kind]


def panels_of(name: str, arguments: argparse.Namespace) -> list[Draw]:
    if name == "sweep":
        columns = arguments.y or sweeps.default_columns(arguments.folder)
        return [partial(sweeps.draw_sweep, y=y, x=arguments.x) for y in columns]
    if name == "score":
        return [partial(detection.draw_score_against_drop, checkpoint=arguments.checkpoint)]
    return [PLOTS[name]]


def draw_figure(arguments: argparse.Namespace) -> Figure:
    """Of the usual plots, one that the data cannot give is left out with a warning."""
    names = arguments.plot or usual_plots(arguments.folder)
    panels = [panel for name in names for panel in panels_of(name, arguments)]
    columns = min(len(panels), PANELS_IN_A_ROW)
    rows = -(-len(panels) // columns)
    width, height = LAYERS_INCHES if "layers" in names else PANEL_INCHES
    figure = Figure(figsize=(columns * width, rows * height), layout="constrained")
    drawn = 0
    for draw in panels:
        axes = figure.add_subplot(rows, columns, drawn + 1)
        try:
            draw(axes, arguments.folder)
            drawn += 1
        except PlotError as error:
            if arguments.plot or len(names) == 1:
                raise
            print(f"warning: {error}", file=sys.stderr)
            axes.remove()
    if not drawn:
        raise PlotError(f"{arguments.folder}: nothing to draw")
    return figure


def main() -> int:
    arguments = parse_arguments()
    path = arguments.out or arguments.folder / "plot.png"
    try:
        if path.exists() and not arguments.force:
            raise PlotError(f"{path} exists; add --force to replace it, or choose another --out")
        save_picture(draw_figure(arguments), path)
    except (PlotError, OSError) as error:
        print(f"plot.py: {error}", file=sys.stderr)
        return 2 if isinstance(error, PlotError) else 1
    except (KeyError, ValueError) as error:
        print(f"plot.py: {arguments.folder}: a field is missing or wrong: {error}", file=sys.stderr)
        return 2
    print(path)
    return 0


if __name__ == "__main__":
    sys.exit(main())
