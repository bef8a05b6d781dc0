"""The rate of breathing, from a sensor's wave or from what the breath does to the beats."""

import numpy as np
import scipy

BREATHING_BAND_HZ = (0.13, 0.5)
# Of a series that has a value for each beat, once it is put on an even clock.
SERIES_HZ = 4.0
# The chance that noise has a peak as strong as that which is taken for the breath.
_MOST_CHANCE = 0.002
_MOST_DISAGREEMENT_HZ = 2.5 / 60


def sensed_breaths_per_minute(breathing: np.ndarray, fs_hz: float) -> float | None:
    """From a respiration sensor's wave."""
    return breaths_per_minute([scipy.signal.detrend(breathing)], fs_hz=fs_hz)


def breaths_per_minute(
    series: list[np.ndarray], top_hz: float = np.inf, fs_hz: float = SERIES_HZ
) -> float | None:
    """The peak that stands out most, by Fisher's test. None where two clear ones disagree."""
    low_hz, high_hz = BREATHING_BAND_HZ[0], min(BREATHING_BAND_HZ[1], top_hz)
    peaks = []
    for samples in series:
        rates_hz, power = scipy.signal.periodogram(samples, fs_hz, nfft=16 * len(samples))
        in_band = (rates_hz >= low_hz) & (rates_hz <= high_hz)
        # Below the band may be slow breathing, whose harmonic or flank would be read instead.
        is_slower = (rates_hz >= 0.08) & (rates_hz < low_hz)
        n_bins, best = in_band.sum() / 16, int(np.argmax(power * in_band))
        rival = max(*power[[best - 1, best + 1]], power[is_slower].max(initial=0) / 4)
        if n_bins < 3 or power[best] <= rival:
            continue
        share = min(16 * power[best] / power[in_band].sum(), 1.0)
        if (chance := n_bins * (1 - share) ** (n_bins - 1)) <= _MOST_CHANCE:
            peaks.append((chance, float(rates_hz[best])))
    if not peaks or np.ptp([rate_hz for _, rate_hz in peaks]) > _MOST_DISAGREEMENT_HZ:
        return None
    return 60 * min(peaks)[1]
