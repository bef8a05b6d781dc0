"""How far one wave lags behind another."""

import numpy as np
import scipy

LONGEST_LAG_S = 3.0
# A pulse repeats, so other lags fit almost as well. Within this, the plainest is taken.
_NEAR_TIE = 0.03


def best_lag(wave: np.ndarray, later: np.ndarray, fs_hz: float) -> tuple[float, float]:
    """The seconds by which `later` lags, and Pearson's r there, below 0 if it is upside down."""
    n_samples = min(len(wave), len(later))
    reach = min(round(LONGEST_LAG_S * fs_hz), n_samples // 4)
    lags = np.arange(-reach, reach + 1)
    middle = wave[reach : n_samples - reach]
    shifted = np.lib.stride_tricks.sliding_window_view(later[:n_samples], len(middle))
    if not (np.ptp(middle) and np.ptp(shifted, axis=1).all()):
        return 0.0, 0.0
    r = scipy.stats.pearsonr(shifted, middle, axis=1).statistic
    signed = r if r.max() >= -r.min() - _NEAR_TIE else -r
    peaks = [signed.argmax(), *scipy.signal.find_peaks(signed, signed.max() - _NEAR_TIE)[0]]
    best = min(peaks, key=lambda index: abs(lags[index]))
    return float(lags[best] / fs_hz), float(r[best])
