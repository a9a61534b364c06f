#!/usr/bin/env python3
"""Train a network and write it as ONNX, with BN kept and INT8 weights.

The state is saved after every epoch and every five minutes, and the same command
resumes from it. The test split is read once, after the last epoch.
"""

import argparse
import ctypes
import pickle
import platform
import sys
import time
from pathlib import Path
from statistics import fmean

import torch
from sweeping.command_line import positive
from training.datasets import DATASETS, Split
from training.export import export_with_bn, store_weights_as_int8
from training.networks import NETWORKS
from training.recipes import RECIPES
from training.trainer import Plan, Trainer

SAVE_SECONDS = 300
M_TRIM_THRESHOLD, M_MMAP_MAX = -1, -4


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", choices=NETWORKS)
    parser.add_argument("dataset", choices=DATASETS)
    parser.add_argument("--data", type=Path, required=True, help="the data set's folder")
    parser.add_argument("--out", type=Path, required=True, help="the ONNX file to write")
    parser.add_argument("--optimizer", choices=RECIPES, default="sgd")
    parser.add_argument("--epochs", type=positive, default=30)
    parser.add_argument("--rate", type=float, help="peak learning rate (0.2 sgd, 0.015 muon)")
    parser.add_argument(
        "--sizes",
        type=positive,
        nargs="+",
        metavar="PIXELS",
        help="image sizes, each for an equal share of the training; small ones are faster",
    )
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--threads", type=positive, default=torch.get_num_threads())
    speed = parser.add_mutually_exclusive_group()
    speed.add_argument(
        "--bfloat16", action="store_true", help="faster with AMX or AVX-512 BF16, slower without"
    )
    speed.add_argument(
        "--fused", action="store_true", help="faster FP32 kernels; needs a C compiler with OpenMP"
    )
    return parser.parse_args()


def keep_freed_memory() -> None:
    """Otherwise glibc unmaps the activations after every step, and each page faults anew."""
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(M_MMAP_MAX, 0)
        libc.mallopt(M_TRIM_THRESHOLD, -1)


def read_training_split(name: str, folder: Path) -> Split:
    dataset = DATASETS[name]
    try:
        split = dataset.read(folder, True)
    except (OSError, EOFError, RuntimeError) as error:
        sys.exit(f"{folder}: {error}; point --data at the folder with the whole {name} files")
    if len(split[0]) != dataset.training_images:
        sys.exit(
            f"{folder} has {len(split[0])} of {dataset.training_images} training images; "
            "get the whole set"
        )
    return split


def train_and_save(trainer: Trainer, state_path: Path) -> None:
    start, losses = time.monotonic(), []
    for loss in trainer.remaining_steps():
        losses.append(loss)
        seconds = time.monotonic() - start
        if trainer.steps_done % trainer.epoch_steps == 0 or seconds > SAVE_SECONDS:
            trainer.save(state_path)
            epochs = trainer.steps_done / trainer.epoch_steps
            print(f"epoch {epochs:.2f}: loss {fmean(losses):.4f}, {seconds:.0f} s", flush=True)
            start, losses = time.monotonic(), []


def main() -> None:
    arguments = parse_arguments()
    split = read_training_split(arguments.dataset, arguments.data)
    image_shape = tuple(split[0].shape[1:])
    sizes = arguments.sizes or [image_shape[-1]]
    if sizes[-1] != image_shape[-1]:
        sys.exit(f"end --sizes with {image_shape[-1]}, or BN's statistics will not fit the images")
    torch.set_num_threads(arguments.threads)
    keep_freed_memory()
    plan = Plan(
        arguments.network,
        arguments.dataset,
        arguments.optimizer,
        arguments.epochs,
        arguments.rate or RECIPES[arguments.optimizer].rate,
        sizes,
        arguments.seed,
    )
    trainer = Trainer(plan, split, arguments.bfloat16, arguments.fused)

    state_path = arguments.out.with_suffix(".checkpoint")
    state_path.parent.mkdir(parents=True, exist_ok=True)
    if state_path.exists():
        try:
            trainer.resume(state_path)
        except (ValueError, EOFError, OSError, RuntimeError, pickle.UnpicklingError) as error:
            sys.exit(f"cannot resume from {state_path}: {error}; remove it or change --out")

    train_and_save(trainer, state_path)
    print(f"FP32 top-1: {trainer.top1_pct(trainer.dataset.read(arguments.data, False)):.2f}%")
    model = export_with_bn(trainer.network, image_shape)
    store_weights_as_int8(model)
    partial = state_path.with_suffix(".partial")
    partial.write_bytes(model.SerializeToString())
    partial.replace(arguments.out)


if __name__ == "__main__":
    main()
