"""INT8 weights, the meaning of a fault's index, the network's hash, and what `inspect` shows."""

import json

import numpy as np
import onnx
import pytest
from harness import write_dataset
from network_probe import our_logits
from onnx import numpy_helper
from onnx_builder import Graph, residual_classifier


def dense(tmp_path, make_weights, features=4, opset=13, op_type="MatMul", **attributes):
    graph = Graph((features,), opset=opset)
    output = graph.node(op_type, graph.input, make_weights(graph), **attributes)
    return graph.save(tmp_path / "model.onnx", output)


def array_weights(path, features=4):
    """What the array multiplies by, [inputs, outputs]."""
    return our_logits(path, np.eye(features), int8=True)


def test_weights_round_half_to_even(tmp_path):
    weights = np.array([[-127, 0.5], [1.5, 2.5], [-0.5, -3.5], [126.5, 0.51]], np.float32) / 4
    path = dense(tmp_path, lambda graph: weights)
    assert (array_weights(path) * 4).tolist() == [[-127, 0], [2, 2], [0, -4], [126, 1]]


@pytest.mark.parametrize("weight", [0, 1e-45, 2.5e-43])
def test_vanishing_weights_stay_finite(tmp_path, weight):
    path = dense(tmp_path, lambda graph: np.full((4, 2), weight, np.float32))
    result = array_weights(path)
    assert (result >= 0).all() and (result <= np.float32(weight)).all()


INTEGERS = np.array([[-128, 3], [5, -7], [0, 100], [1, 2]], np.int8)


@pytest.mark.parametrize(
    ("arguments", "attributes"),
    [
        ((INTEGERS, 0.25), {}),
        ((INTEGERS, [0.25, 2.0], np.zeros(2, np.int8)), {"axis": 1}),
        (((INTEGERS.astype(int) + 128).astype(np.uint8), 0.25, np.array(128, np.uint8)), {}),
    ],
)
def test_stored_integers_are_kept(tmp_path, blinksim, arguments, attributes):
    path = dense(tmp_path, lambda graph: graph.node("DequantizeLinear", *arguments, **attributes))
    np.testing.assert_array_equal(array_weights(path), INTEGERS * np.array(arguments[1]))
    layer = blinksim.json("inspect", path)["layers"][0]
    assert layer["stored_as_int8"] and layer["step"] == arguments[1]


def test_stored_integers_survive_a_transpose_of_filters(tmp_path, blinksim):
    graph = Graph((4, 1, 1))
    filters = graph.node("DequantizeLinear", INTEGERS.reshape(1, 1, 4, 2), [0.25, 2.0], axis=3)
    x = graph.node("Conv", graph.input, graph.node("Transpose", filters, perm=[3, 2, 0, 1]))
    path = graph.save(tmp_path / "model.onnx", x)
    np.testing.assert_array_equal(array_weights(path), INTEGERS * [0.25, 2.0])
    assert blinksim.json("inspect", path)["layers"][0]["stored_as_int8"]


def test_weights_from_quantization_aware_training(tmp_path):
    def fake_quantized(graph):
        scaling = 0.5, np.array(0, np.int8)
        weights = np.array([[-90], [0.25], [0.75], [3.1]], np.float32)
        return graph.node(
            "DequantizeLinear", graph.node("QuantizeLinear", weights, *scaling), *scaling
        )

    assert array_weights(dense(tmp_path, fake_quantized)).ravel().tolist() == [-64, 0, 1, 3]


@pytest.mark.parametrize(
    ("arguments", "attributes", "scales"),
    [
        ((INTEGERS, [1.0, 2.0, 3.0, 4.0]), {"axis": 0}, [[1], [2], [3], [4]]),
        (
            (INTEGERS, [[1.0, 2.0], [3.0, 4.0]]),
            {"axis": 0, "block_size": 2},
            [[1, 2], [1, 2], [3, 4], [3, 4]],
        ),
        ((INTEGERS.astype(np.int32) * 2, 1.0), {}, 2),
    ],
)
def test_integers_that_the_array_cannot_hold(tmp_path, blinksim, arguments, attributes, scales):
    path = dense(tmp_path, lambda g: g.node("DequantizeLinear", *arguments, **attributes), opset=21)
    exact = INTEGERS * np.array(scales, float)
    np.testing.assert_array_equal(our_logits(path, np.eye(4)), exact)
    np.testing.assert_allclose(array_weights(path), exact, atol=np.abs(exact).max() / 254)
    assert "quantized again" in blinksim("inspect", path).stderr


