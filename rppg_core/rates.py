"""Heart rate from a filtered pulse wave."""

from collections.abc import Callable

import numpy as np
import scipy

from rppg_core.registry import Registry
from rppg_core.spectra import periodogram

RateMethod = Callable[[np.ndarray, float, tuple[float, float]], float]
RATE_METHODS: Registry[RateMethod] = Registry("rate method")

_ROUNDING_ERROR = 1e-9


@RATE_METHODS.register("FFT")
def spectral_rate_bpm(pulse: np.ndarray, fs_hz: float, band_hz: tuple[float, float]) -> float:
    """The strongest bin of the periodogram within the band."""
    return 60 * periodogram(pulse, fs_hz).peak_hz(band_hz)


@RATE_METHODS.register("peak detection")
def peak_rate_bpm(pulse: np.ndarray, fs_hz: float, band_hz: tuple[float, float]) -> float:
    """From the mean distance between all local maxima."""
    peaks, _ = scipy.signal.find_peaks(pulse)
    return float(60 * fs_hz / np.diff(peaks).mean()) if len(peaks) > 1 else np.nan


def is_measurable(samples: np.ndarray) -> bool:
    """False for NaN, a constant or a straight line: each has a spectral peak, but no rate."""
    if len(samples) < 3 or not np.isfinite(samples).all():
        return False
    return bool(np.abs(np.diff(samples, 2)).max() > _ROUNDING_ERROR * np.abs(samples).max())
