"""A two-way Mamba layer (Gu and Dao 2023).

Axes: B batch, L tokens, D inner channels, N state size.
"""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from rppgkit.neural_methods.models.selective_scan import selective_scan

_STATE_SIZE = 16
_CONV_LENGTH = 4
_STEP_RANGE = (0.001, 0.1)


class _Direction(nn.Module):
    def __init__(self, inner: int, rank: int) -> None:
        super().__init__()
        self.conv = nn.Conv1d(inner, inner, _CONV_LENGTH, groups=inner)
        self.selection = nn.Linear(inner, rank + 2 * _STATE_SIZE, bias=False)
        self.step = nn.Linear(rank, inner)
        self.log_rate = nn.Parameter(torch.arange(1.0, _STATE_SIZE + 1).log().repeat(inner, 1))
        self.skip = nn.Parameter(torch.ones(inner))
        # Mamba's own start, with steps log-uniform in a range. The bias is their inverse softplus.
        steps = torch.empty(inner).uniform_(*map(math.log, _STEP_RANGE)).exp()
        self.step.bias = nn.Parameter(steps.expm1().log())

    def forward(self, tokens_BLD: Tensor) -> Tensor:
        causal = functional.pad(tokens_BLD.mT, (_CONV_LENGTH - 1, 0))
        value = functional.silu(self.conv(causal)).mT
        sizes = [self.step.in_features, _STATE_SIZE, _STATE_SIZE]
        coarse_step, write, read = self.selection(value).split(sizes, dim=-1)
        step = functional.softplus(self.step(coarse_step).float())
        scanned = selective_scan(
            step, value.float(), write.float(), read.float(), -self.log_rate.exp()
        )
        return scanned + self.skip * value


class TwoWayMamba(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.widen = nn.Linear(width, 4 * width, bias=False)
        self.onward, self.backward = (
            _Direction(2 * width, math.ceil(width / 16)) for _ in range(2)
        )
        self.narrow = nn.Linear(2 * width, width, bias=False)
        for layer in self.modules():
            if isinstance(layer, nn.Linear):
                nn.init.normal_(layer.weight, std=0.02)

    def forward(self, tokens_BLC: Tensor) -> Tensor:
        inner, gate = self.widen(tokens_BLC).chunk(2, dim=-1)
        both = self.onward(inner) + self.backward(inner.flip(1)).flip(1)
        return self.narrow(both * functional.silu(gate))
