"""Contrast-Phys (Sun and Li, ECCV 2022) and Contrast-Phys+ (TPAMI 2024).

A pulse has one spectrum all over a face and for some seconds, and another in another video.
Axes: B clips, R regions, P pieces, T frames, F frequencies.
"""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from rppgkit.neural_methods.models.network import REGIONS, Signals
from rppgkit.neural_methods.training.losses import power_spectra, standardised
from rppgkit.neural_methods.training.tasks import Context
from rppgkit.neural_methods.transfer import sent

_BAND_BPM = (40, 250)
_PIECES_A_REGION = 4
_TINY = 1e-12


@dataclass(frozen=True)
class ContrastLoss:
    """By a clip's number, `videos` has its video, and `labelled` whether its label is used.

    The pieces of a clip depend on `seed`, the epoch and its number, so all processes cut the same.
    """

    videos: tuple[int, ...]
    labelled: tuple[bool, ...]
    seed: int

    def __call__(self, outputs: Signals, labels: Signals, context: Context) -> Tensor:
        waves_BRT = outputs["pulse"][:, None]
        if REGIONS in outputs:
            waves_BRT = torch.cat([outputs[REGIONS], waves_BRT], dim=1)
        numbers, device = (context.facts | context.on_host)["number"].tolist(), waves_BRT.device
        randoms = [np.random.default_rng([self.seed, context.epoch, n]) for n in numbers]
        spectra_BPF, label_spectra_BPF = (
            normalised_spectra(_pieces(waves, randoms), context.fs_hz)
            for waves in (waves_BRT, labels["pulse"][:, None].expand_as(waves_BRT))
        )
        videos_B, labelled_B = (
            sent(np.array([known[n] for n in numbers]), device)
            for known in (self.videos, self.labelled)
        )
        return contrast_terms(spectra_BPF, videos_B, label_spectra_BPF, labelled_B).sum()


def _pieces(waves_BRT: Tensor, randoms: list[np.random.Generator]) -> Tensor:
    """Half as long as the clip, from anywhere in it."""
    _, n_regions, length = waves_BRT.shape
    regions_P = np.arange(n_regions).repeat(_PIECES_A_REGION)
    pieces = []
    for waves_RT, random in zip(waves_BRT, randoms, strict=True):
        starts_P = random.integers(length - length // 2 + 1, size=len(regions_P))
        places = (regions_P * length + starts_P)[:, None] + np.arange(length // 2)
        pieces.append(waves_RT.flatten()[sent(places, waves_RT.device)])
    return torch.stack(pieces)


def normalised_spectra(waves: Tensor, fs_hz: float) -> Tensor:
    """The power within the band, along the last axis, scaled to sum to 1."""
    power = power_spectra(waves)[..., _band(waves.shape[-1], fs_hz)]
    return power / (power.sum(dim=-1, keepdim=True) + _TINY)


def _band(length: int, fs_hz: float) -> slice:
    rates_bpm = (60 * np.fft.rfftfreq(length, 1 / fs_hz)).round(6)
    return slice(
        rates_bpm.searchsorted(_BAND_BPM[0]), rates_bpm.searchsorted(_BAND_BPM[1], "right")
    )


def contrast_terms(
    spectra_BPF: Tensor, videos_B: Tensor, label_spectra_BPF: Tensor, labelled_B: Tensor
) -> Tensor:
    """The pull within clips, the push between videos, and the same two against the labels.

    The papers' batch is two clips. In a larger one, each term is the mean over all its pairs.
    """
    n_pieces = spectra_BPF.shape[1]
    among_BB, to_labels_BB = (_distances(spectra_BPF, s) for s in (spectra_BPF, label_spectra_BPF))
    differs_BB = videos_B[:, None] != videos_B
    terms = [
        among_BB.diagonal().mean() * n_pieces / (n_pieces - 1),  # less each piece with itself
        -_mean_where(among_BB, differs_BB),
        _mean_where(to_labels_BB.diagonal(), labelled_B),
        -_mean_where(to_labels_BB, differs_BB & labelled_B),
    ]
    return torch.stack(terms)


def _distances(first_BPF: Tensor, second_BPF: Tensor) -> Tensor:
    """For each two clips, the mean squared difference over all pairs of their pieces."""
    first_B, second_B = (s.square().mean(dim=(1, 2)) for s in (first_BPF, second_BPF))
    products_BB = (first_BPF.mean(dim=1)[:, None] * second_BPF.mean(dim=1)).mean(dim=2)
    return first_B[:, None] + second_B - 2 * products_BB


def _mean_where(values: Tensor, wanted: Tensor) -> Tensor:
    return (values * wanted).sum() / wanted.sum().clamp_min(1)


def irrelevant_power_ratio(waves_BT: Tensor, fs_hz: float) -> Tensor:
    """IPR, the share of the spectrum outside the band. As its authors do, it sums magnitudes."""
    magnitudes = torch.fft.rfft(waves_BT).abs()
    inside = magnitudes[:, _band(waves_BT.shape[1], fs_hz)].sum(dim=1)
    return 1 - inside / magnitudes.sum(dim=1).clamp_min(_TINY)


def contrast_criterion(outputs: Signals, labels: Signals, context: Context) -> Tensor:
    # The loss leaves the output's level open, so the level must not choose the epoch.
    return irrelevant_power_ratio(standardised(outputs["pulse"]), context.fs_hz)
