"""A two-way Mamba layer (Gu and Dao 2023) in plain torch.

Axes: B batch, L tokens, D inner channels, N state size; K chunks of S steps.
"""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.utils.checkpoint import checkpoint

_STATE_SIZE = 16
_CONV_LENGTH = 4
_STEP_RANGE = (0.001, 0.1)
# How many state values one segment may hold: a processor's cache, or work enough for a GPU.
_SEGMENT_VALUES = {"cpu": 1 << 21}
_SEGMENT_VALUES_ELSEWHERE = 1 << 26


def selective_scan(
    step_BLD: Tensor, drive_BLD: Tensor, write_BLN: Tensor, read_BLN: Tensor, rate_DN: Tensor
) -> Tensor:
    """h(t) = exp(step(t) rate) h(t - 1) + drive(t) write(t), and the output is h(t) · read(t).

    The states of a whole clip would take gigabytes. So the tokens go through in segments, and
    the backward pass computes a segment's states again.
    """
    if torch.compiler.is_exporting():
        return _scan_by_doubling(step_BLD, drive_BLD, write_BLN, read_BLN, rate_DN)
    state_BDN = rate_DN.new_zeros(len(step_BLD), *rate_DN.shape)
    budget = _SEGMENT_VALUES.get(rate_DN.device.type, _SEGMENT_VALUES_ELSEWHERE)
    length = max(math.isqrt(budget // state_BDN.numel()), 4) ** 2
    sequences = (step_BLD, drive_BLD, write_BLN, read_BLN)
    outputs = []
    for segment in zip(*(sequence.split(length, dim=1) for sequence in sequences), strict=True):
        if torch.is_grad_enabled():
            output, state_BDN = checkpoint(
                _scan_segment, segment, rate_DN, state_BDN, use_reentrant=False
            )
        else:
            output, state_BDN = _scan_segment(segment, rate_DN, state_BDN)
        outputs.append(output)
    return torch.cat(outputs, dim=1)


def _scan_by_doubling(
    step_BLD: Tensor, drive_BLD: Tensor, write_BLN: Tensor, read_BLN: Tensor, rate_DN: Tensor
) -> Tensor:
    """In log L steps over all states. A graph has no loops, and the chunks' would make it huge."""
    states_BLDN, reach = drive_BLD[..., None] * write_BLN[:, :, None], 1
    while reach < step_BLD.shape[1]:
        earlier_BLDN = functional.pad(states_BLDN[:, :-reach], (0, 0, 0, 0, reach, 0))
        states_BLDN = states_BLDN + (step_BLD[..., None] * rate_DN).exp() * earlier_BLDN
        step_BLD = step_BLD + functional.pad(step_BLD[:, :-reach], (0, 0, reach, 0))
        reach *= 2
    return (states_BLDN * read_BLN[:, :, None]).sum(-1)


def _scan_segment(
    sequences: tuple[Tensor, ...], rate_DN: Tensor, state_BDN: Tensor
) -> tuple[Tensor, Tensor]:
    """Scan √L chunks side by side: once for their end states, then again from their true starts."""
    length = sequences[0].shape[1]
    n_steps = math.isqrt(length - 1) + 1
    # Padding is harmless: a step of zero leaves the state as it is.
    step_SKBD, drive_SKBD, write_SKBN, read_SKBN = (
        functional.pad(sequence, (0, 0, 0, -length % n_steps))
        .unflatten(1, (-1, n_steps))
        .permute(2, 1, 0, 3)
        .contiguous()
        for sequence in sequences
    )
    decays = (step_SKBD[..., None] * rate_DN).exp().unbind()
    inputs = (drive_SKBD[..., None] * write_SKBN[..., None, :]).unbind()
    ends_KBDN = inputs[0]
    for decay, added in zip(decays[1:], inputs[1:], strict=True):
        ends_KBDN = torch.addcmul(added, decay, ends_KBDN)
    starts = []
    for decay, end in zip((step_SKBD.sum(0)[..., None] * rate_DN).exp(), ends_KBDN, strict=True):
        starts.append(state_BDN)
        state_BDN = torch.addcmul(end, decay, state_BDN)
    states_KBDN, outputs = torch.stack(starts), []
    for decay, added, read in zip(decays, inputs, read_SKBN, strict=True):
        states_KBDN = torch.addcmul(added, decay, states_KBDN)
        outputs.append((states_KBDN * read[..., None, :]).sum(-1))
    return torch.stack(outputs).permute(2, 1, 0, 3).flatten(1, 2)[:, :length], state_BDN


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
            step, step * value, write.float(), read.float(), -self.log_rate.exp()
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
