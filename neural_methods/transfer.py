"""Moving values to a device without waiting for it.

After a plain copy to a GPU, torch waits until the GPU has done all that was asked of it so far.
"""

from contextlib import nullcontext

import numpy as np
import torch
from torch import Tensor

CPU = torch.device("cpu")


def host_buffer(shape: tuple[int, ...], dtype: np.dtype, device: torch.device) -> Tensor:
    """To be filled and `sent`. For CUDA it is pinned, so the GPU fetches it by itself."""
    is_cuda = device.type == "cuda"
    # A new thread starts on the first GPU, where pinning would take memory for a context.
    with torch.cuda.device(device) if is_cuda else nullcontext():
        return torch.empty(shape, dtype=getattr(torch, dtype.name), pin_memory=is_cuda)


def sent(values: Tensor | np.ndarray, device: torch.device) -> Tensor:
    tensor = values if isinstance(values, Tensor) else torch.from_numpy(np.array(values, order="C"))
    if tensor.device == device:
        return tensor
    if tensor.device.type != "cpu" or device.type == "mps":  # MPS may read it after it is freed
        return tensor.to(device)
    if device.type == "cuda" and not torch.compiler.is_compiling():
        tensor = tensor.pin_memory()
    return tensor.to(device, non_blocking=True)


def sent_like(values: object, other: Tensor) -> Tensor:
    """`other.new_tensor(values)`, without the wait."""
    return sent(torch.as_tensor(values, dtype=other.dtype), other.device)
