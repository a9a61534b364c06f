"""A faster way to run the same network in training, on a CPU.

PyTorch sweeps memory once for each of batch norm, ReLU and a depthwise convolution, which is most
of a MobileNetV2 step. fused.c does the three together.
"""

import ctypes
import functools
import math
import os
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn

from training.networks import Residual

TAPS = 9
SMALL_SIDE = 4
CEILINGS = {nn.ReLU: math.inf, nn.ReLU6: 6.0}
COMPILE_FLAGS = "-O3 -march=native -fno-trapping-math -fopenmp -shared -fPIC"


class Layer(ctypes.Structure):
    """fused.c's struct of the same name."""

    _fields_ = (
        *((name, ctypes.c_ssize_t) for name in ("images", "size", "channels", "stride", "out")),
        ("ceiling", ctypes.c_float),
        *((name, ctypes.c_void_p) for name in ("scale", "shift", "taps", "scratch")),
    )


@functools.cache
def kernels() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        library, source = f"{folder}/fused.so", str(Path(__file__).with_suffix(".c"))
        compiler = os.environ.get("CC", "cc")
        subprocess.run([compiler, *COMPILE_FLAGS.split(), source, "-o", library], check=True)
        return ctypes.CDLL(library)


def call(kernel: str, layer: Layer, *tensors: Tensor) -> None:
    # The kernels may have an OpenMP runtime of their own, and scratch is sized by PyTorch's count.
    kernels().omp_set_num_threads(torch.get_num_threads())
    kernels()[kernel](ctypes.byref(layer), *(ctypes.c_void_p(t.data_ptr()) for t in tensors))


def pixels_first(x: Tensor) -> Tensor:
    return x.permute(0, 2, 3, 1).contiguous()


class NormClampConvolve(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, x: Tensor, gamma: Tensor, beta: Tensor, kernel: Tensor | None, owner: "Fused"
    ) -> Tensor:
        x, norm = pixels_first(x), owner.norm
        images, size, _, channels = x.shape
        stride = owner.depthwise.stride[0] if owner.depthwise else 1
        layer = Layer(images, size, channels, stride, -(-size // stride), owner.ceiling)

        sums, count = x.new_zeros(images, 2, channels), images * size * size
        call("moments", layer, sums, x)
        mean, square = sums.double().sum(0) / count
        mean, variance = mean.float(), (square - mean * mean).clamp(min=0).float()
        norm.running_mean.lerp_(mean, norm.momentum)
        norm.running_var.lerp_(variance * count / (count - 1), norm.momentum)

        inverse_sigma = (variance + norm.eps).rsqrt()
        scale = gamma * inverse_sigma
        buffers = {"scale": scale, "shift": beta - mean * scale}
        buffers["scratch"] = x.new_empty(torch.get_num_threads(), *x.shape[1:])
        if kernel is not None:
            buffers["taps"] = kernel.reshape(channels, TAPS).T.contiguous()
        for name, tensor in buffers.items():
            setattr(layer, name, tensor.data_ptr())
        out = x.new_empty(images, layer.out, layer.out, channels)
        call("forward", layer, out, x)

        ctx.layer, ctx.buffers = layer, buffers
        ctx.save_for_backward(x, mean, inverse_sigma)
        return out.permute(0, 3, 1, 2)

    @staticmethod
    def backward(ctx: Any, d_out: Tensor) -> tuple[Tensor | None, ...]:
        layer, scale = ctx.layer, ctx.buffers["scale"]
        x, mean, inverse_sigma = ctx.saved_tensors
        d_x = torch.empty_like(x)
        sums = x.new_zeros(torch.get_num_threads(), 2 + TAPS, layer.channels)
        call("backward", layer, d_x, sums, pixels_first(d_out), x)
        sums, count = sums.sum(0), layer.images * layer.size**2
        d_beta, d_gamma = sums[0], (sums[1] - mean * sums[0]) * inverse_sigma
        slope = -scale * d_gamma * inverse_sigma / count
        call("through_statistics", layer, d_x, x, slope, -scale * d_beta / count - slope * mean)
        d_kernel = sums[2:].T.reshape(-1, 1, 3, 3) if layer.taps else None
        return d_x.permute(0, 3, 1, 2), d_gamma, d_beta, d_kernel, None


class Fused(nn.Module):
    def __init__(self, norm: nn.BatchNorm2d, ceiling: float) -> None:
        super().__init__()
        self.norm, self.ceiling = norm, ceiling
        self.depthwise: nn.Conv2d | None = None

    def forward(self, x: Tensor) -> Tensor:
        kernel = self.depthwise.weight if self.depthwise else None
        return NormClampConvolve.apply(x, self.norm.weight, self.norm.bias, kernel, self)


class Pointwise(nn.Module):
    """A 1x1 convolution as a matrix product, which needs no reordered copies."""

    def __init__(self, convolution: nn.Conv2d) -> None:
        super().__init__()
        self.convolution = convolution

    def forward(self, x: Tensor) -> Tensor:
        return (pixels_first(x) @ self.convolution.weight.flatten(1).T).permute(0, 3, 1, 2)


class Patchwise(nn.Module):
    """A 3x3 convolution, as a matrix product on small maps, where PyTorch's gradients are slow."""

    def __init__(self, convolution: nn.Conv2d) -> None:
        super().__init__()
        self.convolution = convolution

    def forward(self, x: Tensor) -> Tensor:
        side, stride = x.shape[-1], self.convolution.stride[0]
        if side > SMALL_SIDE * stride:
            return torch.conv2d(x, self.convolution.weight, stride=stride, padding=1)
        padded = nn.functional.pad(pixels_first(x), (0, 0, 1, 1, 1, 1))
        windows = [slice(start, start + side, stride) for start in range(3)]
        patches = torch.cat(
            [padded[:, rows, columns] for rows in windows for columns in windows], 3
        )
        return (patches @ pixels_first(self.convolution.weight).flatten(1).T).permute(0, 3, 1, 2)


def in_order(module: nn.Module) -> Iterator[nn.Module]:
    if isinstance(module, nn.Sequential):
        for child in module:
            yield from in_order(child)
    else:
        yield module


def fused_twin(network: nn.Module) -> nn.Module:
    """Return a module that shares the values of one of networks.py, for training mode only."""
    twin: list[nn.Module] = []
    for module in in_order(network):
        last = twin[-1] if twin else None
        is_convolution = isinstance(module, nn.Conv2d)
        if isinstance(module, Residual):
            twin.append(Residual([fused_twin(module.body)], module.skip))
        elif type(module) in CEILINGS and isinstance(last, nn.BatchNorm2d):
            twin[-1] = Fused(last, CEILINGS[type(module)])
        elif is_convolution and module.groups > 1 and isinstance(last, Fused):
            last.depthwise = module
        elif is_convolution and module.kernel_size == module.stride == (1, 1):
            twin.append(Pointwise(module))
        elif is_convolution and module.kernel_size == (3, 3) and module.groups == 1:
            twin.append(Patchwise(module))
        else:
            twin.append(module)
    return nn.Sequential(*twin)
