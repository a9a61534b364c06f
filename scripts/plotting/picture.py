"""Writes a figure, whole or not at all."""

from pathlib import Path

from matplotlib.figure import Figure

from plotting.results import PlotError


def save_picture(figure: Figure, path: Path) -> None:
    kind = path.suffix[1:].lower()
    if kind not in figure.canvas.get_supported_filetypes():
        raise PlotError(f"{path}: end the name in .png, .pdf or .svg")
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name}.part")
    try:
        figure.savefig(temporary, format=kind, dpi=130)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
