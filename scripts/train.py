#!/usr/bin/env python3
"""Train a network and write it as ONNX, with BN kept and INT8 weights.

The state is saved after every epoch, and the same command resumes from it.
The test split is read once, after the last epoch.
"""

import argparse
import sys
import time
from pathlib import Path

import torch
from training.datasets import DATASETS, Dataset, Split
from training.export import export_with_bn, store_weights_as_int8
from training.networks import NETWORKS

BATCH = 128
WARMUP_SHARE = 0.2


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", choices=NETWORKS)
    parser.add_argument("dataset", choices=DATASETS)
    parser.add_argument("--data", type=Path, required=True, help="the data set's folder")
    parser.add_argument("--out", type=Path, required=True, help="the ONNX file to write")
    parser.add_argument("--epochs", type=int, default=30)
    parser.add_argument("--rate", type=float, default=0.2, help="peak learning rate")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--threads", type=int, default=torch.get_num_threads())
    parser.add_argument(
        "--bfloat16", action="store_true", help="faster with AMX or AVX-512 BF16, slower without"
    )
    return parser.parse_args()


def learning_rate(peak: float, progress: float) -> float:
    """A triangle: up during the warm-up, then down to zero."""
    return peak * min(progress / WARMUP_SHARE, (1 - progress) / (1 - WARMUP_SHARE))


def train_epoch(
    network: torch.nn.Module,
    optimizer: torch.optim.Optimizer,
    split: Split,
    epoch: int,
    arguments: argparse.Namespace,
) -> float:
    """Return the mean loss. Seeded by the epoch, so that a resumed run sees the same batches."""
    torch.manual_seed(arguments.seed * 100_003 + epoch)
    dataset, (images, labels) = DATASETS[arguments.dataset], split
    steps = len(images) // BATCH
    total = 0.0
    network.train()
    for step, picked in enumerate(torch.randperm(len(images))[: steps * BATCH].view(steps, BATCH)):
        progress = (epoch + (step + 0.5) / steps) / arguments.epochs
        optimizer.param_groups[0]["lr"] = learning_rate(arguments.rate, progress)
        with torch.autocast("cpu", torch.bfloat16, enabled=arguments.bfloat16):
            logits = network(dataset.normalize(dataset.augment(images[picked])))
            loss = torch.nn.functional.cross_entropy(logits, labels[picked])
        optimizer.zero_grad()
        torch.autograd.backward(loss)
        optimizer.step()
        total += loss.item()
    return total / steps


def top1_pct(network: torch.nn.Module, dataset: Dataset, split: Split) -> float:
    images, labels = split
    network.eval()
    with torch.no_grad():
        guesses = [network(dataset.normalize(part)).argmax(1) for part in images.split(BATCH)]
    return 100 * (torch.cat(guesses) == labels).double().mean().item()


def main() -> None:
    arguments = parse_arguments()
    dataset = DATASETS[arguments.dataset]
    try:
        split = dataset.read(arguments.data, True)
    except OSError as error:
        sys.exit(f"{error}; point --data at the folder with the {arguments.dataset} files")
    if len(split[0]) != dataset.training_images:
        sys.exit(
            f"{arguments.data} has {len(split[0])} of {dataset.training_images} training images; "
            "get the whole set"
        )
    torch.set_num_threads(arguments.threads)
    torch.manual_seed(arguments.seed)
    network = NETWORKS[arguments.network](split[0].shape[1], dataset.classes)
    network.to(memory_format=torch.channels_last)
    optimizer = torch.optim.SGD(network.parameters(), 0, 0.9, weight_decay=5e-4, nesterov=True)

    recipe = {k: getattr(arguments, k) for k in ("network", "dataset", "epochs", "rate", "seed")}
    state_path = arguments.out.with_suffix(".checkpoint")
    state_path.parent.mkdir(parents=True, exist_ok=True)
    done = 0
    if state_path.exists():
        state = torch.load(state_path)
        if state["recipe"] != recipe:
            sys.exit(f"{state_path} belongs to {state['recipe']}; remove it or change --out")
        network.load_state_dict(state["network"])
        optimizer.load_state_dict(state["optimizer"])
        done = state["done"]

    for epoch in range(done, arguments.epochs):
        start = time.monotonic()
        loss = train_epoch(network, optimizer, split, epoch, arguments)
        state = {"recipe": recipe, "done": epoch + 1}
        state |= {"network": network.state_dict(), "optimizer": optimizer.state_dict()}
        partial = state_path.with_suffix(".partial")
        torch.save(state, partial)
        partial.replace(state_path)
        print(f"epoch {epoch + 1}: loss {loss:.4f}, {time.monotonic() - start:.0f} s", flush=True)

    print(f"FP32 top-1: {top1_pct(network, dataset, dataset.read(arguments.data, False)):.2f}%")
    model = export_with_bn(network, tuple(split[0].shape[1:]))
    store_weights_as_int8(model)
    arguments.out.write_bytes(model.SerializeToString())


if __name__ == "__main__":
    main()
