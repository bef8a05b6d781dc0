"""ICA: Poh, McDuff and Picard, Optics Express 2010."""

import warnings

import numpy as np

from rppgkit.unsupervised_methods.jade import jade
from rppgkit.unsupervised_methods.registry import method
from rppgkit.unsupervised_methods.separation import most_periodic_source
from rppgkit.unsupervised_methods.traces import ColourTraces


@method("ICA", sign=0)
def ica(traces: ColourTraces, fs_hz: float) -> np.ndarray:
    """The most periodic independent component, separated by JADE."""
    return most_periodic_source(traces, fs_hz, jade)


@method("FastICA", sign=0)
def fast_ica(traces: ColourTraces, fs_hz: float) -> np.ndarray:
    """The most periodic independent component, separated by FastICA."""
    return most_periodic_source(traces, fs_hz, _fast_ica)


def _fast_ica(white_RCT: np.ndarray) -> np.ndarray:
    from sklearn.decomposition import FastICA
    from sklearn.exceptions import ConvergenceWarning

    sources_RCT = np.zeros_like(white_RCT)
    with warnings.catch_warnings():
        # Two channels of Gaussian noise have no best rotation, so the search need not settle.
        warnings.simplefilter("ignore", ConvergenceWarning)
        for white_CT, sources_CT in zip(white_RCT, sources_RCT, strict=True):
            varying = white_CT[white_CT.any(axis=-1)]
            if len(varying):
                separation = FastICA(whiten=False, w_init=np.eye(len(varying)))
                sources_CT[: len(varying)] = separation.fit_transform(varying.T).T
    return sources_RCT
