"""PulseCells, our own: small enough to train on a CPU, and to come with the package.

It learns how to filter each cell of the face, and how far to trust each cell and each filter. The
output is a weighted sum of the video's own changes, so it cannot dream up a rhythm.
Axes: B clips, N cells, R regions, C channels, T frames, F frequencies.
"""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from rppgkit.core.config.model import Model
from rppgkit.neural_methods.models.network import (
    REGIONS,
    ClipShape,
    Network,
    Signals,
    quarters,
    without_autocast,
)
from rppgkit.neural_methods.transfer import sent_like

_CELL_PX, _FILTERS = 3, 8
_TREND_FRAMES = 25
# In cycles a frame: 0.6 to 4.5 Hz at 30 frames a second.
_FREQUENCIES = (0.02, 0.15, 48)
# A change this many times the usual one is a blink or a codec's key frame, and is cut down.
_SPIKE = 3.0
_TINY = 1e-6


class PulseCells(Network):
    """Learnt colour filters on a grid of cells, weighed by how clear a pulse each one shows."""

    needs_float32 = True

    def __init__(self, model: Model, clip: ClipShape) -> None:
        clip.require(channels=3, least_side=2 * _CELL_PX, least_frames=_TREND_FRAMES)
        super().__init__()
        self.filters = nn.Conv1d(6, _FILTERS, 7, padding=3, bias=False)
        n_facts = _FILTERS + 6
        self.trust = nn.ModuleList(_trust(n_facts + n_more) for n_more in (0, 2 * _FILTERS))
        self.clarity = nn.Sequential(
            nn.Conv1d(2, 12, 7, padding=3), nn.GELU(), nn.Conv1d(12, 12, 9, padding=4), nn.GELU()
        )
        self.gate = nn.Sequential(nn.Linear(24 * _FILTERS, 32), nn.GELU(), nn.Linear(32, _FILTERS))
        self.smooth = nn.Conv1d(1, 1, 9, padding=4, bias=False)

    @torch.no_grad()
    def remove_delay(self) -> None:
        for kernel in (self.filters.weight, self.smooth.weight):
            kernel.copy_((kernel + kernel.flip(2)) / math.sqrt(2))

    def forward(self, clips_BTHWC: Tensor) -> Signals:
        with without_autocast(clips_BTHWC):
            return self._signals(clips_BTHWC)

    def _signals(self, clips_BTHWC: Tensor) -> Signals:
        n_clips, n_frames = clips_BTHWC.shape[:2]
        cells = functional.avg_pool2d(clips_BTHWC.flatten(0, 1).permute(0, 3, 1, 2), _CELL_PX)
        grid = cells.shape[2:]
        log_BNCT = (
            cells.clamp_min(0)
            .add(2)
            .log()
            .flatten(2)
            .unflatten(0, (n_clips, n_frames))
            .permute(0, 3, 2, 1)
        )
        changes_BNCT = _changes(log_BNCT)
        shared_BNCT = changes_BNCT.mean(dim=1, keepdim=True).expand_as(changes_BNCT)
        waves_BNCT = self.filters(
            torch.cat([changes_BNCT, shared_BNCT], 2).flatten(0, 1)
        ).unflatten(0, (n_clips, -1))
        sizes_BNC = _size(waves_BNCT)
        colours_BNC = log_BNCT.mean(dim=3)
        facts = [
            sizes_BNC.log(),
            colours_BNC - colours_BNC.mean(dim=1, keepdim=True),
            _places(grid, colours_BNC),
        ]
        for stage, trust in enumerate(self.trust):
            facts_BCHW = torch.cat(facts, 2).transpose(1, 2).unflatten(2, grid)
            scores_BCN = trust(facts_BCHW).flatten(2) - 2 * facts[0].transpose(1, 2)
            shares_BCN = scores_BCN.softmax(dim=2)
            pooled_BCT = (shares_BCN.transpose(1, 2)[..., None] * waves_BNCT).sum(dim=1)
            pulse_B1T = self._joined(pooled_BCT)
            if not stage:  # the second look knows which cells agree with the first one's pulse
                likeness_BNC = (waves_BNCT * pulse_B1T[:, None]).mean(dim=3) / _size(pulse_B1T)[
                    :, None
                ]
                facts += [likeness_BNC / sizes_BNC, likeness_BNC.tanh()]
        signals = {"pulse": pulse_B1T[:, 0]}
        if self.shows_regions and self.training:
            signals[REGIONS] = self._regions(scores_BCN, waves_BNCT, grid)
        return signals

    def _regions(self, scores_BCN: Tensor, waves_BNCT: Tensor, grid: torch.Size) -> Tensor:
        """The pulse that each quarter's cells would give alone."""
        outside_RHW = scores_BCN.new_full((4, *grid), -math.inf)
        for outside_HW, quarter in zip(outside_RHW, quarters(*grid), strict=True):
            outside_HW[quarter] = 0
        shares_BCRN = (scores_BCN[:, :, None] + outside_RHW.flatten(1)).softmax(dim=3)
        pooled_BRCT = (shares_BCRN @ waves_BNCT.transpose(1, 2)).transpose(1, 2)
        return self._joined(pooled_BRCT.flatten(0, 1)).reshape(len(scores_BCN), 4, -1)

    def _joined(self, pooled_BCT: Tensor) -> Tensor:
        unit_BCT = pooled_BCT / _size(pooled_BCT)[..., None]
        steps = sent_like(torch.arange(unit_BCT.shape[2]), unit_BCT)
        angles_TF = (
            2 * math.pi * steps[:, None] * sent_like(torch.linspace(*_FREQUENCIES), unit_BCT)
        )
        power_BCF = ((unit_BCT @ angles_TF.cos()) ** 2 + (unit_BCT @ angles_TF.sin()) ** 2) / len(
            steps
        ) ** 2
        spectra = torch.stack(
            [4 * (power_BCF + _TINY).sqrt(), (power_BCF + 1e-3).log() / 3 + 1.5], 2
        )
        clarity = self.clarity(spectra.flatten(0, 1))
        summary = torch.cat([clarity.mean(dim=2), clarity.amax(dim=2)], 1).reshape(
            len(unit_BCT), -1
        )
        return self.smooth(self.gate(summary).softmax(dim=1)[:, None] @ unit_BCT)