STORED = np.array([[127, 1, 2], [3, 4, 5], [6, 7, 8]], np.float32)


@pytest.mark.parametrize(
    ("op_type", "attributes", "transposed", "as_used"),
    [
        ("MatMul", {}, False, lambda w: w),
        ("MatMul", {}, True, lambda w: w.T),
        ("Gemm", {"transB": 1}, False, lambda w: w.T),
        ("Gemm", {"transB": 1, "alpha": -2.0}, True, lambda w: -2 * w),
    ],
)
def test_a_fault_indexes_the_stored_tensor(
    tmp_path, blinksim, op_type, attributes, transposed, as_used
):
    graph = Graph((1, 1, 3))
    weights = graph.node("Transpose", STORED) if transposed else STORED
    x = graph.node(op_type, graph.node("Flatten", graph.input), weights, **attributes)
    images, _ = write_dataset(tmp_path / "data", (1, 1, 3), classes=3, count=4)
    (tmp_path / "map.csv").write_text("layer,index,bit,kind\n0,1,7,flip\n")
    settings = {
        "workload.model": graph.save(tmp_path / "model.onnx", x),
        "workload.batch": 4,
        "data.path": "data",
        "data.shuffle": "false",
        "faults.model": "map",
        "faults.map": "map.csv",
        "blink.mode": "off",
        "run.save_logits": "true",
    }
    blinksim("run", "--out", "out", set=settings)
    logits = np.loadtxt(tmp_path / "out/logits.csv", delimiter=",", skiprows=1)[:, -3:]
    faulty = STORED.copy()
    faulty[0, 1] -= 128
    np.testing.assert_allclose(logits, images.reshape(4, 3) @ as_used(faulty), atol=1e-4)


def hash_of(blinksim, path):
    return blinksim.json("inspect", path)["network"]["hash"]


def test_the_hash_follows_numbers_and_structure_only(tmp_path, blinksim):
    path = residual_classifier(tmp_path / "model.onnx")
    original = onnx.load(str(path))

    def hash_after(change):
        model = onnx.ModelProto()
        model.CopyFrom(original)
        change(model.graph)
        onnx.save(model, str(path))
        return hash_of(blinksim, path)

    def nudge(tensor):
        values = numpy_helper.to_array(tensor).copy()
        values.flat[-1] = np.nextafter(values.flat[-1], np.float32(9))
        tensor.CopyFrom(numpy_helper.from_array(values, tensor.name))

    def rename_and_fix_the_batch(graph):
        graph.node[0].name = "stem"
        graph.input[0].type.tensor_type.shape.dim[0].dim_value = 1

    same = hash_after(lambda graph: None)
    assert hash_after(rename_and_fix_the_batch) == same
    others = [hash_after(lambda g, i=i: nudge(g.initializer[i])) for i in (0, 1, 2, 3, 4, -1, -2)]
    others.append(hash_after(lambda graph: setattr(graph.node[2], "op_type", "Tanh")))
    others.append(
        hash_after(lambda graph: graph.node[8].input.__setitem__(1, graph.node[5].output[0]))
    )
    assert len({same, *others}) == 1 + len(others)


