"""PhysMamba: Luo, Xie and Yu, Chinese Conference on Biometric Recognition 2024."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from rppgkit.core.config.model import Model
from rppgkit.neural_methods.models.blocks import conv_norm, difference_norm, named, repeat_upsampler
from rppgkit.neural_methods.models.mamba import TwoWayMamba
from rppgkit.neural_methods.models.network import ClipShape, Network, Signals

_DROP_RATES = (0.25, 0.5)


class _Block(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.difference = difference_norm(width, theta=0.5)
        self.norm_before = nn.LayerNorm(width)
        self.mamba = TwoWayMamba(width)
        self.norm_after = nn.LayerNorm(width)
        self.channel_gate = named(
            narrow=nn.Linear(width, width // 2, bias=False),
            activation=nn.ReLU(),
            widen=nn.Linear(width // 2, width, bias=False),
        )

    def forward(self, volume: Tensor) -> Tensor:
        tokens = self.difference(volume).relu().flatten(2).mT
        tokens = self.norm_after(tokens + self.mamba(self.norm_before(tokens)))
        gate = self.channel_gate(tokens.mean(dim=1)) + self.channel_gate(tokens.amax(dim=1))
        return (tokens * gate.sigmoid()[:, None]).mT.reshape(volume.shape)


class PhysMamba(Network):
    """Mamba layers in a slow and a fast stream, of which the fast one feeds the slow."""

    def __init__(self, model: Model, clip: ClipShape) -> None:
        super().__init__()
        clip.require(channels=3, least_side=16, least_frames=8, frame_step=4)
        self.stem = nn.Sequential(
            conv_norm(3, 16, (1, 5, 5), pool=(1, 2, 2)),
            conv_norm(16, 32, 3),
            conv_norm(32, 64, 3, pool=(1, 2, 2)),
        )
        self.slow_entry = conv_norm(64, 64, (4, 1, 1), stride=(4, 1, 1), padding=0)
        self.fast_entry = conv_norm(64, 32, (2, 1, 1), stride=(2, 1, 1), padding=0)
        self.slow = nn.ModuleList(_Block(64) for _ in range(3))
        self.fast = nn.ModuleList(_Block(32) for _ in range(3))
        self.links = nn.ModuleList(conv_norm(32, 64, (3, 1, 1), stride=(2, 1, 1)) for _ in range(2))
        self.slow_exit = repeat_upsampler(64, 64)
        self.fast_exit = conv_norm(32, 32, (3, 1, 1), nn.ELU)
        self.decoder = repeat_upsampler(96, 48)
        self.output = nn.Conv1d(48, 1, 1)

    def forward(self, clips_BTHWC: Tensor) -> Signals:
        stem = self.stem(self.as_volumes(clips_BTHWC))
        slow, fast = self.slow_entry(stem), self.fast_entry(stem)
        for stage, drop_rate in enumerate(_DROP_RATES):
            fast = self._shrink(self.fast[stage](fast), drop_rate)
            slow = self._shrink(self.slow[stage](slow), drop_rate) + self.links[stage](fast)
        streams = [self.fast_exit(self.fast[2](fast)), self.slow_exit(self.slow[2](slow))]
        joined = functional.dropout(torch.cat(streams, dim=1), 0.5, self.training)
        return {"pulse": self.output(self.decoder(joined).mean(dim=(3, 4)))[:, 0]}

    def _shrink(self, volume: Tensor, drop_rate: float) -> Tensor:
        return functional.dropout(
            functional.max_pool3d(volume, (1, 2, 2)), drop_rate, self.training
        )
