"""An ONNX test network run by PyTorch in float64: the oracle for gradients, attack and recovery.

Import it only after pytest.importorskip("torch").
"""

import functools
import json
import subprocess

import numpy as np
import onnx
import torch
from harness import PROGRAM
from onnx import helper, numpy_helper
from torch.nn import functional

WEIGHT_LAYERS = ("Conv", "Gemm", "MatMul")


def probe(settings):
    """What tests/probes/gradient_probe.c prints under these config keys."""
    words = [f"{key}={value}" for key, value in {"data.shuffle": "false", **settings}.items()]
    program = PROGRAM.parent / "tests" / "gradient_probe"
    process = subprocess.run([program, *words], capture_output=True, text=True, timeout=600)
    assert process.returncode == 0, process.stderr
    return json.loads(process.stdout)


def pad_sides(x, pads, **more):
    top, left, bottom, right = pads
    return functional.pad(x, (left, right, top, bottom), **more)


def conv(x, weight, bias=None, pads=(0,) * 4, strides=1, dilations=1, group=1):
    return functional.conv2d(pad_sides(x, pads), weight, bias, strides, 0, dilations, group)


def gemm(x, weight, bias=0, transB=0, alpha=1.0, beta=1.0):
    return alpha * x @ (weight.T if transB else weight) + beta * bias


def max_pool(x, kernel_shape, strides=1, pads=(0,) * 4, ceil_mode=0, dilations=1):
    return functional.max_pool2d(x, kernel_shape, strides, pads[:2], dilations, bool(ceil_mode))


def average_pool(x, kernel_shape, strides=1, pads=(0,) * 4, ceil_mode=0, count_include_pad=0):
    flags = bool(ceil_mode), bool(count_include_pad)
    return functional.avg_pool2d(x, kernel_shape, strides, pads[:2], *flags)


def pad(x, pads, mode=b"constant"):
    pads = pads.tolist()
    if mode == b"constant":
        return functional.pad(x, [pads[axis + end] for axis in (3, 2, 1) for end in (0, 4)])
    mode = {b"edge": "replicate", b"reflect": "reflect"}[mode]
    return pad_sides(x, pads[2:4] + pads[6:8], mode=mode)


def cut(x, starts, ends, axes, steps):
    for start, end, axis, step in zip(starts, ends, axes, steps, strict=True):
        x = x.index_select(int(axis), torch.tensor(range(x.shape[axis])[start:end:step]))
    return x


def reduction(function):
    return lambda x, axes, keepdims=1: function(x, [int(a) for a in axes], bool(keepdims))


