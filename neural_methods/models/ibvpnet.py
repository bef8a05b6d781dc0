"""iBVPNet: Joshi and Cho, Electronics 2024."""

import torch
from torch import Tensor, nn

from rppgkit.core.config.model import Model
from rppgkit.neural_methods.models.blocks import (
    Size,
    chosen_channels,
    colour_and_heat,
    frame_differences,
    instance_norm,
    named,
    same_padding,
    tanh_unit,
)
from rppgkit.neural_methods.models.network import ClipShape, Network, Signals
from rppgkit.neural_methods.transfer import sent


def _unit(inputs: int, outputs: int, kernel: Size) -> nn.Sequential:
    return tanh_unit(nn.Conv3d(inputs, outputs, kernel, padding=same_padding(kernel)))


def _decoder_stage(inputs: int, outputs: int) -> nn.Sequential:
    # The paddings are the published ones, which trim a border and add four time steps.
    return named(
        lengthen=tanh_unit(nn.ConvTranspose3d(inputs, inputs, (7, 1, 1), (2, 1, 1), (2, 1, 1))),
        narrow=tanh_unit(nn.Conv3d(inputs, outputs, (1, 3, 3), (1, 2, 2), (2, 1, 1))),
    )


class IbvpNet(Network):
    """A 3-D encoder and decoder on frame differences, with long kernels in time."""

    channels_last_suits_cuda = False

    def __init__(self, model: Model, clip: ClipShape) -> None:
        super().__init__()
        clip.require(least_side=64, least_frames=8)
        self.channels = colour_and_heat(model.ibvpnet.channels, clip.channels)
        self.spatial = nn.Sequential(
            _unit(len(self.channels), 8, (1, 3, 3)),
            _unit(8, 16, 3),
            nn.MaxPool3d((1, 2, 2)),
            _unit(16, 24, (1, 3, 3)),
            _unit(24, 40, 3),
            nn.MaxPool3d((1, 2, 2)),
            _unit(40, 64, (1, 3, 3)),
            _unit(64, 64, 3),
        )
        self.temporal = nn.Sequential(
            _unit(64, 64, (11, 1, 1)),
            _unit(64, 64, (11, 3, 3)),
            nn.MaxPool3d(2),
            _unit(64, 64, (11, 1, 1)),
            _unit(64, 64, (11, 3, 3)),
            nn.MaxPool3d(2, stride=(2, 1, 1)),
            _unit(64, 64, (7, 1, 1)),
            _unit(64, 64, (7, 3, 3)),
        )
        self.decoder = nn.Sequential(_decoder_stage(64, 40), _decoder_stage(40, 24))
        self.output = nn.Conv1d(24, 1, 1)

    def forward(self, clips_BTHWC: Tensor) -> Signals:
        differences = frame_differences(chosen_channels(clips_BTHWC, self.channels))
        volume = self.spatial(instance_norm(self.as_volumes(differences)))
        series = self.decoder(self.temporal(volume)).amax(dim=(3, 4))
        return {"pulse": self.output(_max_pooled(series, clips_BTHWC.shape[1]))[:, 0]}


def _max_pooled(series: Tensor, n_frames: int) -> Tensor:
    """`adaptive_max_pool1d`, in operations that ONNX has."""
    length = series.shape[-1]
    spans = [
        range(at * length // n_frames, -(-(at + 1) * length // n_frames)) for at in range(n_frames)
    ]
    widest = max(map(len, spans))
    places = [[span[min(step, len(span) - 1)] for step in range(widest)] for span in spans]
    return series[..., sent(torch.tensor(places), series.device)].amax(dim=-1)
