"""Intervals that a premature, missed or false beat has spoilt.

Lipponen and Tarvainen, "A robust algorithm for heart rate variability time series artefact
correction using novel beat classification", J. Medical Engineering & Technology 2019.
"""

import numpy as np
import scipy

# The paper's constants.
_ALPHA, _C1, _C2 = 5.2, 0.13, 0.17
_THRESHOLD_BEATS, _MEDIAN_BEATS, _FAR_FROM_MEDIAN = 91, 11, 3.0
# Ours. Steady breathing makes all changes about as large, so their quartiles almost meet, and the
# paper's threshold would fall among them. It is at least so many medians, and this much of a beat.
_LEAST_MEDIANS, _LEAST_SHARE = 2.5, 0.1


def is_artefact(intervals_s: np.ndarray) -> np.ndarray:
    """Marks the intervals that the paper calls ectopic, long or short, of which missed and extra
    beats are cases."""
    if len(intervals_s) < 3:
        return np.zeros(len(intervals_s), bool)
    usual_s = scipy.ndimage.median_filter(intervals_s, _MEDIAN_BEATS, mode="mirror")
    offsets_s = intervals_s - usual_s
    offsets = _in_thresholds(np.where(offsets_s < 0, 2 * offsets_s, offsets_s), usual_s)
    changes = _in_thresholds(np.diff(intervals_s, prepend=intervals_s[0]), usual_s)
    # The neighbouring changes, each positive where it goes against this one.
    padded, sizes = np.pad(changes, (1, 2)), abs(changes)
    before, after, next_after = (
        -np.sign(changes) * padded[start:][: len(changes)] for start in (0, 2, 3)
    )
    is_ectopic = (sizes > 1) & (np.minimum(before, after) > _C1 * sizes + _C2)
    # An ectopic beat lies between the two intervals whose difference gave it away.
    marks = is_ectopic | np.append(is_ectopic[1:], False)
    is_long_or_short = (sizes > 1) & (np.maximum(after, next_after) > 1)
    is_long_or_short &= ~np.append(False, marks[:-1])
    # Where only the second change comes back, the interval between is as wrong.
    is_second = np.append(False, (is_long_or_short & (next_after > after))[:-1])
    return marks | is_long_or_short | is_second | (abs(offsets) > _FAR_FROM_MEDIAN)


def _in_thresholds(values_s: np.ndarray, usual_s: np.ndarray) -> np.ndarray:
    span = min(_THRESHOLD_BEATS, len(values_s))
    low, median, high = (
        scipy.ndimage.percentile_filter(abs(values_s), percent, span, mode="reflect")
        for percent in (25, 50, 75)
    )
    least_s = np.maximum(_LEAST_MEDIANS * median, _LEAST_SHARE * usual_s)
    return values_s / np.maximum(_ALPHA * (high - low) / 2, least_s)
