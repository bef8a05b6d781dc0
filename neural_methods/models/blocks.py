"""Layers that several networks share. Sizes of 3-D kernels read (time, height, width)."""

from collections import OrderedDict
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from rppgkit.core.errors import InputError

Size = Any  # one number for all axes, or one for each


def named(**layers: nn.Module | None) -> nn.Sequential:
    return nn.Sequential(
        OrderedDict((k, layer) for k, layer in layers.items() if layer is not None)
    )


def same_padding(kernel: Size) -> Size:
    return kernel // 2 if isinstance(kernel, int) else tuple(size // 2 for size in kernel)


def conv_norm(
    inputs: int,
    outputs: int,
    kernel: Size,
    activation: type[nn.Module] | None = nn.ReLU,
    pool: Size = None,
    **options: Any,
) -> nn.Sequential:
    """3-D convolution, padded to keep the size unless told otherwise; batch norm; max pool."""
    options.setdefault("padding", same_padding(kernel))
    return named(
        conv=nn.Conv3d(inputs, outputs, kernel, **options),
        norm=nn.BatchNorm3d(outputs),
        # The activations never fall, so pooling first gives the same values from less work.
        pool=MaxPool(pool) if pool else None,
        activation=activation() if activation else None,
    )


class MaxPool(nn.MaxPool3d):
    """In channels-last, pools space and then time in 2-D: the 3-D backward pass changes layout."""

    def forward(self, volume: Tensor) -> Tensor:
        if not volume.is_contiguous(memory_format=torch.channels_last_3d):
            return super().forward(volume)
        kernel = self.kernel_size
        steps, *sides = (kernel,) * 3 if isinstance(kernel, int) else kernel
        n_clips, _, length = volume.shape[:3]
        images = functional.max_pool2d(volume.transpose(1, 2).flatten(0, 1), sides)
        volume = images.unflatten(0, (n_clips, length)).transpose(1, 2)
        if steps == 1:
            return volume
        return functional.max_pool2d(volume.flatten(3), (steps, 1)).unflatten(3, volume.shape[3:])


class RepeatFrames(nn.Module):
    def forward(self, volume: Tensor) -> Tensor:
        return functional.interpolate(volume, scale_factor=(2, 1, 1))


def repeat_upsampler(inputs: int, outputs: int) -> nn.Sequential:
    """Doubles the length by repeating each step."""
    layers = conv_norm(inputs, outputs, (3, 1, 1), nn.ELU)
    return named(repeat=RepeatFrames(), **dict(layers.named_children()))


def transposed_upsampler(channels: int) -> nn.Sequential:
    """Doubles the length by a transposed convolution."""
    return named(
        conv=nn.ConvTranspose3d(channels, channels, (4, 1, 1), (2, 1, 1), (1, 0, 0)),
        norm=nn.BatchNorm3d(channels),
        activation=nn.ELU(),
    )


def average_to_frames(volume: Tensor, n_frames: int) -> Tensor:
    """The mean over space, pooled to `n_frames` steps: (batch, channels, time)."""
    series = volume.mean(dim=(3, 4))
    if series.shape[-1] == n_frames:
        return series
    return functional.adaptive_avg_pool1d(series, n_frames)


def instance_norm(volume: Tensor) -> Tensor:
    """Each channel of each clip over time and space. On a CPU this keeps channels-last."""
    return functional.group_norm(volume, volume.shape[1])


class InstanceNorm(nn.Module):
    def forward(self, volume: Tensor) -> Tensor:
        return instance_norm(volume)


def tanh_unit(conv: nn.Module) -> nn.Sequential:
    return named(conv=conv, activation=nn.Tanh(), norm=InstanceNorm())


def frame_differences(clips_BTHWC: Tensor) -> Tensor:
    """Next frame less this one. Each clip's last is zero, whatever follows it in the batch."""
    return torch.diff(clips_BTHWC, dim=1, append=clips_BTHWC[:, -1:])


def colour_and_heat(n_wanted: int, n_present: int) -> list[int]:
    """The input channels that CHANNELS selects: 3 the first three, 1 the last, 4 both."""
    if n_wanted > n_present:
        raise InputError(
            f"CHANNELS is {n_wanted} and the clips have {n_present}. Set CHANNELS to {n_present}."
        )
    return {1: [n_present - 1], 3: [0, 1, 2], 4: [0, 1, 2, n_present - 1]}[n_wanted]


