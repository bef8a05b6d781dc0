"""Clocks that are kept in a file beside the video."""

from pathlib import Path

import numpy as np

from rppgkit.core.errors import RecordingError
from rppgkit.core.signals.resampling import mean_rate_hz, spread_repeats
from rppgkit.dataset.labels.clock_offset import extended

_TOLERANCE_S = 0.5


def rising(times_s: np.ndarray) -> np.ndarray:
    """With repeated times spaced out. A clock that runs backwards is left to be refused."""
    is_clock = np.isfinite(times_s).all() and np.all(np.diff(times_s) >= 0)
    return spread_repeats(times_s) if is_clock else times_s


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
