"""The backward pass against PyTorch's autograd, for every operator."""

from pathlib import Path

import numpy as np
import pytest
from harness import write_dataset
from onnx_builder import Graph, residual_classifier

torch = pytest.importorskip("torch")
from torch_twin import Twin, probe  # noqa: E402

SHAPE, CHANNELS, CLASSES, IMAGES = (3, 7, 6), 6, 5, 6


def unary(op_type, *constants, **attributes):
    return lambda g, x: g.node(op_type, x, *constants, **attributes)


def of_positive(op_type, *constants):
    return lambda g, x: g.node(op_type, g.node("Add", g.node("Abs", x), 0.5), *constants)


def binary(op_type, pooled=False):
    def build(g, x):
        other = g.conv(x, CHANNELS, CHANNELS, 1)
        other = g.node("GlobalAveragePool", other) if pooled else other
        return g.node(op_type, x, g.node("Add", g.node("Sigmoid", other), 0.3))

    return build


def conv(channels_out, kernel=(3, 3), group=1, widen=CHANNELS, **attributes):
    def build(g, x):
        weights = g.normal(channels_out, widen // group, *kernel, scale=0.2)
        x = g.conv(x, CHANNELS, widen, 1)
        return g.node("Conv", x, weights, g.normal(channels_out), group=group, **attributes)

    return build


def dense(op_type, **attributes):
    return lambda g, x: g.node(
        op_type, g.node("Flatten", x), g.normal(CHANNELS * 42, 19, scale=0.1), **attributes
    )


def shuffled(g, x):
    groups = g.node("Transpose", g.node("Reshape", x, [-1, 2, 3, 7, 6]), perm=[0, 2, 1, 3, 4])
    return g.node("Reshape", groups, [-1, CHANNELS, 7, 6])


def swapped(g, x):
    first, second = g.node("Split", x, [2, 4], axis=1, outputs=2)
    return g.node("Concat", g.node("Tanh", second), first, x, axis=1)


CURVES = "Abs Elu Erf Exp Gelu HardSigmoid HardSwish Mish Neg Relu Selu Sigmoid Softplus Swish Tanh"
PLAIN = f"{CURVES} Dropout Identity GlobalAveragePool GlobalMaxPool"
WINDOW = {"kernel_shape": [3, 3], "strides": [2, 2], "pads": [1] * 4}

CASES = {
    **{name: unary(name) for name in PLAIN.split()},
    **{name: binary(name) for name in ("Add", "Sub", "Mul", "Div", "Max", "Min", "Sum")},
    **{f"{name} broadcast": binary(name, pooled=True) for name in ("Add", "Mul", "Div")},
    "Add to itself": lambda g, x: g.node("Add", x, x),
    "Mul by itself": lambda g, x: g.node("Mul", x, x),
    "Mul by a constant": lambda g, x: g.node("Mul", x, g.normal(CHANNELS, 1, 1)),
    "Ceil": lambda g, x: g.node("Add", g.node("Ceil", x), x),
    "Floor": lambda g, x: g.node("Add", g.node("Floor", x), x),
    "Clip": unary("Clip", -0.3, 0.6),
    "Gelu tanh": unary("Gelu", approximate="tanh"),
    "LeakyRelu": unary("LeakyRelu", alpha=0.2),
    "PRelu": lambda g, x: g.node("PRelu", x, g.normal(CHANNELS, 1, 1)),
    "Pow": of_positive("Pow", 1.5),
    "Reciprocal": of_positive("Reciprocal"),
    "Sqrt": of_positive("Sqrt"),
    "Softmax": unary("Softmax", axis=1),
    "LogSoftmax": unary("LogSoftmax", axis=3),
    "MaxPool": unary("MaxPool", **WINDOW),
    "MaxPool ceil": unary("MaxPool", kernel_shape=[2, 2], strides=[2, 2], ceil_mode=1),
    "MaxPool dilated": unary("MaxPool", kernel_shape=[2, 2], dilations=[2, 2]),
    "AveragePool": unary("AveragePool", **WINDOW),
    "AveragePool counting pads": unary("AveragePool", count_include_pad=1, **WINDOW),
    "ReduceMax": unary("ReduceMax", axes=[1]),
    "ReduceMean": unary("ReduceMean", axes=[2, 3], keepdims=0),
    "ReduceSum": unary("ReduceSum", [2]),
    "Pad": unary("Pad", [0, 2, 1, 0, 0, 1, 0, 2]),
    "Pad reflect": unary("Pad", [0, 0, 1, 2, 0, 0, 2, 1], mode="reflect"),
    "Pad edge": unary("Pad", [0, 0, 1, 2, 0, 0, 2, 1], mode="edge"),
    "Slice": unary("Slice", [1, 5], [7, 0], [2, 3], [2, -1]),
    "Gather": unary("Gather", [4, 0, 4], axis=1),
    "Expand": lambda g, x: g.node("Expand", g.node("GlobalAveragePool", x), [1, CHANNELS, 2, 3]),
    "Squeeze": lambda g, x: g.node("Squeeze", g.node("Unsqueeze", x, [2]), [2]),
    "Reshape and Transpose": shuffled,
    "Split and Concat": swapped,
    "Conv wide": conv(53, widen=37, pads=[1] * 4),
    "Conv strided": conv(8, strides=[2, 3], pads=[1] * 4),
    "Conv stride past the kernel": conv(8, (1, 1), strides=[3, 2]),
    "Conv dilated": conv(8, (3, 2), dilations=[2, 3], pads=[2, 1, 2, 1]),
    "Conv uneven pads": conv(8, (2, 3), strides=[2, 2], pads=[0, 2, 1, 0]),
    "Conv pads past the kernel": conv(4, (1, 2), pads=[2, 3, 0, 1]),
    "Conv grouped": conv(10, group=2, widen=36, pads=[1] * 4),
    "Conv depthwise": conv(21, group=21, widen=21, strides=[2, 2], pads=[1] * 4),
    "Conv depthwise doubling": conv(12, group=6),
    "Gemm": dense("Gemm"),
    "MatMul": dense("MatMul"),
    "BatchNormalization of features": lambda g, x: g.batch_norm(dense("Gemm")(g, x), 19),
}
OPSETS = {"Gelu": 20, "Gelu tanh": 20, "Mish": 18, "Swish": 24}


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    images, labels = write_dataset(folder, SHAPE, CLASSES, IMAGES)
    return {"data.path": folder, "workload.batch": IMAGES, "run.threads": 1}, images, labels


def around(middle, path, images, opset=14):
    """Saves conv, BN, `middle` and a classifier, so that gradients must pass through `middle`."""
    graph = Graph(SHAPE, opset=opset)
    x = middle(graph, graph.batch_norm(graph.conv(graph.input, SHAPE[0], CHANNELS), CHANNELS))
    features = Twin(graph.save(path, x))(images)[0].numel()
    return graph.save(path, graph.linear(graph.node("Flatten", x), features, CLASSES))


def assert_matches(ours, twin, images, labels):
    twin.loss(images, labels).backward()
    expected = [weight.grad for weight in twin.weights]
    expected += [torch.cat([gamma.grad, beta.grad]) for gamma, beta, _, _ in twin.norms]
    unfolded = [values for values in ours["norms"] if any(values)]
    for values, theirs in zip(ours["weights"] + unfolded, expected, strict=True):
        theirs = theirs.numpy().ravel()
        assert np.abs(theirs).max() > 1e-6
        # Relative for each element, but for those that cancellation leaves near zero.
        np.testing.assert_allclose(values, theirs, rtol=1e-3, atol=1e-5 * np.abs(theirs).max())


@pytest.mark.parametrize("name", CASES)
def test_operator(name, data, tmp_path):
    settings, images, labels = data
    model = around(CASES[name], tmp_path / "net.onnx", images, OPSETS.get(name, 14))
    assert_matches(probe({**settings, "workload.model": model}), Twin(model), images, labels)


def test_fp32_weights(data, tmp_path):
    settings, images, labels = data
    model = residual_classifier(tmp_path / "net.onnx", SHAPE, CLASSES)
    ours = probe({**settings, "workload.model": model, "workload.quantize": "none"})
    assert_matches(ours, Twin(model, quantize=False), images, labels)


@pytest.mark.parametrize("name", ["Conv grouped", "Conv depthwise", "Gemm"])
def test_faulty_weights(name, data, tmp_path):
    settings, images, labels = data
    model = around(CASES[name], tmp_path / "net.onnx", images)
    twin, rows = Twin(model), ["layer,index,bit,kind"]
    for layer, weight in enumerate(twin.weights):
        for index in range(5, weight.numel(), 41):
            twin.flip(layer, index, 6)
            rows.append(f"{layer},{index},6,flip")
    (tmp_path / "map.csv").write_text("\n".join(rows))
    ours = probe({**settings, "workload.model": model, "faults.map": tmp_path / "map.csv"})
    assert_matches(ours, twin, images, labels)


def test_softmax_output_that_has_rounded_to_zero(data, tmp_path):
    settings, images, labels = data
    graph = Graph(SHAPE)
    logits = graph.node("Mul", graph.head(graph.conv(graph.input, 3, 4), 4, CLASSES), 300.0)
    model = graph.save(tmp_path / "net.onnx", graph.node("Softmax", logits, axis=1))
    twin = Twin(model)
    assert twin(images)[range(IMAGES), labels].min() < 1e-46
    assert_matches(probe({**settings, "workload.model": model}), twin, images, labels)


@pytest.mark.parametrize("name", ["Conv wide", "Conv depthwise"])
def test_same_bits_on_any_threads_and_kernel(name, data, tmp_path):
    settings, images, _ = data
    settings = {**settings, "workload.model": around(CASES[name], tmp_path / "net.onnx", images)}
    expected = probe({**settings, "run.kernel": "portable"})
    for threads in (1, 2, 5):
        assert probe({**settings, "run.threads": threads}) == expected
    if " avx2 " in Path("/proc/cpuinfo").read_text():
        assert probe({**settings, "run.kernel": "avx2"}) == expected
