"""Whole networks score what their authors publish, and the default does what the README says."""

import pytest
from harness import SANITIZED

CIFAR10 = ("cifar-10-batches-bin", "0.485, 0.456, 0.406", "0.229, 0.224, 0.225")
CIFAR100 = ("cifar-100-binary", "0.5071, 0.4865, 0.4409", "0.2673, 0.2564, 0.2762")


@pytest.mark.skipif(SANITIZED, reason="10,000 images take minutes under the sanitizers")
@pytest.mark.parametrize(
    ("model", "data", "quantize", "expected"),
    [
        ("resnet20_cifar10", CIFAR10, "none", 91.73),
        ("resnet20_cifar10", CIFAR10, "int8", 91.74),
        ("resnet32_cifar100", CIFAR100, "none", 69.53),
    ],
)
def test_top1_on_the_test_set(blinksim, reference, cifar, model, data, quantize, expected):
    folder, mean, std = data
    keys = {
        "workload.model": reference / "models" / f"{model}.onnx",
        "workload.quantize": quantize,
        "workload.batches": 79,
        "data.path": cifar / folder,
        "data.mean": mean,
        "data.std": std,
    }
    result = blinksim.json("run", set=keys)
    assert result["images"] == 10_000
    assert result["accuracy"]["clean"] == pytest.approx(expected, abs=0.05)


@pytest.mark.skipif(SANITIZED, reason="a dozen full passes take too long under the sanitizers")
def test_the_default_collapses_and_blink_recovers_it(blinksim):
    keys = {"campaign.rates": "2%", "campaign.trials": 8, "campaign.clean_trials": 1}
    accuracy = blinksim.json("campaign", set=keys)["points"][0]["accuracy"]
    assert accuracy["clean"] > 90
    assert accuracy["faulty"] < 60
    assert accuracy["blink"] > 70
