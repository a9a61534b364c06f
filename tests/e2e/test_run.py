"""`blinksim run` against a NumPy oracle, and what it refuses."""

import json
import zlib
from pathlib import Path

import numpy as np
import pytest
from harness import read_rows
from toy import BATCH, CLASSES, STD, TEST_IMAGES, toy

SAVE_ALL = {"faults.save": "true", "run.save_logits": "true"}


@pytest.fixture
def config(tmp_path):
    return toy().save_protected(tmp_path)


def read_logits(folder):
    """Returns the images' numbers and their logits."""
    rows = read_rows(folder / "logits.csv")
    logits = [[row[f"logit_{i}"] for i in range(CLASSES)] for row in rows]
    return [int(row["image"]) for row in rows], np.array(logits, np.float32)


def accuracy(logits, labels):
    return 100 * np.mean(logits.argmax(1) == labels)


@pytest.mark.parametrize("score", ["paper", "centered"])
@pytest.mark.parametrize("model", ["bitflip", "stuck_at", "localized"])
def test_agrees_with_the_oracle(blinksim, config, tmp_path, model, score):
    params = toy().params(score)
    (tmp_path / "params.json").write_text(json.dumps(params))
    keys = {"faults.model": model, "faults.rate": "15%", "faults.sub_block": 0.8, **SAVE_ALL}
    result = blinksim.json("run", config, "--out", "out", set=keys)
    chosen, logits = read_logits(tmp_path / "out")
    faults = read_rows(tmp_path / "out" / "faults.csv")
    images, labels = (array[chosen] for array in toy().images())
    expected, checkpoints = toy().forward(images, faults, params)
    scores = [checkpoint["score"] for checkpoint in checkpoints]
    flags = [value > 0.45 for value in scores]

    assert any(flags)
    np.testing.assert_allclose(logits, expected, atol=1e-4)
    assert [entry["score"] for entry in result["checkpoints"]] == pytest.approx(scores, rel=1e-4)
    assert [entry["flagged"] for entry in result["checkpoints"]] == flags
    assert (result["alarm"], result["abort"]) == (any(flags[1:]), scores[-1] > 0.8)
    assert result["accuracy"] == {
        "clean": accuracy(toy().forward(images)[0], labels),
        "faulty": accuracy(toy().forward(images, faults)[0], labels),
        "blink": accuracy(expected, labels),
        "recovered": None,
    }
    assert result["logits_crc32"] == zlib.crc32(logits.tobytes())
    assert result == json.loads((tmp_path / "out" / "result.json").read_text())
    table = read_rows(tmp_path / "out" / "checkpoints.csv")
    assert [float(row["score"]) for row in table] == [c["score"] for c in result["checkpoints"]]


def test_kernels_and_threads_give_the_same_bits(blinksim, config):
    outcomes = []
    for kernel in ("portable", "avx2", "avx512"):
        if kernel != "portable" and f" {kernel}" not in Path("/proc/cpuinfo").read_text():
            continue
        for threads in (1, 2, 5):
            result = blinksim.json(
                "run", config, set={"run.kernel": kernel, "run.threads": threads}
            )
            del result["config"]
            outcomes.append(result)
    assert all(outcome == outcomes[0] for outcome in outcomes)
    assert any(checkpoint["flagged"] for checkpoint in outcomes[0]["checkpoints"])


def test_a_saved_map_replays_the_run(blinksim, config):
    first = blinksim.json("run", config, "--out", "out", set=SAVE_ALL)
    replay = blinksim.json("run", config, set={"faults.map": "out/faults.csv"})
    other = blinksim.json("run", config, set={"run.seed": 2})
    assert replay["logits_crc32"] == first["logits_crc32"] != other["logits_crc32"]


@pytest.mark.parametrize("shuffle", [False, True])
def test_batches_cover_the_set_once_and_then_start_over(blinksim, config, tmp_path, shuffle):
    keys = {"workload.batches": 8, "data.shuffle": shuffle, "faults.model": "none", **SAVE_ALL}
    result = blinksim.json("run", config, "--out", "out", set=keys)
    chosen, _ = read_logits(tmp_path / "out")
    sizes = [int(row["images"]) for row in read_rows(tmp_path / "out" / "batches.csv")]
    assert sizes == [BATCH] * 6 + [TEST_IMAGES % BATCH, BATCH]
    assert sorted(chosen[:TEST_IMAGES]) == list(range(TEST_IMAGES))
    assert (chosen == [*range(TEST_IMAGES), *range(BATCH)]) != shuffle
    assert (chosen[:BATCH] == chosen[-BATCH:]) != shuffle
    images, labels = (array[chosen] for array in toy().images())
    assert result["accuracy"]["clean"] == pytest.approx(accuracy(toy().forward(images)[0], labels))


def test_arms_that_did_not_run_are_null(blinksim, config):
    full = blinksim.json("run", config)
    alone = blinksim.json("run", config, set={"run.compare": "false"})
    off = blinksim.json("run", config, set={"blink.mode": "off"})
    assert alone["accuracy"] == {**full["accuracy"], "clean": None, "faulty": None}
    assert alone["logits_crc32"] == full["logits_crc32"]
    assert off["accuracy"] == {**full["accuracy"], "blink": None}
    assert (off["checkpoints"], off["alarm"], off["cycles"]["blink"]) == ([], False, 0)


