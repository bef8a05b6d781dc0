"""PCA: Lewandowska, Rumiński, Kocejko and Nowak, FedCSIS 2011."""

import numpy as np

from rppgkit.unsupervised_methods.registry import method
from rppgkit.unsupervised_methods.separation import most_periodic_source
from rppgkit.unsupervised_methods.traces import ColourTraces


@method("PCA", sign=0)
def pca(traces: ColourTraces, fs_hz: float) -> np.ndarray:
    """The most periodic principal component."""
    return most_periodic_source(traces, fs_hz)
