"""A campaign's rows and its summary."""

import json

import numpy as np
import pytest
from harness import Blinksim, read_rows
from toy import toy

KEYS = {"campaign.rates": "0.5%, 3%, 20%", "campaign.trials": 30, "campaign.clean_trials": 40}
STUDENT_975_FOR_30 = 2.04523


@pytest.fixture(scope="module")
def campaign(tmp_path_factory):
    """The config, summary and rows of one campaign."""
    folder = tmp_path_factory.mktemp("campaign")
    config = toy().save_protected(folder)
    summary = Blinksim(folder).json("campaign", config, "--out", "out", set=KEYS)
    assert summary == json.loads((folder / "out" / "result.json").read_text())
    return config, summary, read_rows(folder / "out" / "trials.csv")


def column(rows, name):
    return np.array([float(row[name] or "nan") for row in rows])


def counts(signal, among):
    return [int(signal[among].sum()), int(among.sum())]


def test_trials_are_numbered_by_point_and_all_differ(campaign):
    _, _, rows = campaign
    assert column(rows, "trial").tolist() == list(range(130))
    assert [row["rate"] for row in rows] == [
        *np.repeat(["0.005", "0.03", "0.2", ""], [30, 30, 30, 40])
    ]
    assert len({row["logits_crc32"] for row in rows}) == 130


@pytest.mark.parametrize("trial", [7, 41, 89, 120])
def test_run_replays_a_row(blinksim, campaign, trial):
    config, _, rows = campaign
    row = rows[trial]
    keys = {"run.seed": row["seed"], "run.trial": row["trial"], "faults.model": row["model"]}
    result = blinksim.json("run", config, set={**keys, "faults.rate": row["rate"] or 0})
    for arm in ("clean", "faulty", "blink"):
        assert result["accuracy"][arm] == float(row[arm])
    for field in ("logits_crc32", "faults", "alarm", "abort"):
        assert result[field] == int(row[field])
    assert result["cycles"]["blink"] == int(row["blink_cycles"])
    assert result["checkpoints"][-1]["score"] == float(row["watcher_score"])


def test_means_and_intervals(campaign):
    _, summary, rows = campaign
    for index, point in enumerate(summary["points"]):
        trials = [row for row in rows if row["point"] == str(index)]
        for arm in ("clean", "faulty", "blink"):
            values = column(trials, arm)
            half = STUDENT_975_FOR_30 * values.std(ddof=1) / np.sqrt(30)
            assert point["accuracy"][arm] == pytest.approx(values.mean())
            interval = [values.mean() - half, values.mean() + half]
            assert point["accuracy"][f"{arm}_ci95"] == pytest.approx(interval)
    charged = column(rows, "blink_cycles").sum() / column(rows, "cycles").sum()
    assert summary["cycles"]["latency_overhead_pct"] == pytest.approx(100 * charged)


@pytest.mark.parametrize(("name", "tau"), [("detection", 10), ("detection_mild", 5)])
def test_three_zones(campaign, name, tau):
    _, summary, rows = campaign
    alarm, clean = column(rows, "alarm"), column(rows, "faults") == 0
    harmful = ~clean & (column(rows, "clean") - column(rows, "faulty") >= tau)
    detection = summary[name]
    assert ((column(rows, "score_ratio") > 1) == alarm).all()
    assert detection["fpr_counts"] == counts(alarm, clean)
    assert detection["tpr_counts"] == counts(alarm, harmful)
    assert detection["gray_counts"] == counts(alarm, ~clean & ~harmful)
    assert detection["precision_counts"] == counts(harmful, (clean | harmful) & (alarm == 1))
    assert detection["tpr_pct"] == pytest.approx(100 * alarm[harmful].mean())


def test_watcher(campaign):
    _, summary, rows = campaign
    abort, score = column(rows, "abort"), column(rows, "watcher_score")
    lost = column(rows, "clean") - column(rows, "blink") >= 50
    saved = ~lost & (column(rows, "faults") > 0)
    assert summary["watcher"]["recall_counts"] == counts(abort, lost)
    assert summary["watcher"]["false_abort_counts"] == counts(abort, saved)
    assert summary["watcher"]["auc"] == pytest.approx(np.mean(score[lost, None] > score[saved]))


def test_localized_faults_sweep_the_grid_and_are_told_by_depth(blinksim, campaign, tmp_path):
    keys = {"faults.model": "localized", "faults.block": 200, "campaign.trials": 8}
    summary = blinksim.json("campaign", campaign[0], "--out", "out", set=keys)
    assert [(p["sub_block"], p["concentration"], p["faults"]) for p in summary["points"]] == [
        (f, c, round(200 * f * c)) for f in (0.05, 0.1, 0.2, 0.5) for c in (0.1, 0.2, 0.3, 0.5)
    ]
    rows = read_rows(tmp_path / "out" / "trials.csv")
    for depth, layers in zip(summary["depth"], [("0", "1"), ("2",), ("3",)], strict=True):
        assert depth["trials"] == sum(row["first_layer"] in layers for row in rows)


def test_a_drop_counts_from_the_arrival(blinksim, campaign, tmp_path):
    keys = {**KEYS, "campaign.rates": "20%", "workload.batches": 2, "arrival.first_batch": 1}
    summary = blinksim.json("campaign", campaign[0], "--out", "out", set=keys)
    rows = read_rows(tmp_path / "out" / "trials.csv")[:30]
    overall = column(rows, "clean") - column(rows, "faulty")
    assert column(rows, "drop") == pytest.approx(2 * overall)
    assert summary["points"][0]["alarm_batches"] == 1
    assert summary["points"][0]["alarm_cycles"] == pytest.approx(
        column(rows, "alarm_cycles").mean()
    )


def test_recovery_follows_alarms_only(blinksim, campaign, tmp_path):
    keys = {"campaign.rates": "0.01%, 5%", "campaign.trials": 4, "recovery.method": "fpt"}
    blinksim("campaign", campaign[0], "--out", "out", set=keys)
    rows = read_rows(tmp_path / "out" / "trials.csv")
    alarm, recovered = column(rows, "alarm") == 1, column(rows, "recovered")
    assert (recovered == column(rows, "blink"))[~alarm].all()
    assert recovered[alarm].mean() > column(rows, "faulty")[alarm].mean()


def test_without_blink_there_is_no_detection(blinksim, campaign):
    config, with_blink, _ = campaign
    summary = blinksim.json("campaign", config, set={**KEYS, "blink.mode": "off"})
    assert summary["detection"]["fpr_pct"] is None
    for off, on in zip(summary["points"], with_blink["points"], strict=True):
        assert off["accuracy"]["faulty"] == on["accuracy"]["faulty"]
        assert off["accuracy"]["blink"] is None


def test_the_summary_for_people(blinksim, campaign):
    config, summary, _ = campaign
    text = blinksim("campaign", config, set=KEYS).stdout
    assert f"{summary['points'][1]['accuracy']['blink']:.2f}" in text
    assert "{} of {}".format(*summary["detection"]["tpr_counts"]) in text


def test_refusals(blinksim, campaign, tmp_path):
    assert "faults.model" in blinksim.refuses("campaign", toy().save(tmp_path))
    assert "fast" in blinksim.refuses("campaign", campaign[0], set={"run.engine": "systemc"})


@pytest.mark.parametrize("command", ["campaign", "attack"])
def test_a_request_for_traces_is_answered(blinksim, campaign, command):
    keys = {"campaign.trials": 1, "attack.runs": 1, "attack.flips": 1, "trace.events": "true"}
    assert "[trace] has no effect" in blinksim(command, campaign[0], set=keys).stderr
