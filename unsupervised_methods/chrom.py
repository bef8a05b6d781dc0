"""CHROM: de Haan and Jeanne, IEEE Trans. Biomedical Engineering 2013."""

import math

import numpy as np

from rppgkit.core.signals.filters import band_pass
from rppgkit.unsupervised_methods.registry import method
from rppgkit.unsupervised_methods.steps import matched, overlap_add, relative
from rppgkit.unsupervised_methods.traces import ColourTraces

WINDOW_S = 1.6
BAND_HZ = (0.7, 2.5)


@method("CHROM")
def chrom(traces: ColourTraces, fs_hz: float) -> np.ndarray:
    """Weighs two chrominance signals so that specular reflection cancels."""
    hop = math.ceil(math.ceil(WINDOW_S * fs_hz) / 2)

    def combine(windows_RCWL: np.ndarray) -> np.ndarray:
        red, green, blue = relative(windows_RCWL).swapaxes(0, 1)
        chrominance = np.stack([3 * red - 2 * green, 1.5 * red + green - 1.5 * blue])
        x, y = band_pass(chrominance, fs_hz, BAND_HZ, order=3)
        return (x - matched(x, y)) * np.hanning(2 * hop)

    return overlap_add(traces.mean_RCT, 2 * hop, hop, combine)
