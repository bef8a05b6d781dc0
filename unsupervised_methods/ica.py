"""ICA: Poh, McDuff and Picard, Optics Express 2010."""

import warnings
from collections.abc import Callable

import numpy as np

from rppg_core.filters import band_pass, detrend
from unsupervised_methods.jade import jade
from unsupervised_methods.registry import method
from unsupervised_methods.steps import most_periodic, ratio
from unsupervised_methods.traces import ColourTraces

BAND_HZ = (0.7, 2.5)

# A direction with less of the variance than this is rounding error, which whitening would blow up.
_MIN_VARIANCE_SHARE = 1e-10


@method("ICA")
def ica(traces: ColourTraces, fs_hz: float) -> np.ndarray:
    """The most periodic independent component, separated by JADE."""
    return _best_source(traces, fs_hz, jade)


@method("FastICA")
def fast_ica(traces: ColourTraces, fs_hz: float) -> np.ndarray:
    """The most periodic independent component, separated by FastICA."""
    return _best_source(traces, fs_hz, _fast_ica)


def _best_source(
    traces: ColourTraces, fs_hz: float, separate: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    colour_RCT = detrend(traces.mean_RCT)
    colour_RCT = ratio(colour_RCT, colour_RCT.std(axis=-1, keepdims=True))
    variances_RC, axes_RCC = np.linalg.eigh(colour_RCT @ colour_RCT.mT / len(traces))
    is_real = variances_RC > _MIN_VARIANCE_SHARE * variances_RC[:, -1:]
    white_RCT = ratio(axes_RCC.mT @ colour_RCT, np.sqrt(variances_RC * is_real)[..., None])
    return band_pass(most_periodic(separate(white_RCT)), fs_hz, BAND_HZ, order=3)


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