def chosen_channels(clips_BTHWC: Tensor, channels: list[int]) -> Tensor:
    """By slices: a list of indices would have to be sent to the device, and waited for."""
    if len(channels) == clips_BTHWC.shape[-1]:
        return clips_BTHWC
    return torch.cat([clips_BTHWC[..., channel : channel + 1] for channel in channels], dim=-1)


class TemporalDifferenceConv(nn.Conv3d):
    """Yu et al. 2020: a 3x3x3 convolution, less `theta` times its outer time slices' response.

    That second term is pointwise, so it is folded into the kernel's centre: one pass does both.
    """

    def __init__(self, channels: int, theta: float) -> None:
        super().__init__(channels, channels, 3, padding=1, bias=False)
        self.theta = theta

    def forward(self, volume: Tensor) -> Tensor:
        outer = self.weight[:, :, ::2].sum(dim=(2, 3, 4), keepdim=True)
        kernel = self.weight - self.theta * functional.pad(outer, (1,) * 6)
        return functional.conv3d(volume, kernel, padding=1)


def difference_norm(channels: int, theta: float) -> nn.Sequential:
    return named(conv=TemporalDifferenceConv(channels, theta), norm=nn.BatchNorm3d(channels))


class QueryKeyValue(nn.Module):
    """Queries and keys that respond to change over time, and plain values."""

    def __init__(self, channels: int, theta: float) -> None:
        super().__init__()
        self.query = difference_norm(channels, theta)
        self.key = difference_norm(channels, theta)
        self.value = nn.Conv3d(channels, channels, 1, bias=False)

    def forward(self, volume: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        return self.query(volume), self.key(volume), self.value(volume)


def split_heads(tokens: Tensor, n_heads: int) -> Tensor:
    """(..., tokens, channels) to (..., heads, tokens, channels of a head)."""
    return tokens.unflatten(-1, (n_heads, -1)).transpose(-2, -3)


def join_heads(heads: Tensor) -> Tensor:
    return heads.transpose(-2, -3).flatten(-2)


def temporal_shift(images: Tensor, segment_length: int, wrap: bool = False) -> Tensor:
    """Within each segment of frames, a third of the channels look ahead and a third look back.

    What would come from outside the segment is zero or, with `wrap`, its other end.
    """
    if not torch.compiler.is_exporting():
        return _Shift.apply(images, segment_length, wrap, 1)
    # Writing into slices would become a scatter in ONNX, with an index for every value.
    third = images.shape[1] // 3
    ahead, back, rest = images.unflatten(0, (-1, segment_length)).tensor_split(
        [third, 2 * third], 2
    )
    ahead = torch.cat([ahead[:, 1:], float(wrap) * ahead[:, :1]], 1)
    back = torch.cat([float(wrap) * back[:, -1:], back[:, :-1]], 1)
    return torch.cat([ahead, back, rest], 2).flatten(0, 1)


class _Shift(torch.autograd.Function):
    """The gradient is the opposite shift. Autograd would fill a whole tensor for each slice."""

    @staticmethod
    def forward(ctx: Any, images: Tensor, length: int, wrap: bool, direction: int) -> Tensor:
        ctx.reverse = (length, wrap, -direction)
        shifted = torch.empty_like(images)
        source, target = (tensor.unflatten(0, (-1, length)) for tensor in (images, shifted))
        third = images.shape[1] // 3
        ahead, back = (slice(0, third), slice(third, 2 * third))[::direction]
        target[:, :-1, ahead] = source[:, 1:, ahead]
        target[:, -1, ahead] = source[:, 0, ahead] if wrap else 0
        target[:, 1:, back] = source[:, :-1, back]
        target[:, 0, back] = source[:, -1, back] if wrap else 0
        target[:, :, 2 * third :] = source[:, :, 2 * third :]
        return shifted

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> tuple[Tensor, None, None, None]:
        return _Shift.apply(gradients[0], *ctx.reverse), None, None, None