def test_the_hash_is_that_of_earlier_releases(tmp_path, blinksim):
    """Parameter files record it, so a change here would orphan every user's calibration."""
    graph = Graph((2, 4, 4))
    ramp = np.arange(1, 5, dtype=np.float32)
    x = graph.node("Conv", graph.input, ramp.reshape(2, 2, 1, 1), ramp[:2])
    x = graph.node("Relu", graph.node("BatchNormalization", x, *[ramp[2:]] * 4))
    x = graph.node("Add", graph.node("Mul", x, graph.node("Sigmoid", x)), graph.input)
    x = graph.node("MaxPool", graph.node("Concat", x, x, axis=1), kernel_shape=[2, 2])
    x = graph.node(
        "Flatten", graph.node("GlobalAveragePool", graph.node("Pad", x, [0, 0, 1, 0] * 2))
    )
    x = graph.node("Softmax", graph.node("Gemm", x, np.stack([ramp, -ramp]), transB=1))
    assert hash_of(blinksim, graph.save(tmp_path / "model.onnx", x)) == "d5b2b0a9803a3797"


def test_inspect_maps_layers_onto_the_array(tmp_path, blinksim):
    path = residual_classifier(tmp_path / "model.onnx")
    settings = {"array.rows": 32, "array.cols": 12, "workload.batch": 5}
    result = blinksim.json("inspect", path, "--out", "out", set=settings)
    assert result == json.loads((tmp_path / "out/network.json").read_text())
    layer = result["layers"][3]
    assert (layer["name"], layer["kernel"], layer["stride"]) == ("conv3", [3, 3], [2, 2])
    assert layer["output"] == {"height": 4, "width": 4, "channels": 16}
    assert (layer["weights"], layer["macs"]) == (72 * 16, 72 * 16 * 4 * 4)
    folds = {"folds": 3 * 2, "groups_per_fold": 1, "efficiency_pct": 50.0}
    assert layer["mapping"] == {"m": 5 * 4 * 4, "k": 72, "n": 16, **folds}
    assert [(c["name"], c["layer"]) for c in result["checkpoints"]] == [
        (f"bn{i}", i) for i in range(4)
    ]
    assert result["network"]["weights"] == 27 * 8 + 2 * 72 * 8 + 72 * 16 + 16 * 10
    text = blinksim("inspect", path, set=settings).stdout
    assert "L3 conv3 Conv 4x4x16 3x3/2 1 1,152 72 16 6 50.0%" in " ".join(text.split())
    assert "folded" not in text.lower() and not result["network"]["bn_folded"]


def test_inspect_says_when_bn_was_folded(tmp_path, blinksim):
    path = residual_classifier(tmp_path / "model.onnx", batch_norm=False)
    result = blinksim.json("inspect", path)
    assert result["network"]["bn_folded"]
    assert [(c["name"], c["folded"]) for c in result["checkpoints"]] == [
        (f"conv{i}", True) for i in range(4)
    ]
    assert "BN was folded away" in blinksim("inspect", path).stdout


def test_inspect_says_when_there_is_no_checkpoint(tmp_path, blinksim):
    assert (
        "nothing to watch" in blinksim("inspect", dense(tmp_path, lambda g: g.normal(4, 2))).stdout
    )


def test_names_are_made_printable_and_unique(tmp_path, blinksim):
    graph = Graph((2, 2, 2))
    x = graph.input
    for name in ("", "twin", "twin#2", "twin", "\x1b[2J\n", "XXbad", "naïve"):
        x = graph.conv(x, 2, 2, name=name)
    path = tmp_path / "model.onnx"
    path.write_bytes(graph.model(x).SerializeToString().replace(b"XXbad", b"\xff\xfebad"))
    names = [layer["name"] for layer in blinksim.json("inspect", path)["layers"]]
    assert names == ["conv0.out0", "twin", "twin#2", "twin#3", "?[2J?", "??bad", "naïve"]


@pytest.mark.parametrize(
    ("name", "layers", "folded"),
    [
        ("resnet20_cifar10", 20, 0),
        ("resnet20_cifar10_bn_folded", 20, 19),
        ("resnet32_cifar100", 34, 0),
    ],
)
def test_reference_models(blinksim, reference, name, layers, folded):
    result = blinksim.json("inspect", reference / "models" / f"{name}.onnx")
    assert (len(result["layers"]), len(result["checkpoints"])) == (layers, layers - 1)
    assert sum(checkpoint["folded"] for checkpoint in result["checkpoints"]) == folded
