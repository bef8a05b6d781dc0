"""POS: Wang, den Brinker, Stuijk and de Haan, IEEE Trans. Biomedical Engineering 2017."""

import math

import numpy as np

from rppgkit.core.signals.filters import band_pass, detrend
from rppgkit.unsupervised_methods.registry import method
from rppgkit.unsupervised_methods.steps import matched, overlap_add, relative
from rppgkit.unsupervised_methods.traces import ColourTraces

WINDOW_S = 1.6
BAND_HZ = (0.75, 3.0)


@method("POS", sign=-1)
def pos(traces: ColourTraces, fs_hz: float) -> np.ndarray:
    """Projects onto the plane orthogonal to the skin tone."""
    return band_pass(unfiltered_pos(traces, fs_hz), fs_hz, BAND_HZ, order=1)


def unfiltered_pos(traces: ColourTraces, fs_hz: float) -> np.ndarray:
    # rPPG-Toolbox stops one window early, so its last sample is zero before the filters.
    pulse_RT = overlap_add(traces.mean_RCT[..., :-1], math.ceil(WINDOW_S * fs_hz), 1, _project)
    return detrend(np.pad(pulse_RT, ((0, 0), (0, 1))))


def _project(windows_RCWL: np.ndarray) -> np.ndarray:
    red, green, blue = relative(windows_RCWL).swapaxes(0, 1)
    first, second = green - blue, green + blue - 2 * red
    # Both axes have zero mean already, since every relative channel has mean 1.
    return first + matched(first, second)
