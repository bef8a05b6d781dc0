"""The devices that torch sees."""

from typing import Any

import torch

from rppgkit.neural_methods.nvidia import why_unused
from rppgkit.neural_methods.runtime import choose_device, choose_precision


def describe_hardware(wanted: str) -> tuple[dict[str, Any], list[str]]:
    """All devices, the one that DEVICE: `wanted` takes, and what keeps torch from a card."""
    devices = [{"device": "cpu", "name": torch.backends.cpu.get_cpu_capability()}]
    for index in range(torch.cuda.device_count() if torch.cuda.is_available() else 0):
        card = torch.cuda.get_device_properties(index)
        memory_gib = card.total_memory / (1 << 30)
        name = f"{card.name}, {memory_gib:.0f} GiB, compute capability {card.major}.{card.minor}"
        devices.append({"device": f"cuda:{index}", "name": name})
    if torch.backends.mps.is_available():
        devices.append({"device": "mps", "name": "Apple's GPU"})
    device, problems = choose_device(wanted)
    why = why_unused(even_if_hidden=True)
    if why and not any(why in problem for problem in problems):
        problems.append(why)
    facts = {
        "cuda": torch.version.cuda,
        "devices": devices,
        "device": str(device),
        "precision": choose_precision("auto", device)[0],
    }
    return facts, problems