def test_detect_flags_but_corrects_nothing(blinksim, config):
    off, detect, mitigate = (
        blinksim.json("run", config, set={"blink.mode": mode})
        for mode in ("off", "detect", "mitigate")
    )
    assert detect["alarm"]
    assert detect["logits_crc32"] == off["logits_crc32"] != mitigate["logits_crc32"]


def test_faults_arrive_at_a_batch(blinksim, config, tmp_path):
    keys = {"workload.batches": 4, "arrival.first_batch": 2, "faults.layers": 1, "faults.rate": 0.2}
    result = blinksim.json("run", config, "--out", "out", set=keys)
    batches = read_rows(tmp_path / "out" / "batches.csv")
    assert [int(row["faults"]) for row in batches] == [0, 0, result["faults"], result["faults"]]
    assert [row["alarm"] for row in batches] == ["0", "0", "1", "1"]
    arrival = result["arrival"]
    assert arrival["accuracy"]["faulty"] == np.mean([float(row["faulty"]) for row in batches[2:]])
    assert (arrival["early_alarms"], arrival["alarm_batches"]) == (0, 1)
    # Two layers of one fold each; 8 channels scored, then 12 scored and corrected, at 128 a cycle.
    assert arrival["alarm_cycles"] == 2 * (2 * 128 + 128 + BATCH * 16 - 2) + 1 + 2


def test_faults_pile_up_until_the_alarm(blinksim, config, tmp_path):
    keys = {"workload.batches": 40, "arrival.repeat": "true", "faults.rate": "0.1%"}
    result = blinksim.json("run", config, "--out", "out", set=keys)
    batches = read_rows(tmp_path / "out" / "batches.csv")
    bits = 8 * sum(weights.size for weights in [*toy().convs, toy().classifier])
    flipped_an_odd_number_of_times = bits * (1 - (1 - 2 * 0.001) ** 40) / 2
    assert result["faults"] == pytest.approx(flipped_an_odd_number_of_times, rel=0.15)
    first_alarm = [row["alarm"] for row in batches].index("1")
    assert result["arrival"]["alarm_batches"] == first_alarm + 1 > 1


def test_brightness_and_classes_change_the_images(blinksim, config, tmp_path):
    keys = {"input.brightness": 0.2, "input.classes": 2, "faults.model": "none", **SAVE_ALL}
    blinksim("run", config, "--out", "out", set={**keys, "blink.mode": "off"})
    chosen, logits = read_logits(tmp_path / "out")
    images, labels = (array[chosen] for array in toy().images())
    assert set(labels) == {2}
    np.testing.assert_allclose(logits, toy().forward(images + 0.2 / STD)[0], atol=1e-4)


def test_noise_moves_the_logits_as_normal_noise_does(blinksim, config, tmp_path):
    keys = {"input.noise": 0.1, "workload.batch": TEST_IMAGES, "faults.model": "none", **SAVE_ALL}
    blinksim("run", config, "--out", "out", set={**keys, "blink.mode": "off"})
    chosen, logits = read_logits(tmp_path / "out")
    images = toy().images()[0][chosen]
    noisy = images + np.random.default_rng(0).normal(0, 0.1 / STD, images.shape)
    clean = toy().forward(images)[0]
    assert np.std(logits - clean) == pytest.approx(np.std(toy().forward(noisy)[0] - clean), rel=0.2)


def test_without_parameters_blink_is_off_unless_asked_for(blinksim, tmp_path):
    config = toy().save(tmp_path)
    process = blinksim("run", config)
    assert "BLINK is off" in process.stderr
    assert "BLINK      off" in process.stdout
    assert "calibrate" in blinksim.refuses("run", config, set={"blink.mode": "mitigate"})


def test_the_summary_has_the_figures(blinksim, config):
    result = blinksim.json("run", config)
    text = blinksim("run", config).stdout
    assert f"{result['accuracy']['blink']:.2f}% with BLINK" in text
    assert f"{result['cycles']['total']:,}" in text
    for checkpoint in result["checkpoints"]:
        assert (checkpoint["name"] in text) == checkpoint["flagged"]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"workload.quantize": "none"}, "FP32 weights take no faults"),
        ({"array.dataflow": "os"}, "array.dataflow = ws"),
        ({"arrival.first_batch": 1}, "raise workload.batches"),
        ({"input.classes": 9}, "no test image"),
        ({"run.save_logits": "true"}, "--out"),
        ({"faults.save": "true"}, "--out"),
        ({"recovery.method": "fpt", "blink.mode": "off"}, "BLINK is off"),
    ],
)
def test_refusals(blinksim, config, keys, cause):
    assert cause in blinksim.refuses("run", config, set=keys)


def test_an_earlier_result_is_kept(blinksim, config, tmp_path):
    blinksim("run", config, "--out", "out")
    before = {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    assert "--force" in blinksim.refuses("run", config, "--out", "out", set={"run.seed": 2})
    assert {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


def test_force_names_the_files_that_it_does_not_replace(blinksim, config):
    blinksim("run", config, "--out", "out", set=SAVE_ALL)
    process = blinksim("run", config, "--out", "out", "--force", set={"faults.model": "none"})
    assert process.stderr.count("left from an earlier command") == 2
    assert "% clean" in process.stdout and "% faulty" not in process.stdout
