"""Where and how a network runs: device, precision, memory layout and compilation."""

import ctypes
import platform
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import Any

import torch
from torch import Tensor, nn

from rppgkit.core.errors import InputError
from rppgkit.neural_methods.distributed import Group
from rppgkit.neural_methods.models.network import Network, Signals
from rppgkit.neural_methods.nvidia import why_unused
from rppgkit.neural_methods.short_volumes import ShortVolumesInFloat32
from rppgkit.neural_methods.transfer import sent

# From glibc's malloc.h.
_M_TRIM_THRESHOLD, _M_MMAP_MAX = -1, -4


@dataclass(frozen=True)
class Runtime:
    device: torch.device = field(default_factory=lambda: torch.device("cpu"))
    precision: str = "float32"
    channels_last: bool = True
    compile: bool = False
    group: Group = Group()

    def place(self, network: Network) -> None:
        network.to(self.device)
        network.use_channels_last(self.channels_last and _suits_channels_last(network, self.device))
        if self.compile:
            network.compile()

    def describe(self, network: Network) -> str:
        """As in "cuda:0 (NVIDIA A100) in bfloat16"."""
        card = f" ({torch.cuda.get_device_name(self.device)})" if self.device.type == "cuda" else ""
        processes = f", in {self.group.size} processes" * (self.group.size > 1)
        precision = "float32" if network.needs_float32 else self.precision
        return f"{self.device}{card} in {precision}{processes}"

    def forward(self, network: nn.Module, clips_BTHWC: Tensor) -> Signals:
        """The network's signals in float32, whatever the precision inside it."""
        is_mixed = self.precision != "float32"
        dtype = getattr(torch, self.precision) if is_mixed else None
        autocast = torch.autocast(self.device.type, dtype) if is_mixed else nullcontext()
        is_at_risk = is_mixed and self.device.type == "cpu" and torch.is_grad_enabled()
        guard = ShortVolumesInFloat32() if is_at_risk else nullcontext()
        with autocast, guard, true_float32(network):
            outputs = network(sent(clips_BTHWC, self.device))
        return {name: output.float() for name, output in outputs.items()}


def _suits_channels_last(network: Network, device: torch.device) -> bool:
    if device.type == "mps":  # whose BatchNorm2d gives wrong gradients in it, up to torch 2.13
        return not any(isinstance(layer, nn.BatchNorm2d) for layer in network.modules())
    return device.type != "cuda" or network.channels_last_suits_cuda


@contextmanager
def true_float32(network: nn.Module) -> Iterator[None]:
    """For a network that needs all 23 bits: in TF32, cuDNN's default, convolutions keep only 10."""
    backends: list[Any] = [torch.backends.cudnn, torch.backends.cuda.matmul]
    is_needed = any(getattr(own, "needs_float32", False) for own in (network, *network.children()))
    rounding = [backend for backend in backends if is_needed and backend.allow_tf32]
    for backend in rounding:
        backend.allow_tf32 = False
    try:
        yield
    finally:
        for backend in rounding:
            backend.allow_tf32 = True


def choose_device(name: str, group: Group | None = None) -> tuple[torch.device, list[str]]:
    """The device that DEVICE names or, with a warning, one that this machine has."""
    group = group or Group()
    kind, _, number = name.lower().partition(":")
    if kind in ("auto", "cuda") and (why := why_unused()):
        return torch.device("cpu"), [f"DEVICE is {name}, and the CPU is used. {why}"]
    present = {
        "cuda": torch.cuda.is_available(),
        "mps": torch.backends.mps.is_available() and group.size == 1,
        "cpu": True,
    }
    if kind == "auto":
        kind = next(candidate for candidate, is_there in present.items() if is_there)
    if not present[kind]:
        return torch.device("cpu"), [f"DEVICE is {name}, which is not available. The CPU is used."]
    if kind != "cuda":
        return torch.device(kind), []
    first, n_gpus, warnings = int(number or 0), torch.cuda.device_count(), []
    n_needed = max(group.local_size, group.local_rank + 1)
    if n_needed > n_gpus:
        raise InputError(
            f"There are {n_needed} processes for {n_gpus} GPUs. Lower --nproc-per-node."
        )
    if first + n_needed > n_gpus:
        warnings.append(f"There is no cuda:{first + n_needed - 1}, so GPUs are taken from cuda:0.")
        first = 0
    index = first + group.local_rank
    torch.cuda.set_device(index)
    torch.backends.cudnn.deterministic = True
    return torch.device("cuda", index), warnings


def count_gpus(name: str) -> int:
    """How many CUDA devices there are from the one that DEVICE names onwards."""
    kind, _, number = name.lower().partition(":")
    return max(0, torch.cuda.device_count() - int(number or 0)) if kind in ("cuda", "auto") else 0


def choose_precision(name: str, device: torch.device) -> tuple[str, list[str]]:
    is_native = has_bfloat16(device)
    if name == "auto":
        return "bfloat16" if is_native else "float32", []
    if name == "bfloat16" and not is_native:
        return "float32", [f"PRECISION is bfloat16, which {device} lacks. float32 is used."]
    return name, []


def has_bfloat16(device: torch.device) -> bool:
    """In hardware. Emulated, it is slower than float32."""
    if device.type == "cuda":
        return torch.cuda.is_bf16_supported(including_emulation=False)
    return device.type == "cpu" and torch.cpu._is_avx512_bf16_supported()


def keep_freed_memory() -> None:
    """Stop glibc from returning each step's activations to the system.

    On a CPU, faulting them in again takes a third or more of a training step.
    """
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_MMAP_MAX, 0)
        libc.mallopt(_M_TRIM_THRESHOLD, -1)
