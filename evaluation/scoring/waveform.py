"""Scores of a wave's shape in one window."""

import numpy as np
import scipy

from rppgkit.core.signals.beats import correlations
from rppgkit.core.signals.spectrogram import windows_of


def max_absolute_correlation(pulse: np.ndarray, label: np.ndarray) -> float:
    """The largest |r| over circular shifts 0 to N - 2 of the label, all at once by FFT."""
    n_samples = min(len(pulse), len(label))
    first, second = (wave[:n_samples] - wave[:n_samples].mean() for wave in (pulse, label))
    products = np.fft.irfft(np.fft.rfft(first) * np.fft.rfft(second).conj(), n_samples)
    return float(np.abs(products[:-1]).max() / (np.linalg.norm(first) * np.linalg.norm(second)))


def shape_matches(pulse: np.ndarray, label: np.ndarray) -> dict[str, float]:
    """Deshpande et al. 2023: the cosines of the two waves, of their spectra and of their power."""
    waves = np.array([wave[: min(len(pulse), len(label))] for wave in (pulse, label)])
    magnitudes = abs(np.fft.rfft(waves))
    pairs = {"smm_t": waves, "smm_f": magnitudes, "smm_p": magnitudes**2}
    return {name: float(a @ b / np.sqrt((a @ a) * (b @ b))) for name, (a, b) in pairs.items()}


def template_match_correlation(pulse: np.ndarray, period: float) -> float:
    """The mean r of each beat with the mean beat. `period` is in samples."""
    peaks = scipy.signal.find_peaks(pulse, distance=max(1, 0.6 * period))[0]
    if len(peaks) < 3:
        return np.nan
    length = round(np.median(np.diff(peaks)))
    starts = peaks - length // 2
    beats_NL = windows_of(pulse, starts[(starts >= 0) & (starts + length <= len(pulse))], length)
    if len(beats_NL) < 2:
        return np.nan
    return float(correlations(beats_NL, beats_NL.mean(axis=0)).mean())