OPERATORS = {
    "Abs": torch.abs,
    "Add": torch.add,
    "AveragePool": average_pool,
    "Ceil": torch.ceil,
    "Clip": torch.clamp,
    "Concat": lambda *parts, axis: torch.cat(parts, axis),
    "Conv": conv,
    "Div": torch.div,
    "Dropout": torch.clone,
    "Elu": functional.elu,
    "Erf": torch.erf,
    "Exp": torch.exp,
    "Expand": lambda x, shape: x * torch.ones(shape.tolist(), dtype=x.dtype),
    "Flatten": lambda x: x.flatten(1),
    "Floor": torch.floor,
    "Gather": lambda x, indices, axis: x.index_select(axis, indices),
    "Gelu": lambda x, approximate=b"none": functional.gelu(x, approximate=approximate.decode()),
    "Gemm": gemm,
    "GlobalAveragePool": lambda x: x.mean((2, 3), keepdim=True),
    "GlobalMaxPool": lambda x: x.amax((2, 3), keepdim=True),
    "HardSigmoid": lambda x, alpha=0.2, beta=0.5: (alpha * x + beta).clamp(0, 1),
    "HardSwish": functional.hardswish,
    "Identity": torch.clone,
    "LeakyRelu": lambda x, alpha=0.01: functional.leaky_relu(x, alpha),
    "LogSoftmax": lambda x, axis: x.log_softmax(axis),
    "MatMul": torch.matmul,
    "Max": torch.maximum,
    "MaxPool": max_pool,
    "Min": torch.minimum,
    "Mish": functional.mish,
    "Mul": torch.mul,
    "Neg": torch.neg,
    "PRelu": lambda x, slope: functional.prelu(x, slope.flatten()),
    "Pad": pad,
    "Pow": torch.pow,
    "Reciprocal": torch.reciprocal,
    "ReduceMax": reduction(torch.amax),
    "ReduceMean": reduction(torch.mean),
    "ReduceSum": reduction(torch.sum),
    "Relu": torch.relu,
    "Reshape": lambda x, shape: x.reshape(shape.tolist()),
    "Selu": torch.selu,
    "Sigmoid": torch.sigmoid,
    "Slice": cut,
    "Softmax": lambda x, axis: x.softmax(axis),
    "Softplus": functional.softplus,
    "Split": lambda x, sizes, axis: x.split(sizes.tolist(), axis),
    "Sqrt": torch.sqrt,
    "Squeeze": lambda x, axes: x.squeeze(int(axes[0])),
    "Sub": torch.sub,
    "Sum": lambda *parts: functools.reduce(torch.add, parts),
    "Swish": functional.silu,
    "Tanh": torch.tanh,
    "Transpose": lambda x, perm: x.permute(perm),
    "Unsqueeze": lambda x, axes: x.unsqueeze(int(axes[0])),
}


class Twin:
    """`weights` and `norms` (gamma, beta, mean, variance) are live tensors, in graph order."""

    def __init__(self, path, quantize=True):
        torch.set_num_threads(1)
        self.graph = onnx.load(str(path)).graph
        self.constants = {}
        for stored in self.graph.initializer:
            tensor = torch.tensor(numpy_helper.to_array(stored))
            self.constants[stored.name] = tensor.double() if tensor.is_floating_point() else tensor
        nodes = self.graph.node
        self.weights = [self.constants[n.input[1]] for n in nodes if n.op_type in WEIGHT_LAYERS]
        self.norms = [
            [self.constants[name] for name in node.input[1:]]
            for node in nodes
            if node.op_type == "BatchNormalization"
        ]
        self.steps = [(weight.float().abs().max() / 127).double() for weight in self.weights]
        for weight, step in zip(self.weights, self.steps, strict=True):
            if quantize:
                weight.copy_((weight.float() / step.float()).round() * step)
            weight.requires_grad_()
        for norm in self.norms:
            norm[0].requires_grad_()
            norm[1].requires_grad_()

    def integer(self, layer, index):
        return round(float(self.weights[layer].detach().view(-1)[index] / self.steps[layer]))

    def flip(self, layer, index, bit):
        value = flipped(self.integer(layer, index), bit)
        self.weights[layer].detach().view(-1)[index] = value * self.steps[layer]

    def __call__(self, images, training=False):
        values = {**self.constants, self.graph.input[0].name: torch.tensor(images).double()}
        for node in self.graph.node:
            inputs = [values[name] for name in node.input]
            if node.op_type == "BatchNormalization":
                x, gamma, beta, mean, variance = inputs
                result = functional.batch_norm(x, mean, variance, gamma, beta, training)
            else:
                attributes = {a.name: helper.get_attribute_value(a) for a in node.attribute}
                result = OPERATORS[node.op_type](*inputs, **attributes)
            results = result if len(node.output) > 1 else [result]
            values.update(zip(node.output, results, strict=True))
        return values[self.graph.output[0].name]

    def loss(self, images, labels):
        output, labels = self(images), torch.tensor(np.asarray(labels))
        if self.graph.node[-1].op_type == "Softmax":
            return functional.nll_loss(output.log(), labels)
        return functional.cross_entropy(output, labels)


def flipped(value, bit):
    return ((value ^ 1 << bit) + 128) % 256 - 128
