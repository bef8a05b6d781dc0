"""The spectra that pyVHR takes of a window, and what it reads from them.

Axes: R regions, L time in a window, F frequency.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from rppgkit.core.signals.spectrogram import windows_of

# pyVHR counts these in samples, whatever the frame rate.
_SEGMENT, _SEGMENT_STEP, _POINTS = 256, 56, 2048
# Above a camera's rates, the counts grow in proportion, or a segment would not hold two beats.
_FASTEST_HZ = 65
# The spectra for the SNR and of the label have bins of half a bpm.
_FINE_S = 120
_ROUNDING_BPM = 1e-6


@dataclass(frozen=True)
class Spectra:
    """Only the bins that lie strictly within the band."""

    rates_bpm: np.ndarray
    power_RF: np.ndarray

    @property
    def peaks_bpm(self) -> np.ndarray:
        return self.rates_bpm[self.power_RF.argmax(axis=-1)]

    def snr_db(self, rate_bpm: float, half_width_hz: float) -> float:
        """The regions' median of the power at a rate and at twice that, over the band's rest."""
        distances_bpm = abs(self.rates_bpm - np.array([[rate_bpm], [2 * rate_bpm]]))
        is_near = distances_bpm.min(axis=0) <= 60 * half_width_hz + _ROUNDING_BPM
        pulse_R, noise_R = (self.power_RF[:, part].sum(axis=1) for part in (is_near, ~is_near))
        has_both = (pulse_R > 0) & (noise_R > 0)
        if not has_both.any():
            return np.nan
        return float(np.median(10 * np.log10(pulse_R[has_both] / noise_R[has_both])))


def welch(
    waves_RL: np.ndarray, fs_hz: float, band_hz: tuple[float, float], is_fine: bool = False
) -> Spectra:
    """Samples after the last whole segment are not used."""
    scale, n_samples = math.ceil(fs_hz / _FASTEST_HZ), waves_RL.shape[-1]
    length = min(n_samples, scale * _SEGMENT)
    starts = np.arange(0, n_samples - length + 1, scale * _SEGMENT_STEP)
    n_points = math.ceil(_FINE_S * fs_hz) if is_fine else scale * _POINTS
    return _mean_spectra(windows_of(waves_RL, starts, length), fs_hz, band_hz, n_points)


def label_rate_bpm(label_L: np.ndarray, fs_hz: float, band_hz: tuple[float, float]) -> float:
    """From the unfiltered label, with the whole window as one segment."""
    n_points = max(_POINTS, math.ceil(_FINE_S * fs_hz), len(label_L))
    return float(_mean_spectra(label_L[None, None], fs_hz, band_hz, n_points).peaks_bpm[0])


def _mean_spectra(
    segments_RSL: np.ndarray, fs_hz: float, band_hz: tuple[float, float], n_points: int
) -> Spectra:
    taper = np.hanning(segments_RSL.shape[-1] + 1)[:-1]
    centred_RSL = segments_RSL - segments_RSL.mean(axis=-1, keepdims=True)
    rates_bpm = np.arange(n_points // 2 + 1) * 60 * fs_hz / n_points
    low_bpm, high_bpm = 60 * band_hz[0] + _ROUNDING_BPM, 60 * band_hz[1] - _ROUNDING_BPM
    band = slice(*np.searchsorted(rates_bpm, (low_bpm, high_bpm)))
    spectra_RSF = scipy.fft.rfft(centred_RSL * taper, n_points)[..., band]
    return Spectra(rates_bpm[band], (abs(spectra_RSF) ** 2).mean(axis=1))
