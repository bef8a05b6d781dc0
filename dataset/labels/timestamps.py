"""Clocks that are kept in a file beside the video."""

from pathlib import Path

import numpy as np

from rppgkit.core.errors import RecordingError
from rppgkit.core.signals.resampling import mean_rate_hz, spread_repeats
from rppgkit.dataset.labels.clock_offset import extended

_TOLERANCE_S = 0.5
# A clock with so few different times ticks more slowly than its samples come.
_COARSE_SHARE = 0.75


def rising(times_s: np.ndarray) -> np.ndarray:
    """With repeated times spaced out. A clock that runs backwards is left to be refused.

    The first sample keeps its time. Under a coarse clock, as of whole seconds, the others follow
    at their true distance from it.
    """
    is_clock = np.isfinite(times_s).all() and np.all(np.diff(times_s) >= 0)
    if not is_clock:
        return times_s
    ticks_s, firsts = np.unique(times_s, return_index=True)
    if not 3 <= len(ticks_s) <= _COARSE_SHARE * len(times_s):
        return spread_repeats(times_s)
    # The first tick began before the first sample did, and so did one that follows a gap.
    lengths_s, counts = np.diff(ticks_s), np.diff(firsts)
    is_gap = lengths_s > max(1.5 * np.median(lengths_s), _TOLERANCE_S)
    is_whole = ~(is_gap | np.append(True, is_gap[:-1]))
    if not is_whole.any():
        return spread_repeats(times_s)
    step_s = lengths_s[is_whole].sum() / counts[is_whole].sum()
    steps_s = np.append(np.where(is_whole, lengths_s / counts, step_s), step_s)
    steps_s[:-1] = np.minimum(steps_s[:-1], np.append(step_s, (lengths_s / counts)[1:]))
    is_late = ~is_whole & ~is_gap
    starts_s = np.append(
        np.where(is_late, ticks_s[1:] - counts * steps_s[:-1], ticks_s[:-1]), ticks_s[-1]
    )
    tick = np.searchsorted(ticks_s, times_s)
    fine_s = starts_s[tick] + (np.arange(len(times_s)) - firsts[tick]) * steps_s[tick]
    return fine_s - fine_s[0] + times_s[0]


def logged_times(path: Path, log_s: np.ndarray, frames_s: np.ndarray) -> np.ndarray:
    """The log of `path` as the times of the frames, of which it must have about as many."""
    log_s = rising(log_s - log_s[:1])
    if len(log_s) < 2 or not np.all(np.diff(log_s) > 0):
        raise RecordingError(
            f"{path}: its frame times are missing or run backwards. Download it again."
        )
    if abs(len(log_s) - len(frames_s)) > _TOLERANCE_S * mean_rate_hz(log_s):
        raise RecordingError(
            f"{path}: it has {len(log_s)} times for {len(frames_s)} frames. Check that it belongs "
            "to the video and that neither is cut off."
        )
    return extended(log_s, len(frames_s))
