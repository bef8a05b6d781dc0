"""The times of beats, from a list of the intervals between them."""

import numpy as np
import scipy

# Outside of this, a monitor is showing its code for a fault.
POSSIBLE_BPM = (25.0, 250.0)
POSSIBLE_INTERVAL_S = (60 / POSSIBLE_BPM[1], 60 / POSSIBLE_BPM[0])
# Stamps that never fall further behind the intervals than this are the beats' own times.
_EXACT_S = 0.05
# A phone stamps beats as they arrive, some at a time. Only a lasting delay is a loss of beats.
_LASTING_BEATS, _LOST_S = 15, 1.5


def interval_unit_s(values: np.ndarray) -> float | None:
    """Seconds or milliseconds, whichever gives the beats of a heart."""
    usual = np.median(values[values > 0]) if np.any(values > 0) else 0
    low_s, high_s = POSSIBLE_INTERVAL_S
    return next((unit_s for unit_s in (1.0, 1e-3) if low_s <= usual * unit_s <= high_s), None)


def beat_times_s(intervals_s: np.ndarray, stamps_s: np.ndarray | None) -> np.ndarray:
    """When each interval ends. Without stamps, the first begins at 0."""
    summed_s = np.cumsum(intervals_s)
    if stamps_s is None:
        return summed_s
    delays_s = stamps_s - summed_s
    if np.all(np.diff(delays_s) > -_EXACT_S):
        return stamps_s
    # Stamps may mark the beat that begins an interval, and not the one that ends it.
    if np.all(np.diff(delays_s + intervals_s) > -_EXACT_S):
        return stamps_s + intervals_s
    lasting_s = scipy.ndimage.median_filter(delays_s, _LASTING_BEATS, mode="mirror")
    lost_s = np.zeros(len(delays_s))
    for at in range(1, len(delays_s)):
        later_s = lasting_s[at] - lasting_s[0]
        lost_s[at] = later_s if later_s - lost_s[at - 1] > _LOST_S else lost_s[at - 1]
    return summed_s + delays_s[0] + lost_s
