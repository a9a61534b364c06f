"""A tiny network to attack and repair, with BLINK parameters and data that it gets right."""

import json

import numpy as np
from harness import blink_params, write_idx
from onnx_builder import Graph

SHAPE, WIDTH, CLASSES, IMAGES, BATCH = (2, 6, 6), 8, 4, 48, 16


def save_network(path, folded):
    graph = Graph(SHAPE, seed=3)
    x, channels = graph.input, SHAPE[0]
    for number, stride in enumerate((1, 2)):
        name = f"check{number}"
        x = graph.conv(x, channels, WIDTH, stride=stride, name=name if folded else None)
        x = graph.node("Relu", x if folded else graph.batch_norm(x, WIDTH, name=name))
        channels = WIDTH
    return graph.save(path, graph.linear(graph.node("Flatten", x), WIDTH * 9, CLASSES))


def save_params(path, threshold, **more):
    limits = {"threshold": threshold, "auc": 1, "trusted": True, **more}
    limits |= {"z_mu": [0] * WIDTH, "z_sigma": [1] * WIDTH}
    checkpoints = [{"name": f"check{number}", **limits} for number in range(2)]
    path.write_text(json.dumps(blink_params(checkpoints, watcher=1)))
    return path


def tiny_study(blinksim, threshold=None, folded=False):
    """Returns the config keys, and the images and labels that both splits hold.

    The default threshold is so near the clean scores that some batches pass it and some do not.
    """
    folder = blinksim.folder
    settings = {
        "workload.model": save_network(folder / "net.onnx", folded),
        "workload.batch": BATCH,
        "data.path": folder / "data",
        "data.mean": 0.5,
        "data.std": 0.25,
        "blink.params": save_params(folder / "params.json", 1e9),
        "attack.batch": BATCH,
        "run.threads": 1,
    }
    pixels = np.random.default_rng(0).integers(0, 256, (IMAGES, *SHAPE), np.uint8)
    write_idx(folder / "data", pixels.transpose(0, 2, 3, 1), np.zeros(IMAGES))
    clean = {"data.shuffle": "false", "run.save_logits": "true"}
    run = blinksim.json(
        "run", "--out", "labels", set={**settings, **clean, "workload.batch": IMAGES}
    )
    highest = max(checkpoint["score"] for checkpoint in run["checkpoints"])
    save_params(folder / "params.json", 1.03 * highest if threshold is None else threshold)
    logits = np.loadtxt(folder / "labels" / "logits.csv", delimiter=",", skiprows=1)[:, -CLASSES:]
    labels = logits.argmax(1)
    for split in ("t10k", "train"):
        write_idx(folder / "data", pixels.transpose(0, 2, 3, 1), labels, split)
    return settings, (pixels / 255 - 0.5) / 0.25, labels
