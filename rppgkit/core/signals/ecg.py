"""Telling an ECG from a pulse wave. Read as one, it gives a rate that is wrong and looks fine."""

import numpy as np
import scipy

_PIECE_S = 2.0
# R peaks are far narrower than the crests of any pulse wave.
_SPIKY_KURTOSIS = 4.0
# A faster wave is a sensor's, and no camera's, whose noise may be spiky too.
SENSOR_HZ = 65.0
ECG_REMEDY = (
    "looks like an ECG, whose spectrum does not give its rate. Give a PPG waveform, or name the "
    "file as a label in a manifest, where an ECG's beats are counted."
)


def looks_like_ecg(values: np.ndarray, fs_hz: float) -> bool:
    pieces = np.array_split(values, max(1, round(len(values) / (_PIECE_S * fs_hz))))
    level = [scipy.signal.detrend(piece) for piece in pieces if len(piece) and np.ptp(piece)]
    return bool(level and np.median([*map(scipy.stats.kurtosis, level)]) > _SPIKY_KURTOSIS)
