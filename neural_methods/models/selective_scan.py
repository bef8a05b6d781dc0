"""Mamba's selective scan: h(t) = exp(step(t) rate) h(t - 1) + drive(t) write(t), read by read(t).

Axes: B batch, L tokens, D inner channels, N state size; K chunks of S tokens.
"""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from rppgkit.core.errors import log

# How many state values one segment may hold: a processor's cache, or work enough for a GPU.
_SEGMENT_VALUES = {"cpu": 1 << 20}
_SEGMENT_VALUES_ELSEWHERE = 1 << 27
_CHUNK = 8


def selective_scan(
    step_BLD: Tensor, value_BLD: Tensor, write_BLN: Tensor, read_BLN: Tensor, rate_DN: Tensor
) -> Tensor:
    """In float32. The drive is step times value."""
    if torch.compiler.is_exporting():
        return _scan_by_doubling(step_BLD, step_BLD * value_BLD, write_BLN, read_BLN, rate_DN)
    if rate_DN.device.type not in ("cpu", "mps") and (kernel := _kernel()):
        value, step, write, read = (
            sequence.mT.contiguous() for sequence in (value_BLD, step_BLD, write_BLN, read_BLN)
        )
        return kernel(value, step, rate_DN, write, read).mT
    return _scan_in_segments(step_BLD, step_BLD * value_BLD, write_BLN, read_BLN, rate_DN)


@cache
def _kernel() -> Callable[..., Tensor] | None:
    """The authors' CUDA kernel, where it is installed."""
    try:
        return import_module("mamba_ssm.ops.selective_scan_interface").selective_scan_fn
    except Exception as error:  # one that was built for another torch fails in many ways
        if find_spec("mamba_ssm"):
            log.warning("mamba_ssm does not load (%s), so PhysMamba runs without it.", error)
        return None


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


def _scan_in_segments(
    step_BLD: Tensor, drive_BLD: Tensor, write_BLN: Tensor, read_BLN: Tensor, rate_DN: Tensor
) -> Tensor:
    """The states of a whole clip would take gigabytes, so only one segment's exist at a time."""
    n_tokens, state_BDN = step_BLD.shape[1], rate_DN.new_zeros(len(step_BLD), *rate_DN.shape)
    budget = _SEGMENT_VALUES.get(rate_DN.device.type, _SEGMENT_VALUES_ELSEWHERE)
    length = _whole_chunks(max(budget // state_BDN.numel(), _CHUNK))
    # Padding is harmless: a step of zero leaves the state as it is.
    n_padded = _whole_chunks(n_tokens % length) - n_tokens % length
    segments = (
        functional.pad(sequence.transpose(0, 1), (0, 0, 0, 0, 0, n_padded))
        .contiguous()
        .unsqueeze(axis)
        .split(length)
        for sequence, axis in ((step_BLD, 3), (drive_BLD, 3), (write_BLN, 2), (read_BLN, 2))
    )
    outputs = []
    for segment in zip(*segments, strict=True):
        output_LBD, state_BDN = _Segment.apply(*segment, rate_DN, state_BDN)
        outputs.append(output_LBD)
    return torch.cat(outputs)[:n_tokens].transpose(0, 1)


def _whole_chunks(length: int) -> int:
    """The next length that `_accumulate` can divide into chunks, and those into chunks again."""
    return length if length <= 2 * _CHUNK else _CHUNK * _whole_chunks(-(-length // _CHUNK))


class _Segment(torch.autograd.Function):
    """The backward pass finds the states again. Their gradient is the same scan, run backwards.

    The sequences are (L, B, D, 1) or (L, B, 1, N), so that their products are states.
    """

    @staticmethod
    def forward(ctx: Any, *inputs: Tensor) -> tuple[Tensor, Tensor]:
        ctx.save_for_backward(*inputs)
        step, drive, write, read, rate, start = inputs
        states = _states(step, drive * write, rate, start)[0]
        end = states[-1].clone()
        return states.mul_(read).sum(3), end

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> tuple[Tensor, ...]:
        step, drive, write, read, rate, start = ctx.saved_tensors
        by_output, by_end = gradients[0].unsqueeze(3), gradients[1]
        next_step = functional.pad(step[1:], (0,) * 7 + (1,))
        reverse = by_output.flip(0) * read.flip(0)
        by_state = _states(next_step.flip(0), reverse, rate, by_end)[0].flip(0)
        del reverse
        states, decays = _states(step, drive * write, rate, start)
        by_start = decays[0] * by_state[0]
        decays[0].mul_(start)
        decays[1:].mul_(states[:-1])
        by_exponent, by_read = decays.mul_(by_state), states.mul_(by_output).sum(2, keepdim=True)

        def summed(first: Tensor, second: Tensor, axes: int | tuple[int, int]) -> Tensor:
            return torch.mul(first, second, out=states).sum(axes, keepdim=isinstance(axes, int))

        by_step, by_rate = summed(by_exponent, rate, 3), summed(by_exponent, step, (0, 1))
        by_drive, by_write = summed(by_state, write, 3), summed(by_state, drive, 2)
        return by_step, by_drive, by_write, by_read, by_rate, by_start


def _states(step: Tensor, inputs: Tensor, rate: Tensor, start: Tensor) -> tuple[Tensor, Tensor]:
    """`inputs` turned into the states, and the decay into each of them."""
    decays = (step * rate).exp_()
    inputs[0].addcmul_(decays[0], start)
    _accumulate(inputs, decays)
    return inputs, decays


def _accumulate(states: Tensor, decays: Tensor) -> None:
    """Add to each state the one before it times its decay, in place and in about 7 log L passes.

    All chunks are scanned side by side, then their ends, and each then takes the end before it.
    """
    length = len(states) if len(states) <= 2 * _CHUNK else _CHUNK
    states_KS, decays_KS = (whole.unflatten(0, (-1, length)) for whole in (states, decays))
    columns = states_KS.unbind(1)
    for before, state, decay in zip(columns, columns[1:], decays_KS.unbind(1)[1:], strict=False):
        state.addcmul_(decay, before)
    if len(states_KS) > 1:
        from_start_KS = decays_KS.cumprod(1)
        _accumulate(columns[-1], from_start_KS[:, -1])
        states_KS[1:, :-1].addcmul_(from_start_KS[1:, :-1], states_KS[:-1, -1:])
