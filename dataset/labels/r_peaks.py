"""The beats of an ECG: SleepECG's, checked against the height of the QRS complexes."""

import numpy as np
import scipy

from rppgkit.core.errors import RecordingError
from rppgkit.core.extras import import_extra
from rppgkit.core.signals.filters import band_pass
from rppgkit.core.signals.resampling import Resampler, even_clock, mean_rate_hz
from rppgkit.dataset.labels.artefacts import usual_peak, without_spikes

_ECG_HZ = 500.0
_SLOWEST_ECG_HZ = 50.0
_QRS_BAND_HZ, _QRS_S = (8.0, 30.0), 0.1
# Against the usual QRS complex: a lower one is none, and a higher one is not to be passed over.
_LEAST_HEIGHT, _SURE_HEIGHT = 0.1, 0.7
_MOSTLY_LOW = 0.4
# In noise, the detector fires about as fast as it can, or else unevenly: by this share of a beat.
_NOISE_INTERVAL_S, _MOST_UNEVEN = 0.28, 0.15


def r_peaks_s(name: str, times_s: np.ndarray, ecg: np.ndarray) -> tuple[np.ndarray, int]:
    """With the number of spikes that were taken out first, since they would deafen the detector."""
    if (rate_hz := mean_rate_hz(times_s)) < _SLOWEST_ECG_HZ:
        raise RecordingError(
            f"{name}: an ECG of {rate_hz:.3g} samples a second does not show its R peaks. "
            f"Give one of {_SLOWEST_ECG_HZ:g} or more."
        )
    sleepecg = import_extra("sleepecg", "ecg", "Finding the beats of an ECG")
    clock_s = even_clock(times_s[0], times_s[-1], _ECG_HZ)
    level, n_spikes = without_spikes(Resampler.between(times_s, clock_s).apply(ecg), _ECG_HZ)
    try:
        peaks_s = clock_s[_checked(sleepecg.detect_heartbeats(level, _ECG_HZ), level)]
    except ValueError:  # flat, or too short for the filters
        peaks_s = np.empty(0)
    if not _is_regular(np.diff(peaks_s)):
        raise RecordingError(
            f"{name}: no regular beats are found in the ECG. Check the column and the leads, or "
            "leave the recording out."
        )
    return peaks_s, n_spikes


def _checked(peaks: np.ndarray, ecg: np.ndarray) -> np.ndarray:
    """In a long interval the detector settles for a ripple, and then misses the beat behind it."""
    if not len(peaks):
        return peaks
    width, apart = round(_QRS_S * _ECG_HZ), _NOISE_INTERVAL_S * _ECG_HZ
    heights = scipy.ndimage.maximum_filter1d(abs(ecg), width)[peaks]
    shares = heights / usual_peak(abs(ecg), _ECG_HZ)[peaks]
    # Where most of what it found is low, that is noise and no weak beat.
    peaks = peaks[shares >= (_LEAST_HEIGHT if np.median(shares) > _MOSTLY_LOW else _MOSTLY_LOW)]
    if not len(peaks) or np.median(heights) < 2 * np.median(abs(ecg)):  # a loose lead hums
        return peaks[:0]
    # A T wave may be as high as an R peak, but is not as sharp.
    sharp = abs(band_pass(ecg, _ECG_HZ, _QRS_BAND_HZ, 2))
    usual = np.percentile(scipy.ndimage.maximum_filter1d(sharp, width)[peaks], 75)
    sure = scipy.signal.find_peaks(sharp, _SURE_HEIGHT * usual, distance=apart)[0]
    missed = sure[~_is_near(sure, peaks, width)]
    return np.union1d(peaks[~_is_near(peaks, missed, apart)], missed)


def _is_near(places: np.ndarray, others: np.ndarray, reach: float) -> np.ndarray:
    return np.searchsorted(others, places - reach) < np.searchsorted(others, places + reach)


def _is_regular(intervals_s: np.ndarray) -> bool:
    if len(intervals_s) < 3 or np.median(intervals_s) < _NOISE_INTERVAL_S:
        return False
    logs = np.log(intervals_s)
    from_last, from_last_but_one = (np.median(abs(logs[n:] - logs[:-n])) for n in (1, 2))
    # Where every second beat is early, an interval is much like the last but one.
    return bool(from_last <= _MOST_UNEVEN or from_last_but_one <= _MOST_UNEVEN / 3)
