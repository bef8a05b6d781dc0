"""FactorizePhys: Joshi, Agaian and Cho, NeurIPS 2024."""

import torch
from torch import Tensor, nn

from rppgkit.core.config import model as config
from rppgkit.core.errors import InputError
from rppgkit.neural_methods.models.blocks import (
    chosen_channels,
    colour_and_heat,
    frame_differences,
    instance_norm,
    named,
    tanh_unit,
)
from rppgkit.neural_methods.models.network import ClipShape, Network, Signals, without_autocast

_EPSILON = 1e-6
# The sides at which the last map is just one pixel. A larger one is averaged.
_LEAST_SIDE = {"Standard": 71, "Big": 125}


def _unit(
    inputs: int, outputs: int, stride: int = 1, padding: int = 0, side: int = 3
) -> nn.Sequential:
    kernel, strides, paddings = (3, side, side), (1, stride, stride), (1, padding, padding)
    return tanh_unit(nn.Conv3d(inputs, outputs, kernel, strides, paddings, bias=False))


def _above_minimum(volume: Tensor) -> Tensor:
    return volume - volume.amin(dim=(1, 2, 3, 4), keepdim=True)


class _FactorisedAttention(nn.Module):
    """Weighs the features by their non-negative factorisation of rank 1."""

    def __init__(self, settings: config.FactorizePhys) -> None:
        super().__init__()
        self.n_steps, self.is_residual = settings.md_steps, settings.md_residual
        self.narrow = nn.Conv3d(16, 8, 1)
        self.restore = named(
            mix=nn.Conv3d(8, 8, 1, bias=False),
            activation=nn.ReLU(),
            widen=nn.Conv3d(8, 16, 1, bias=False),
        )
        for conv in self.modules():
            if isinstance(conv, nn.Conv3d):
                nn.init.kaiming_normal_(conv.weight, mode="fan_out")
        self.offset = nn.Parameter(torch.tensor(1.0))

    def forward(self, features: Tensor) -> Tensor:
        positive = _above_minimum(features)
        narrow = self.narrow(positive).relu()
        # A plain refill, so a row is not a time step. The released weights were trained that way.
        matrix = narrow.reshape(len(narrow), narrow.shape[2], -1)
        with without_autocast(features):
            low_rank = self._rank_one(matrix.float()).reshape(narrow.shape)
        attention = _above_minimum(self.restore(low_rank))
        weighted = instance_norm((positive + self.offset) * (attention + self.offset))
        return features + weighted if self.is_residual else weighted

    def _rank_one(self, matrix: Tensor) -> Tensor:
        def update(factor: Tensor, other: Tensor, target: Tensor) -> Tensor:
            return factor * (target @ other) / (factor * (other.mT @ other) + _EPSILON)

        n_clips, n_rows, n_columns = matrix.shape
        rows = matrix.new_full((n_clips, n_rows, 1), n_rows**-0.5)
        columns = matrix.new_ones(n_clips, n_columns, 1)
        with torch.no_grad():
            for _ in range(self.n_steps):
                columns = update(columns, rows, matrix.mT)
                rows = update(rows, columns, matrix)
        return rows @ update(columns, rows, matrix.mT).mT


class FactorizePhys(Network):
    """A small 3-D network on frame differences, with attention by matrix factorisation."""

    channels_last_suits_cuda = False

    def __init__(self, model: config.Model, clip: ClipShape) -> None:
        super().__init__()
        settings = model.factorizephys
        clip.require(least_side=_LEAST_SIDE[settings.type], least_frames=2)
        variant = (settings.md_type, settings.md_transform.upper(), settings.md_s)
        if settings.md_fsam and variant != ("NMF", "T_KAB", 1):
            raise InputError("it has only MD_TYPE NMF, MD_TRANSFORM T_KAB and MD_S 1. Use those.")
        self.channels = colour_and_heat(settings.channels, clip.channels)
        self.is_big = big = settings.type == "Big"
        self.encoder = nn.Sequential(
            _unit(settings.channels, 8, padding=0 if big else 1),
            _unit(8, 12, stride=2),
            _unit(12, 12),
            nn.Dropout3d(model.drop_rate),
            _unit(12, 12, stride=2 if big else 1),
            _unit(12, 16, stride=1 if big else 2),
            _unit(16, 16),
            nn.Dropout3d(model.drop_rate),
        )
        self.neck = nn.Sequential(
            _unit(16, 16, stride=2 if big else 1),
            _unit(16, 16),
            _unit(16, 16),
            nn.Dropout3d(model.drop_rate),
        )
        self.attention = _FactorisedAttention(settings) if settings.md_fsam else None
        self.attends_in_inference = settings.md_inference
        self.head = nn.Sequential(_unit(16, 12, side=4 if big else 3), _unit(12, 8))
        self.output = nn.Conv3d(8, 1, 3, padding=(1, 0, 0), bias=False)

    def forward(self, clips_BTHWC: Tensor) -> Signals:
        differences = frame_differences(chosen_channels(clips_BTHWC, self.channels))
        features = self.encoder(instance_norm(self.as_volumes(differences)))
        if self.is_big:
            features = self.neck(self._attend(features))
        else:
            features = self._attend(self.neck(features))
        return {"pulse": self.output(self.head(features)).mean(dim=(1, 3, 4))}

    def _attend(self, features: Tensor) -> Tensor:
        if self.attention is None or not (self.training or self.attends_in_inference):
            return features
        return self.attention(features)
