"""A small accurate classifier with its data, and BLINK on it in NumPy, as an oracle."""

import functools
import itertools
import json

import numpy as np
from harness import blink_params, write_idx
from numpy.lib.stride_tricks import sliding_window_view
from onnx_builder import Graph

SHAPE = (3, 4, 4)
WIDTHS = (3, 8, 12, 16)
CLASSES = 4
BATCH = 32
TEST_IMAGES = 200
EPSILON = 1e-5
STD = 0.25
QUICK_CALIBRATION = {"calibrate.batches": 40, "calibrate.samples": 40}


def convolve(x, weights):
    padded = np.pad(x, ((0, 0), (0, 0), (1, 1), (1, 1)))
    windows = sliding_window_view(padded, (3, 3), axis=(2, 3))
    return np.einsum("nchwij,ocij->nohw", windows, weights, optimize=True)


def by_channel(values):
    return np.asarray(values, float)[:, None, None]


def stored(weights, layer, faults):
    """The weights as a faulty INT8 store returns them. `faults` are rows of a fault map."""
    step = np.abs(weights).max() / np.float32(127)
    cells = np.rint(weights / step).astype(np.int8).ravel().view(np.uint8)
    for fault in (fault for fault in faults if int(fault["layer"]) == layer):
        index, mask = int(fault["index"]), 1 << int(fault["bit"])
        old = int(cells[index])
        outcomes = {"flip": old ^ mask, "stuck0": old & ~mask, "stuck1": old | mask}
        cells[index] = outcomes[fault["kind"]]
    return cells.view(np.int8).reshape(weights.shape) * float(step)


class Toy:
    """Random convolutions with measured BN statistics, and a classifier fitted by least squares."""

    def __init__(self):
        random = np.random.default_rng(5)
        patterns = random.uniform(60, 196, (CLASSES, SHAPE[0], 1, 1))
        self.splits = {}
        for split, count in (("train", 640), ("t10k", TEST_IMAGES)):
            labels = random.integers(0, CLASSES, count)
            pixels = patterns[labels] + random.normal(0, 40, (count, *SHAPE))
            self.splits[split] = pixels.clip(0, 255).astype(np.uint8), labels
        x, labels = self.images("train")
        self.convs, self.norms = [], []
        for inputs, outputs in itertools.pairwise(WIDTHS):
            self.convs.append(random.normal(0, 0.2, (outputs, inputs, 3, 3)).astype(np.float32))
            x = convolve(x, self.convs[-1])
            mean, sigma = x.mean((0, 2, 3)), x.std((0, 2, 3))
            gamma, beta = random.uniform(0.5, 1.5, outputs), random.normal(0, 0.2, outputs)
            # Running statistics are a little off, as in a trained network.
            mean, sigma = mean + 0.1 * sigma, sigma * random.uniform(0.8, 1.2, outputs)
            self.norms.append(np.array([gamma, beta, mean, sigma**2], np.float32))
            x = np.maximum((x - by_channel(mean)) * by_channel(gamma / sigma) + by_channel(beta), 0)
        features = np.column_stack([x.mean((2, 3)), np.ones(len(x))])
        ridge = features.T @ features + np.eye(features.shape[1])
        fit = np.linalg.solve(ridge, features.T @ np.eye(CLASSES)[labels]).astype(np.float32)
        self.classifier, self.bias = fit[:-1].T.copy(), fit[-1]

    def images(self, split="t10k"):
        pixels, labels = self.splits[split]
        return (pixels / 255 - 0.5) / STD, labels

    def forward(self, x, faults=(), params=None):
        """Returns the logits and each checkpoint's score, z_mu and z_sigma; mitigates by params."""
        checkpoints = []
        for layer, (gamma, beta, mean, variance) in enumerate(self.norms):
            x = convolve(x, stored(self.convs[layer], layer, faults))
            sigma = np.sqrt(variance + EPSILON)
            batch_mean, batch_sigma = x.mean((0, 2, 3)), np.sqrt(x.var((0, 2, 3)) + EPSILON)
            z_mu = (batch_mean - mean) / sigma
            limits = params and params["checkpoints"][layer]
            center = limits["z_mu"] if params and params["score"] == "centered" else 0
            score = np.abs(z_mu - center).mean()
            checkpoints.append({"score": score, "z_mu": z_mu, "z_sigma": batch_sigma / sigma})
            if params and score > limits["threshold"]:
                sigma = batch_sigma / limits["z_sigma"]
                mean = batch_mean - sigma * limits["z_mu"]
            x = np.maximum((x - by_channel(mean)) * by_channel(gamma / sigma) + by_channel(beta), 0)
        classifier = stored(self.classifier, len(self.convs), faults)
        return x.mean((2, 3)) @ classifier.T + self.bias, checkpoints

    def save_model(self, path, folded=False):
        graph = Graph(SHAPE)
        x = graph.input
        for layer, (weights, norm) in enumerate(zip(self.convs, self.norms, strict=True)):
            gamma, beta, mean, variance = norm
            scale = gamma / np.sqrt(variance + np.float32(EPSILON))
            inputs = [weights * scale[:, None, None, None], beta - mean * scale]
            x = graph.node("Conv", x, *(inputs if folded else [weights]), pads=[1] * 4)
            if not folded:
                x = graph.node("BatchNormalization", x, *norm, name=f"bn{layer}")
            x = graph.node("Relu", x)
        x = graph.node("Flatten", graph.node("GlobalAveragePool", x))
        return graph.save(path, graph.node("Gemm", x, self.classifier, self.bias, transB=1))

    def save_split(self, folder, split, count=None):
        pixels, labels = self.splits[split]
        return write_idx(folder, pixels[:count].transpose(0, 2, 3, 1), labels[:count], split)

    def save(self, folder):
        """Writes the model, the data and a config without faults or parameters."""
        for split in self.splits:
            self.save_split(folder / "data", split)
        self.save_model(folder / "toy.onnx")
        (folder / "toy.ini").write_text(
            f"[workload]\nmodel = toy.onnx\nbatch = {BATCH}\n"
            f"[data]\npath = data\nmean = 0.5\nstd = {STD}\n[run]\nthreads = 1\n"
        )
        return folder / "toy.ini"

    def params(self, score="paper", threshold=0.45):
        """Parameters made without `calibrate`. The first checkpoint is not trusted."""
        checkpoints = [
            {
                "name": f"bn{layer}",
                "threshold": threshold,
                "auc": 0.9,
                "trusted": layer > 0,
                "z_mu": clean["z_mu"].tolist(),
                "z_sigma": clean["z_sigma"].tolist(),
            }
            for layer, clean in enumerate(self.forward(self.images("train")[0])[1])
        ]
        return blink_params(checkpoints, watcher=0.8, score=score)

    def save_protected(self, folder):
        """The same as `save`, with parameters and 3% bit flips."""
        config = self.save(folder)
        (folder / "params.json").write_text(json.dumps(self.params()))
        with config.open("a") as file:
            file.write("[blink]\nparams = params.json\n[faults]\nmodel = bitflip\nrate = 3%\n")
        return config


@functools.cache
def toy():
    return Toy()


SMALL_STUDIES = """[calibrate]
batches = 4
samples = 10
[campaign]
rates = 1%, 30%
trials = 5
[attack]
flips = 2
runs = 2
batch = 8
"""


def write_study(folder):
    """The protected toy's config, on which each command takes a moment."""
    config = toy().save_protected(folder)
    config.write_text(config.read_text() + SMALL_STUDIES)
    return config
