"""The reference ResNet-20 against an independent PyTorch implementation of BLINK."""

import json

import pytest
from harness import read_rows


@pytest.mark.parametrize("case", ["clean", "flips", "stuck", "localized"])
def test_golden_case(blinksim, reference, cifar, tmp_path, case):
    golden = reference / "golden" / "resnet20"
    expected = json.loads((golden / f"{case}.expected.json").read_text())
    keys = {
        "workload.model": reference / "models" / "resnet20_cifar10.onnx",
        "data.path": cifar / "cifar-10-batches-bin",
        "data.mean": "0.485, 0.456, 0.406",
        "data.std": "0.229, 0.224, 0.225",
        "data.shuffle": "false",
        "faults.map": golden / f"{case}.faults.csv",
        "blink.params": golden / "params.json",
        "run.save_logits": "true",
    }
    result = blinksim.json("run", "--out", "out", set=keys)

    for arm, accuracy in expected["accuracy"].items():
        assert result["accuracy"][arm] == pytest.approx(accuracy, abs=100 / 128)
    assert (result["alarm"], result["abort"]) == (expected["alarm"], expected["abort"])
    assert [checkpoint["flagged"] for checkpoint in result["checkpoints"]] == expected["flagged"]
    scores = [checkpoint["score"] for checkpoint in result["checkpoints"]]
    assert scores == pytest.approx(expected["scores"], rel=0.005)
    first_image = read_rows(tmp_path / "out" / "logits.csv")[0]
    logits = [float(first_image[f"logit_{i}"]) for i in range(10)]
    assert logits == pytest.approx(expected["first_image_logits"], abs=1e-3)
