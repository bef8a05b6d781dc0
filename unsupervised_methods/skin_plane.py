"""POS without its band-pass. It registers nothing, so importing it leaves the methods' order."""

import math

import numpy as np

from rppgkit.core.signals.filters import detrend
from rppgkit.unsupervised_methods.steps import matched, overlap_add, relative
from rppgkit.unsupervised_methods.traces import ColourTraces

WINDOW_S = 1.6


def unfiltered_pos(traces: ColourTraces, fs_hz: float) -> np.ndarray:
    # rPPG-Toolbox stops one window early, so its last sample is zero before the filters.
    pulse_RT = overlap_add(traces.mean_RCT[..., :-1], math.ceil(WINDOW_S * fs_hz), 1, project)
    return detrend(np.pad(pulse_RT, ((0, 0), (0, 1))))


def project(windows_RCWL: np.ndarray) -> np.ndarray:
    red, green, blue = relative(windows_RCWL).swapaxes(0, 1)
    first, second = green - blue, green + blue - 2 * red
    # Both axes have zero mean already, since every relative channel has mean 1.
    return first + matched(first, second)
