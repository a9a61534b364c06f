"""ONNX's own conformance cases (Debian's libonnx-testdata), for every supported operator.

Each case runs twice where it can: with its data as activations, and folded as constants.
"""

import os
import re
from pathlib import Path

import numpy as np
import onnx
import pytest
from harness import ROOT
from network_probe import Refused, our_logits
from onnx import TensorProto, numpy_helper
from onnx_builder import Graph

DATA = Path(os.environ.get("BLINKSIM_ONNX_TESTDATA", "/usr/share/libonnx-testdata")) / "data"
SUITES = ("node", "pytorch-converted", "pytorch-operator", "simple")
SOURCES = "".join(path.read_text() for path in (ROOT / "sim/network/operators").glob("*.c"))
SUPPORTED = set(re.findall(r'\{"(\w+)", import_', SOURCES))

WINDOWED = {"AveragePool", "Conv", "MaxPool"}
NEVER_FOLDED = WINDOWED | {"BatchNormalization", "Gemm", "LogSoftmax", "MatMul", "Softmax"}
ONLY_FOLDED = {"Equal", "Greater", "Less", "Mod", "QuantizeLinear", "Range", "ReduceProd", "Where"}
SEVERAL_ACTIVATIONS = {"Add", "Concat", "Div", "Max", "Min", "Mul", "PRelu", "Pow", "Sub", "Sum"}

# Cases that cannot apply: a pattern of names, and the refusal that each must get.
REFUSED = {
    r".*(Conv|Pool|pool_)3d.*": "only 1-D and 2-D windows",
    r".*STRING.*": "data type 8 is not supported",
    r"test_batchnorm_.*_training_mode|test_training_dropout(_default)?(_mask)?": "training mode",
    r"test_dropout_default_mask.*|test_training_dropout_zero_ratio_mask": "only the first output",
    r"test_maxpool_with_argmax.*": "only the first output",
    r"test_matmul_[34]d": "not a matrix",
    r"test_gemm_default_matrix_bias": "one number for each",
    r"test_operator_addmm": "bias must be constant",
}
# Cases that are left out, with the reason.
LEFT_OUT = {
    r"test_identity_(opt|sequence)": "the input is not a tensor",
    r".*BFLOAT16.*": "the data files hold BF16 as UINT16",
    r"test_operator_add(_.*broadcast|constant)": "the data are doubles beyond the range of FP32",
}


def lookup(table, case):
    return next((text for names, text in table.items() if re.fullmatch(names, case.name)), None)


def operators_of(model):
    return {node.op_type for node in model.graph.node}


def applicable_cases():
    cases = sorted(case for suite in SUITES for case in (DATA / suite).glob("test_*"))
    models = {case: onnx.load(str(case / "model.onnx")) for case in cases}
    return {
        case: model
        for case, model in models.items()
        if operators_of(model) <= SUPPORTED and not lookup(LEFT_OUT, case)
    }


CASES = applicable_cases()


def read_tensors(case, kind, declarations):
    tensors = []
    for number, declared in enumerate(declarations):
        tensors.append(onnx.load_tensor(str(case / f"test_data_set_0/{kind}_{number}.pb")))
        tensors[-1].name = declared.name
    return tensors


def flat(tensor):
    return numpy_helper.to_array(tensor).astype(np.float32).ravel()


def run_wrapped(path, model, activations, constants):
    """Cuts the activations out of one flat image, and joins the outputs into one row."""
    image = np.concatenate([np.zeros(1, np.float32), *map(flat, activations)])
    graph = Graph(image.shape, batch=1, opset=model.opset_import[0].version)
    graph.initializers += [*model.graph.initializer, *constants]
    sizes = [1, *(flat(tensor).size for tensor in activations)]
    pieces = np.atleast_1d(graph.node("Split", graph.input, sizes, axis=1, outputs=len(sizes)))
    for piece, tensor in zip(pieces[1:], activations, strict=True):
        graph.node("Reshape", piece, np.array(tensor.dims, np.int64))
        graph.nodes[-1].output[0] = tensor.name
    graph.nodes += model.graph.node
    reals = [graph.node("Cast", out.name, to=TensorProto.FLOAT) for out in model.graph.output]
    # Each output's shape goes with it, as an operator's shape inference is under test too.
    shapes = [graph.node("Cast", graph.node("Shape", x), to=TensorProto.FLOAT) for x in reals]
    rows = [graph.node("Reshape", x, [1, -1]) for x in reals + shapes]
    graph.save(path, graph.node("Concat", pieces[0], *rows, axis=1))
    return our_logits(path, image[None])[0, 1:]


def run_batched(path, model, images, constants):
    graph = Graph(images.dims[1:], batch=images.dims[0], opset=model.opset_import[0].version)
    if len(images.dims) == 3:  # shows that this is [N, C, L], and not grey images
        graph.node("MaxPool", graph.input, kernel_shape=[1])
        graph.nodes[-1].output[0] = images.name
    else:
        graph.input = images.name
    graph.initializers += [*model.graph.initializer, *constants]
    graph.nodes += model.graph.node
    graph.save(path, model.graph.output[-1].name)
    return our_logits(path, numpy_helper.to_array(images)).ravel()


def check_case(path, case, model):
    stored = {tensor.name for tensor in model.graph.initializer}
    inputs = read_tensors(case, "input", [x for x in model.graph.input if x.name not in stored])
    outputs = read_tensors(case, "output", model.graph.output)
    operators = operators_of(model)
    if operators & WINDOWED:
        results = [run_batched(path, model, inputs[0], inputs[1:])]
        expected = [flat(outputs[-1])]
    else:
        reals = (TensorProto.FLOAT, TensorProto.FLOAT16, TensorProto.DOUBLE)
        candidates = inputs if operators <= SEVERAL_ACTIVATIONS else inputs[:1]
        live = [x for x in candidates if x.data_type in reals and all(x.dims)]
        can_run = live and not operators & ONLY_FOLDED
        can_run = can_run and all(x.data_type in reals and all(x.dims) for x in outputs)
        choices = [live] if can_run or operators & NEVER_FOLDED else []
        choices += [] if operators & NEVER_FOLDED else [[]]
        results = [
            run_wrapped(path, model, chosen, [x for x in inputs if x not in chosen])
            for chosen in choices
        ]
        expected = [*map(flat, outputs), *(np.array(x.dims, np.float32) for x in outputs)]
    # We compute FP16 graphs in FP32.
    tolerance = 1e-3 if outputs[0].data_type == TensorProto.FLOAT16 else 1e-5
    for result in results:
        np.testing.assert_allclose(result, np.concatenate(expected), rtol=tolerance, atol=1e-6)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_conformance(case, tmp_path):
    if refusal := lookup(REFUSED, case):
        with pytest.raises(Refused, match=refusal):
            check_case(tmp_path / "case.onnx", case, CASES[case])
    else:
        check_case(tmp_path / "case.onnx", case, CASES[case])


@pytest.mark.skipif(not DATA.exists(), reason="libonnx-testdata is not installed")
def test_every_operator_has_cases():
    covered = set().union(*map(operators_of, CASES.values()))
    newer_than_the_cases = {"Gelu", "Mish", "Swish"}
    assert SUPPORTED - covered <= newer_than_the_cases
    assert {"Conv", "Slice", "Softmax"} <= SUPPORTED
