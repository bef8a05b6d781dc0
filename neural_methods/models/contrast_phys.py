"""The network of Contrast-Phys: Sun and Li, ECCV 2022. It is not rPPG-Toolbox's PhysNet."""

import torch
from torch import Tensor, nn

from rppgkit.core.config.model import Model
from rppgkit.neural_methods.models.blocks import conv_norm, instance_norm, named, repeat_upsampler
from rppgkit.neural_methods.models.network import REGIONS, ClipShape, Network, Signals, quarters


class ContrastPhys(Network):
    """A 3-D encoder and a temporal decoder. The pulse is the mean of the face's four quarters'."""

    def __init__(self, model: Model, clip: ClipShape) -> None:
        clip.require(channels=3, least_side=16, least_frames=8)
        super().__init__()
        self.stem = conv_norm(3, 32, (1, 5, 5), nn.ELU)
        self.encoder = nn.ModuleList(
            [_stage(32, (1, 2, 2)), _stage(64, 2), _stage(64, 2), _stage(64, (1, 2, 2))]
        )
        self.decoder = nn.ModuleList(repeat_upsampler(64, 64) for _ in range(2))
        self.output = nn.Conv1d(64, 1, 1)

    def forward(self, clips_BTHWC: Tensor) -> Signals:
        n_frames = clips_BTHWC.shape[1]
        volume = self.stem(instance_norm(self.as_volumes(clips_BTHWC)))
        for stage in self.encoder:
            volume = stage(volume)
        for upsampler, length in zip(self.decoder, (n_frames // 2, n_frames), strict=True):
            volume = upsampler(volume)
            if length % 2:  # pooling dropped the last step
                volume = torch.cat([volume, volume[:, :, -1:]], dim=2)
        features = (volume[..., r, c].mean(dim=(3, 4)) for r, c in quarters(*volume.shape[3:]))
        regions_BRT = torch.cat([self.output(quarter) for quarter in features], dim=1)
        signals = {"pulse": regions_BRT.mean(dim=1)}
        return (
            {**signals, REGIONS: regions_BRT} if self.shows_regions and self.training else signals
        )


class _AveragePool(nn.AvgPool3d):
    def forward(self, volume: Tensor) -> Tensor:
        return super().forward(volume.float())  # a CPU has no such kernel in 16 bits


def _stage(inputs: int, pool: int | tuple[int, int, int]) -> nn.Sequential:
    return named(
        pool=_AveragePool(pool),
        first=conv_norm(inputs, 64, 3, nn.ELU),
        second=conv_norm(64, 64, 3, nn.ELU),
    )
