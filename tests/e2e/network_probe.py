"""Logits from blinksim's importer and engine, and from ONNX Runtime, for the same images."""

import subprocess

import numpy as np
import pytest
from harness import PROGRAM

PROBE = PROGRAM.parent / "tests" / "network_probe"


class Refused(Exception):
    pass


def our_logits(path, images, channels_last=False, int8=False):
    """[images, outputs] for a saved model; `images` are laid out as the model's input is."""
    stored = images if channels_last else np.moveaxis(images, 1, -1)
    inputs, outputs = path.with_suffix(".in"), path.with_suffix(".out")
    np.ascontiguousarray(stored, np.float32).tofile(inputs)
    command = [PROBE, path, inputs, outputs, *(["int8"] if int8 else [])]
    process = subprocess.run(command, capture_output=True, text=True, timeout=600)
    if process.returncode == 2:
        raise Refused(process.stderr)
    assert process.returncode == 0, process.stderr
    return np.fromfile(outputs, np.float32).reshape(len(images), -1)


def runtime_logits(path, images):
    """Runs as many images at once as the file's batch size asks for."""
    onnxruntime = pytest.importorskip("onnxruntime")
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    options.log_severity_level = 3
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
    session = onnxruntime.InferenceSession(str(path), options, ["CPUExecutionProvider"])
    image = session.get_inputs()[0]
    batch = image.shape[0] if isinstance(image.shape[0], int) else len(images)
    batches = np.split(images, len(images) // batch)
    outputs = [session.run(None, {image.name: part})[0].reshape(batch, -1) for part in batches]
    return np.concatenate(outputs)


def relative_error(ours, theirs):
    """The largest difference, over the largest reference value."""
    assert ours.shape == theirs.shape
    return np.abs(ours - theirs).max() / np.abs(theirs).max()
