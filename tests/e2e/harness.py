"""Running the program, and writing small data sets for it."""

import csv
import gzip
import json
import os
import resource
import subprocess
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.environ.get("BLINKSIM", ROOT / "build" / "blinksim")).resolve()

SANITIZED = PROGRAM.exists() and b"__asan_init" in PROGRAM.read_bytes()


def cap_memory():
    """For `preexec_fn`: 1 GB. The sanitizer reserves terabytes, so its build runs uncapped."""
    if not SANITIZED:
        resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))


class Blinksim:
    """Runs the program in one folder. `set` is a dict of config keys, each passed with --set."""

    def __init__(self, folder):
        self.folder = folder
        self.path = PROGRAM

    def command(self, *words, set=None):
        settings = [
            word for key, value in (set or {}).items() for word in ("--set", f"{key}={value}")
        ]
        return [str(word) for word in (self.path, *words, *settings)]

    def __call__(self, *words, set=None, status=0, **options):
        """Checks the exit status, and returns the finished process with its output as text."""
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        options = {"cwd": self.folder, "timeout": 600, **pipes, **options}
        process = subprocess.run(self.command(*words, set=set), text=True, **options)
        assert process.returncode == status, f"{process.args}\n{process.stderr}"
        assert "Sanitizer" not in (process.stderr or ""), process.stderr
        return process

    def json(self, *words, **options):
        return json.loads(self(*words, "--json", **options).stdout)

    def refuses(self, *words, **options):
        """Expects bad input, and returns the message."""
        return self(*words, status=2, **options).stderr


def blink_params(checkpoints, watcher, score="paper"):
    header = {"format": "blinksim-params", "version": 1, "score": score}
    return header | {"watcher_threshold": watcher, "checkpoints": checkpoints}


def read_rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file, skipinitialspace=True))


def idx_bytes(array):
    array = np.asarray(array, np.uint8)
    return bytes([0, 0, 8, array.ndim]) + np.array(array.shape, ">u4").tobytes() + array.tobytes()


def write_idx(folder, images, labels, split="t10k", gzipped=False):
    """Images are uint8, [N, H, W] or [N, H, W, C]. The split is "t10k" or "train"."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, array in (("images-idx3", images), ("labels-idx1", labels)):
        data = gzip.compress(idx_bytes(array)) if gzipped else idx_bytes(array)
        (folder / f"{split}-{name}-ubyte{'.gz' if gzipped else ''}").write_bytes(data)
    return folder


def write_dataset(folder, shape=(3, 8, 8), classes=10, count=64, seed=0, label=None):
    """Writes both splits of random images of `shape` (C, H, W); returns the test split.

    The images come back as float32 [N, C, H, W], divided by 255. `label` maps such images to
    their classes, which are otherwise random.
    """
    generator = np.random.default_rng(seed)
    for split in ("train", "t10k"):
        pixels = generator.integers(0, 256, (count, *shape), np.uint8)
        images = pixels.astype(np.float32) / np.float32(255)
        labels = label(images) if label else generator.integers(0, classes, count)
        write_idx(folder, pixels.transpose(0, 2, 3, 1), labels, split)
    return images, labels
