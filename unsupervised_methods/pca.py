"""PCA: Lewandowska, Rumiński, Kocejko and Nowak, FedCSIS 2011."""

import numpy as np

from rppg_core.filters import band_pass, detrend
from unsupervised_methods.registry import method
from unsupervised_methods.steps import most_periodic, relative
from unsupervised_methods.traces import ColourTraces

BAND_HZ = (0.6, 3.3)


@method("PCA")
def pca(traces: ColourTraces, fs_hz: float) -> np.ndarray:
    """The most periodic principal component of the band-passed colours."""
    colour_RCT = band_pass(detrend(relative(traces.mean_RCT)), fs_hz, BAND_HZ, order=2)
    _, axes_RCC = np.linalg.eigh(colour_RCT @ colour_RCT.mT)
    return most_periodic(axes_RCC.mT @ colour_RCT)
