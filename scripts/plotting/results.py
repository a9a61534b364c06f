"""Reads the files in a result folder."""

import csv
import json
import math
from pathlib import Path
from typing import Any

Json = dict[str, Any]
Row = dict[str, str]


class PlotError(Exception):
    """The folder does not hold what the plot needs."""


def read_text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise PlotError(
            f"{path}: {error.strerror}; name the --out folder of a finished command"
        ) from error


def read_json(path: Path) -> Json:
    try:
        return dict(json.loads(read_text(path)))
    except (ValueError, TypeError) as error:
        raise PlotError(f"{path}: not a result of blinksim") from error


def read_result(folder: Path, *kinds: str) -> Json:
    """The folder's result.json, whose format must be blinksim-KIND for one of the kinds."""
    result = read_json(folder / "result.json")
    if result_kind(result) not in kinds:
        raise PlotError(
            f"{folder} holds a {result_kind(result)} result; this plot needs {' or '.join(kinds)}"
        )
    return result


def result_kind(result: Json) -> str:
    return str(result.get("format")).removeprefix("blinksim-")


def read_rows(path: Path) -> list[Row]:
    return list(csv.DictReader(read_text(path).splitlines(keepends=True)))


def number(value: str | float | None) -> float:
    """NaN, which is not drawn, for what was not measured."""
    return math.nan if value is None or value == "" else float(value)


def column(rows: list[Row], name: str) -> list[float]:
    return [number(row[name]) for row in rows]


def group_by(rows: list[Row], *names: str) -> dict[tuple[str, ...], list[Row]]:
    groups: dict[tuple[str, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row[name] for name in names), []).append(row)
    return groups
