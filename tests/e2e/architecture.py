"""What the tests of `cycles`, sweeps and plots share."""

import csv
import os
import subprocess
import sys

import numpy as np
from harness import PROGRAM, ROOT, Blinksim, write_idx
from onnx_builder import residual_classifier

HEADER = (
    "Layer name,IFMAP Height,IFMAP Width,Filter Height,Filter Width,Channels,Num Filter,Strides"
)


def read_table(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file, skipinitialspace=True))


def write_workload(folder, *rows, header=HEADER, settings=""):
    """A topology, and a config that runs one image of it on an 8x4 array."""
    (folder / "net.csv").write_text("\n".join([header, *rows]) + "\n", encoding="utf-8")
    config = folder / "net.ini"
    config.write_text(
        f"[workload]\ntopology = net.csv\nbatch = 1\n[array]\nrows = 8\ncols = 4\n{settings}"
    )
    return config


STUDY = """[workload]
model = net.onnx
batch = 16
[data]
path = data
shuffle = false
[faults]
model = bitflip
[calibrate]
batches = 4
samples = 10
[campaign]
rates = 1%, 30%
trials = 5
[attack]
flips = 2
runs = 2
batch = 8
[run]
threads = 1
"""


def write_study(folder):
    """A config with a tiny network, images labelled by it, and parameters from `calibration`/."""
    blinksim = Blinksim(folder)
    residual_classifier(folder / "net.onnx", image_shape=(3, 4, 4), width=4)
    pixels = np.random.default_rng(1).integers(0, 256, (32, 4, 4, 3))
    write_idx(folder / "data", pixels, [0] * 32)
    config = folder / "study.ini"
    config.write_text(STUDY)
    clean = {
        "workload.batch": 32,
        "run.save_logits": "true",
        "faults.model": "none",
        "blink.mode": "off",
    }
    blinksim("run", config, "--out", "run", set=clean)
    labels = [int(row["prediction"]) for row in read_table(folder / "run/logits.csv")]
    for split in ("train", "t10k"):
        write_idx(folder / "data", pixels, labels, split)
    blinksim("calibrate", config, "--out", "calibration")
    config.write_text(f"{STUDY}[blink]\nparams = calibration/params.json\n")
    return config


def script_command(name, *words):
    return [str(word) for word in (sys.executable, ROOT / "scripts" / name, *words)]


def script_environment(**extra):
    return {**os.environ, "BLINKSIM": str(PROGRAM), **extra}


def run_script(name, *words, cwd, status=0, **environment):
    process = subprocess.run(
        script_command(name, *words),
        cwd=cwd,
        env=script_environment(**environment),
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert process.returncode == status, process.stderr
    assert "Traceback" not in process.stderr, process.stderr
    return process


def write_wrapper(folder, prelude):
    """A program that runs some shell code, which may fail or wait, and then blinksim."""
    path = folder / "wrapper"
    path.write_text(f'#!/bin/sh\ncd "{folder}"\n{prelude}\nexec "{PROGRAM}" "$@"\n')
    path.chmod(0o755)
    return path
