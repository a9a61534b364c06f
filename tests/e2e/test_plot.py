"""scripts/plot.py: the pictures show the results' own numbers."""

import importlib
import json

import pytest
from harness import ROOT, Blinksim, read_rows
from matplotlib.figure import Figure
from script_runner import run_script
from topologies import write_workload
from toy import write_study


@pytest.fixture
def plot(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    return importlib.import_module("plot")


@pytest.fixture
def axes():
    return Figure().add_subplot()


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    config = write_study(folder)
    for command, out in (("campaign",) * 2, ("attack",) * 2, ("calibrate", "calibration")):
        Blinksim(folder)(command, config, "--out", out)
    return folder


def curves(axes):
    return {line.get_label(): [tuple(xy) for xy in line.get_xydata()] for line in axes.lines}


def points_of(folder):
    return json.loads((folder / "result.json").read_text())["points"]


def test_accuracy_against_rate(plot, axes, study):
    plot.PLOTS["rate"](axes, study / "campaign")
    points = points_of(study / "campaign")
    for label, name in (("BLINK", "blink"), ("unprotected", "faulty")):
        assert curves(axes)[label] == [(100 * p["rate"], p["accuracy"][name]) for p in points]
    band = axes.collections[1].get_paths()[0].vertices[:, 1]
    assert set(band) == {end for point in points for end in point["accuracy"]["faulty_ci95"]}


def test_accuracy_against_flips(plot, axes, study):
    plot.PLOTS["flips"](axes, study / "attack")
    attacked = [(p["flips"], p["accuracy"]["faulty"]) for p in points_of(study / "attack")]
    assert curves(axes)["unprotected"][1:] == attacked


@pytest.mark.parametrize(
    ("name", "x", "y"),
    [
        ("depth", "faulty", "blink"),
        ("score", "drop", "score_ratio"),
        ("watcher", "blink_drop", "watcher_score"),
    ],
)
def test_each_trial_is_a_dot(plot, axes, study, name, x, y):
    plot.PLOTS[name](axes, study / "campaign")
    rows = [row for row in read_rows(study / "campaign/trials.csv") if name != "depth" or row[name]]
    dots = [tuple(xy) for line in axes.lines if line.get_ls() == "None" for xy in line.get_xydata()]
    assert rows
    assert sorted(dots) == sorted((float(row[x]), float(row[y])) for row in rows)


def test_roc_curve_by_hand(plot):
    rates = plot.detection.roc_curve(harmless=[1, 2], harmful=[2, 3, 3, float("inf")])
    assert rates == ([0, 0, 0, 50, 100], [0, 25, 75, 100, 100])


def test_layer_bars_add_up(plot, axes, blinksim, tmp_path):
    config = write_workload(tmp_path, "a$_$,5,5,3,3,2,6,1", "b,3,3,1,1,6,10,1")
    settings = {"memory.dram_bandwidth": 1, "memory.input_sram_kb": 1, "workload.batch": 64}
    result = blinksim.json("cycles", config, "--out", "out", set=settings)
    plot.PLOTS["layers"](axes, tmp_path / "out")
    assert sum(bar.get_height() for bar in axes.patches) == result["cycles"]["total"]
    axes.figure.savefig(tmp_path / "names.svg")  # "$_$" is no valid formula


@pytest.mark.parametrize("path", sorted(ROOT.glob("configs/sweeps/*.ini")), ids=lambda p: p.stem)
def test_ready_sweeps(plot, axes, tmp_path, path):
    run_script("sweep.py", path, "--out", "out", cwd=tmp_path)
    plot.sweeps.draw_sweep(axes, tmp_path / "out", "overhead.latency_pct")
    drawn = [y for curve in curves(axes).values() for _, y in curve]
    rows = read_rows(tmp_path / "out/results.csv")
    assert drawn == [float(row["overhead.latency_pct"]) for row in rows]
    assert len(set(drawn)) > len(rows) / 2


def test_command_line(study):
    run_script("plot.py", "calibration", cwd=study)
    assert (study / "calibration/plot.png").read_bytes().startswith(b"\x89PNG")
    assert "--force" in run_script("plot.py", "calibration", cwd=study, status=2).stderr


def test_the_wrong_folder_is_named(plot, axes, study):
    with pytest.raises(plot.PlotError, match="holds a campaign result; this plot needs attack"):
        plot.PLOTS["flips"](axes, study / "campaign")


def test_a_stored_sweep_still_opens(plot, axes):
    folder = ROOT / "tests/samples/sweep-v1"
    sweep, _ = importlib.import_module("sweeping.folder").read_manifest(folder)
    assert [point.values for point in sweep.points()] == [{"workload.batch": b} for b in "12"]
    plot.sweeps.draw_sweep(axes, folder, "cycles.blink")
    assert list(curves(axes).values()) == [[(1, 99), (2, 99)]]
