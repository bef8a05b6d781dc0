"""Zero-phase filters along the last axis."""

from functools import lru_cache

import numpy as np
import scipy  # loads its parts on first use: --check and the workers never need them

DETREND_SMOOTHNESS = 100.0


def detrend(samples: np.ndarray, smoothness: float = DETREND_SMOOTHNESS) -> np.ndarray:
    """Remove the smoothness-priors trend (Tarvainen et al. 2002), in time linear in the length.

    The trend z solves (I + smoothness² DᵀD) z = x, where D takes second differences.
    """
    n_samples = samples.shape[-1]
    rows = np.full(n_samples - 2, smoothness**2)
    upper_bands = np.zeros((3, n_samples))
    upper_bands[0, 2:] = rows
    upper_bands[1, 1:] = np.convolve(rows, [-2, -2])
    upper_bands[2] = np.convolve(rows, [1, 4, 1]) + 1
    # The mean is part of the trend anyway. Taking it out first keeps the solve accurate.
    centred = samples - samples.mean(axis=-1, keepdims=True)
    trend = scipy.linalg.solveh_banded(
        upper_bands, centred.reshape(-1, n_samples).T, check_finite=False
    )
    return centred - trend.T.reshape(samples.shape)


def band_pass(
    samples: np.ndarray, fs_hz: float, band_hz: tuple[float, float], order: int
) -> np.ndarray:
    """Butterworth band-pass, forwards and backwards, with SciPy's padding where it fits."""
    numerator, denominator = _butterworth(fs_hz, band_hz, order)
    padding = min(3 * len(denominator), samples.shape[-1] - 1)
    return scipy.signal.filtfilt(numerator, denominator, samples, padlen=padding)


def padded_band_pass(
    samples: np.ndarray, fs_hz: float, band_hz: tuple[float, float], order: int
) -> np.ndarray:
    """`band_pass` for any order and rate, with ends that are mirrored for two slow periods."""
    sections = _butterworth_sections(fs_hz, below_nyquist(band_hz, fs_hz), order)
    padding = min(round(2 * fs_hz / band_hz[0]), samples.shape[-1] - 1)
    return scipy.signal.sosfiltfilt(sections, samples, padtype="even", padlen=padding)


def short_band_pass(
    samples: np.ndarray, fs_hz: float, band_hz: tuple[float, float], order: int
) -> np.ndarray:
    """`band_pass` for any order and rate, with its padding, as pyVHR filters a window."""
    sections = _butterworth_sections(fs_hz, below_nyquist(band_hz, fs_hz), order)
    padding = min(3 * (2 * order + 1), samples.shape[-1] - 1)
    return scipy.signal.sosfiltfilt(sections, samples, padlen=padding)


def local_mean(samples: np.ndarray, fs_hz: float, span_s: float) -> np.ndarray:
    return scipy.ndimage.uniform_filter1d(samples, round(span_s * fs_hz), mode="reflect")


def below_nyquist(band_hz: tuple[float, float], fs_hz: float) -> tuple[float, float]:
    return band_hz[0], min(band_hz[1], 0.49 * fs_hz)


@lru_cache
def _butterworth_sections(fs_hz: float, band_hz: tuple[float, float], order: int) -> np.ndarray:
    return scipy.signal.butter(order, band_hz, btype="bandpass", fs=fs_hz, output="sos")


@lru_cache
def _butterworth(
    fs_hz: float, band_hz: tuple[float, float], order: int
) -> tuple[np.ndarray, np.ndarray]:
    return scipy.signal.butter(order, band_hz, btype="bandpass", fs=fs_hz)


def summed(wave: np.ndarray, is_derivative: bool) -> np.ndarray:
    """With what is not finite bridged, so that it spoils only its own windows."""
    is_finite, places = np.isfinite(wave), np.arange(len(wave))
    if not is_finite.all():
        wave = (
            np.interp(places, places[is_finite], wave[is_finite]) if is_finite.any() else 0 * places
        )
    return np.cumsum(wave, dtype=float) if is_derivative else wave.astype(float)
