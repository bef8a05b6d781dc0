"""What every network takes and returns."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor, nn

from rppgkit.core.errors import InputError

Signals = dict[str, Tensor]

# A further output, (batch, regions, time): the pulse of each part of the face.
REGIONS = "regions"


@dataclass(frozen=True)
class ClipShape:
    """The size of the clips that a network is built for.

    Attributes:
        n_frames: The number of frames in a clip.
        height: The height of a frame, in pixels.
        width: The width of a frame, in pixels.
        channels: The number of channels of a frame: three for each DATA_TYPE of RGB video.
    """

    n_frames: int
    height: int
    width: int
    channels: int

    def require(
        self,
        *,
        channels: int | None = None,
        least_side: int = 1,
        side_step: int = 1,
        least_frames: int = 1,
        frame_step: int = 1,
    ) -> None:
        """Raise an error that names the config key to change, if the network cannot take the clips.

        Args:
            channels: The number of channels that the network needs, if it is fixed.
            least_side: The smallest height and width, in pixels.
            side_step: The number of which the height and width must be multiples.
            least_frames: The smallest number of frames.
            frame_step: The number of which the clip's length must be a multiple.
        """
        if channels and self.channels != channels:
            types = "two entries, motion then appearance" if channels == 6 else "one entry"
            raise InputError(
                f"it takes {channels} channels and the clips have {self.channels}. "
                f"Give DATA_TYPE {types}."
            )
        sides = (self.height, self.width)
        if min(sides) < least_side or any(side % side_step for side in sides):
            raise InputError(
                f"it cannot take frames of {self.width}x{self.height}. "
                f"Make RESIZE.W and RESIZE.H {_rule(least_side, side_step)}."
            )
        if self.n_frames < least_frames or self.n_frames % frame_step:
            raise InputError(
                f"it cannot take clips of {self.n_frames} frames. "
                f"Make CHUNK_LENGTH {_rule(least_frames, frame_step)}."
            )


def _rule(least: int, step: int) -> str:
    parts = [f"a multiple of {step}"] * (step > 1) + [f"at least {least}"] * (least > step)
    return " and ".join(parts)


def without_autocast(tensor: Tensor) -> AbstractContextManager[object]:
    kind = tensor.device.type
    has_autocast = torch.amp.is_autocast_available(kind)
    return torch.autocast(kind, enabled=False) if has_autocast else nullcontext()


def quarters(height: int, width: int) -> list[tuple[slice, slice]]:
    """Of a grid, row by row. On an odd side, both halves have the middle."""
    rows, columns = ((slice((n + 1) // 2), slice(n // 2, n)) for n in (height, width))
    return [(row, column) for row in rows for column in columns]


class Network(nn.Module):
    """The base class of all networks, which is a torch module.

    A network maps clips of the shape (batch, time, height, width, channels) to a dict of signals,
    such as `{"pulse": ...}`, each of the shape (batch, time) or (batch, time, units). A subclass is
    built from the config's MODEL section and a `ClipShape`, which it should check with `require`.
    In evaluation mode, a clip's output must not depend on the rest of its batch.

    Attributes:
        clip_shape: The size of the clips that the network was built for.
        signals: The names of the signals that it returns.
        pulse_sign: -1 for a network that has learnt the waveform upside down, and otherwise 1.
    """

    clip_shape: ClipShape  # which it was built for
    signals: tuple[str, ...] = ("pulse",)
    channels_last = False
    # On CUDA, group norm leaves that layout, and depthwise 3-D convolutions are slower in it.
    channels_last_suits_cuda = True
    # Its pulse rides on the skin's colour, so neither 16 bits nor TF32 can hold it.
    needs_float32 = False
    pulse_sign = 1
    # Asks for REGIONS in training. A network that has no parts to tell apart may ignore it.
    shows_regions = False

    def __call__(self, *arguments: Any, **options: Any) -> Signals:
        outputs = super().__call__(*arguments, **options)
        return outputs if self.pulse_sign > 0 else {**outputs, "pulse": -outputs["pulse"]}

    def remove_delay(self) -> None:
        """Make new weights delay no frequency, if the network can: a loss on spectra will not."""

    def use_channels_last(self, wanted: bool) -> None:
        """Choose the memory layout of kernels and activations. The values stay the same."""
        self.channels_last = wanted
        for parameter in self.parameters():
            if parameter.dim() in (4, 5):
                parameter.data = self._laid_out(parameter.data)

    def as_images(self, clips_BTHWC: Tensor) -> Tensor:
        """Reshape clips for 2-D layers, to (batch x time, channels, height, width)."""
        return self._laid_out(clips_BTHWC.flatten(0, 1).permute(0, 3, 1, 2))

    def as_volumes(self, clips_BTHWC: Tensor) -> Tensor:
        """Reshape clips for 3-D layers, to (batch, channels, time, height, width)."""
        return self._laid_out(clips_BTHWC.permute(0, 4, 1, 2, 3))

    def _laid_out(self, tensor: Tensor) -> Tensor:
        last = torch.channels_last if tensor.dim() == 4 else torch.channels_last_3d
        return tensor.contiguous(
            memory_format=last if self.channels_last else torch.contiguous_format
        )
