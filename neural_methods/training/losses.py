"""Losses on (batch, time) waves. Each gives one value for each clip, and runs on any device."""

import math
from collections.abc import Sequence

import numpy as np
import scipy
import torch
from torch import Tensor
from torch.nn import functional

from rppgkit.core.signals.filters import band_pass, detrend
from rppgkit.core.signals.heart_rate import spectral_rate_bpm
from rppgkit.neural_methods.transfer import sent, sent_like

_TINY = 1e-12
# A monitor's reading is an average of the last seconds, and may be this far from the pulse.
_RATE_TOLERANCE_HZ = 0.1
# BigSmall's weights for the positive examples of each action unit.
_UNIT_WEIGHTS = (9.64, 11.74, 16.77, 1.05, 0.53, 0.56, 0.75, 0.69, 8.51, 6.94, 5.03, 25.0)


def standardised(waves: Tensor) -> Tensor:
    return _centred(waves) / waves.std(dim=1, keepdim=True).clamp_min(_TINY)


def _centred(waves: Tensor) -> Tensor:
    return waves - waves.mean(dim=1, keepdim=True)


def squared_error(prediction: Tensor, label: Tensor) -> Tensor:
    return (prediction - label).square().mean(dim=1)


def negative_pearson(prediction: Tensor, label: Tensor) -> Tensor:
    """1 - r along time. A constant wave counts as uncorrelated."""
    return 1 - functional.cosine_similarity(_centred(prediction), _centred(label), dim=1)


def unit_cross_entropy(logits: Tensor, label: Tensor) -> Tensor:
    losses = functional.binary_cross_entropy_with_logits(
        logits, label, pos_weight=sent_like(_UNIT_WEIGHTS, logits), reduction="none"
    )
    return losses.mean(dim=(1, 2))


def rate_log_probabilities(waves: Tensor, fs_hz: float, bins_bpm: range) -> Tensor:
    """The shares of the Hann-tapered power at whole rates, taken as logits."""
    length = waves.shape[1]
    angles = 2 * np.pi * np.outer(np.arange(length) / fs_hz, np.array(bins_bpm) / 60)
    taper = np.hanning(length)[:, None]
    centred = standardised(waves)
    power = sum(
        (centred @ sent_like(taper * part(angles), waves)) ** 2 for part in (np.sin, np.cos)
    )
    assert isinstance(power, Tensor)
    return (power / power.sum(dim=1, keepdim=True).clamp_min(_TINY)).log_softmax(dim=1)


def rate_bins(rates_bpm: Sequence[float], bins_bpm: range, device: torch.device) -> Tensor:
    """A rate outside the bins takes the nearest one."""
    indices = np.clip(np.floor(rates_bpm) - bins_bpm.start, 0, len(bins_bpm) - 1)
    return sent(indices.astype(np.int64), device)


def frequency_cross_entropy(log_probabilities: Tensor, target_bins: Tensor) -> Tensor:
    return functional.nll_loss(log_probabilities, target_bins, reduction="none")


def label_distribution(log_probabilities: Tensor, target_bins: Tensor) -> Tensor:
    """The divergence from a normal density of sd 1 bpm about the target."""
    offsets = (
        torch.arange(log_probabilities.shape[1], device=target_bins.device) - target_bins[:, None]
    )
    density = ((-(offsets**2) / 2).exp() / math.sqrt(2 * math.pi)).clamp_min(1e-15)
    return (density * (density.log() - log_probabilities)).sum(dim=1)


def spectral_snr_db(prediction: Tensor, label: Tensor, fs_hz: float) -> Tensor:
    """RTrPPG's: the prediction's power near the label's peak and twice that, over its other."""
    n_fft = 3 * prediction.shape[1]
    frequencies_hz = sent_like(torch.fft.rfftfreq(n_fft, 1 / fs_hz), prediction)
    in_band = (frequencies_hz >= 0.7) & (frequencies_hz <= 3.5)
    power, label_power = (
        torch.view_as_real(torch.fft.rfft(standardised(waves), n_fft)).square().sum(-1) * in_band
        for waves in (prediction, label)
    )
    peak_hz = frequencies_hz[label_power.argmax(dim=1), None]
    near = ((frequencies_hz - peak_hz).abs() < 0.2) | ((frequencies_hz - 2 * peak_hz).abs() < 0.2)
    pulse, noise = ((power * kept).sum(dim=1) + _TINY for kept in (near, ~near))
    return 10 * (pulse / noise).log10()


def power_spectra(waves: Tensor, n_fft: int | None = None) -> Tensor:
    """Along the last axis, less the mean and with no taper."""
    centred = waves - waves.mean(dim=-1, keepdim=True)
    return torch.view_as_real(torch.fft.rfft(centred, n_fft)).square().sum(dim=-1)


def frequency_loss(prediction: Tensor, label: Tensor, fs_hz: float) -> Tensor:
    """Minus the log of the share of the prediction's power that lies at the label's peak.

    Neither wave's sign, delay or size matters.
    """
    length = prediction.shape[1]
    power, label_power = (power_spectra(standardised(w), 8 * length) for w in (prediction, label))
    frequencies_hz = sent_like(torch.fft.rfftfreq(8 * length, 1 / fs_hz), prediction)
    peak_hz = frequencies_hz[label_power.argmax(dim=1), None]
    # A short clip spreads even a pure tone over one cycle a clip to each side.
    near = (frequencies_hz - peak_hz).abs() <= max(_RATE_TOLERANCE_HZ, fs_hz / length)
    share = (power * near).sum(dim=1) / (power.sum(dim=1) + _TINY)
    return -(share + 1e-6).log()


def welch_rates_bpm(waves: Tensor, fs_hz: float) -> list[float]:
    """PhysFormer's rate of each clip, strictly between 30 and 180 bpm."""
    segment = min(waves.shape[1] - 1, 256)
    frequencies_hz, power = scipy.signal.welch(
        _array(waves), fs_hz, nperseg=segment, nfft=max(segment, int(100_000 / fs_hz))
    )
    inside = (frequencies_hz > 0.5) & (frequencies_hz < 3)
    return (60 * frequencies_hz[inside][power[:, inside].argmax(axis=1)]).tolist()


def filtered_rates_bpm(waves: Tensor, fs_hz: float, is_derivative: bool) -> list[float]:
    """RhythmFormer's rate of each clip, as the toolbox protocol finds it."""
    band_hz = (0.6, 3.3)
    pulses = _array(waves).cumsum(axis=1) if is_derivative else _array(waves)
    filtered = band_pass(detrend(pulses), fs_hz, band_hz, order=1)
    return [spectral_rate_bpm(pulse, fs_hz, band_hz) for pulse in filtered]


def _array(waves: Tensor) -> np.ndarray:
    return waves.detach().cpu().numpy().astype(np.float64)
