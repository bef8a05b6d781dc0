"""bfloat16 as hardware computes it, on any processor."""

import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves, tree_map_only

aten = torch.ops.aten
_PRODUCTS = (aten.convolution, aten.convolution_backward, aten.mm, aten.addmm, aten.bmm)


class SummedInFloat32(TorchDispatchMode):
    """Products of bfloat16 values are summed in float32, and the result is rounded.

    torch's own stand-in, on a processor without the type, is forty times as slow. Operands of
    mixed types still reach torch, which refuses them.
    """

    def __torch_dispatch__(self, function, types, arguments=(), options=None):
        options = options or {}
        if function.overloadpacket not in _PRODUCTS or _kinds(arguments) != {torch.bfloat16}:
            return function(*arguments, **options)
        widened = tree_map_only(torch.Tensor, torch.Tensor.float, arguments)
        return tree_map_only(torch.Tensor, torch.Tensor.bfloat16, function(*widened, **options))


def _kinds(arguments):
    return {leaf.dtype for leaf in tree_leaves(arguments) if isinstance(leaf, torch.Tensor)}