def _trust(n_facts: int) -> nn.Sequential:
    return nn.Sequential(
        nn.Conv2d(n_facts, 24, 3, padding=1), nn.GELU(), nn.Conv2d(24, _FILTERS, 1, bias=False)
    )


def _size(waves: Tensor) -> Tensor:
    return (waves.square().mean(dim=-1) + _TINY).sqrt()


def _changes(log_BNCT: Tensor) -> Tensor:
    """Less spikes and the trend, in units of the quieter cells' size."""
    steps = torch.diff(log_BNCT, dim=3, prepend=log_BNCT[..., :1]) * 100
    most = _SPIKE * steps.abs().mean(dim=(2, 3), keepdim=True) + _TINY
    levels = (
        steps
        * torch.minimum(
            most / (steps.abs().amax(dim=2, keepdim=True) + _TINY), torch.ones_like(most)
        )
    ).cumsum(dim=3)
    places = sent_like(torch.arange(levels.shape[3]), levels)
    near_TT = ((places[:, None] - places).abs() <= _TREND_FRAMES // 2).to(levels)
    changes = levels - levels @ (near_TT / near_TT.sum(dim=0))
    return changes / (_size(changes) + 0.01).log().mean(dim=(1, 2), keepdim=True).exp()[..., None]


def _places(grid: torch.Size, like_BNC: Tensor) -> Tensor:
    """Each cell's height, and its distances from the middle."""
    down, across = torch.meshgrid(*(torch.linspace(-1, 1, side) for side in grid), indexing="ij")
    places_NC = torch.stack([down, down.abs(), across.abs()], -1).flatten(0, 1)
    return sent_like(places_NC, like_BNC).expand_as(like_BNC)
