"""A way round a fault in torch's 16-bit 3-D convolution on the CPU."""

from collections.abc import Callable
from typing import Any

import torch
from torch.overrides import TorchFunctionMode


class ShortVolumesInFloat32(TorchFunctionMode):
    """Convolves in float32 where a volume has fewer time steps than the kernel.

    There, oneDNN (torch 2.13) gives a wrong weight gradient in bfloat16, and can corrupt the heap.
    """

    def __torch_function__(
        self, func: Callable[..., Any], types: Any, args: tuple = (), kwargs: dict | None = None
    ) -> Any:
        kwargs = kwargs or {}
        is_mixed_conv = func is torch.conv3d and len(args) > 1 and torch.is_autocast_enabled("cpu")
        if not is_mixed_conv or args[0].shape[-3] >= args[1].shape[-3]:
            return func(*args, **kwargs)
        widened = [own.float() if isinstance(own, torch.Tensor) else own for own in args]
        with torch.autocast("cpu", enabled=False):
            output = func(*widened, **kwargs)
        return output.to(torch.get_autocast_dtype("cpu"))
