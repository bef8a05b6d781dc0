"""Blind source separation of the colour channels, as PCA and ICA share it."""

from collections.abc import Callable

import numpy as np

from rppgkit.core.signals.filters import band_pass, detrend
from rppgkit.unsupervised_methods.steps import ratio
from rppgkit.unsupervised_methods.traces import ColourTraces

BAND_HZ = (0.7, 2.5)

# A direction with less of the variance than this is rounding error, which whitening would blow up.
_MIN_VARIANCE_SHARE = 1e-10


def most_periodic_source(
    traces: ColourTraces, fs_hz: float, rotate: Callable[[np.ndarray], np.ndarray] | None = None
) -> np.ndarray:
    """The source with the highest share of its power in one frequency bin, band-passed.

    The sources are the principal components at unit variance, or what `rotate` makes of them.
    """
    white_RCT = whitened(traces.mean_RCT)
    sources_RCT = rotate(white_RCT) if rotate else white_RCT
    # As in rPPG-Toolbox, without the Nyquist bin, where a codec's alternating frames gather.
    power = np.abs(np.fft.rfft(sources_RCT)[..., 1 : (len(traces) + 1) // 2]) ** 2
    best_R = ratio(power.max(axis=-1), power.sum(axis=-1)).argmax(axis=-1)
    return band_pass(sources_RCT[np.arange(len(best_R)), best_R], fs_hz, BAND_HZ, order=3)


def whitened(colour_RCT: np.ndarray) -> np.ndarray:
    """The principal components of the detrended and z-scored channels, at unit variance."""
    colour_RCT = detrend(colour_RCT)
    colour_RCT = ratio(colour_RCT, colour_RCT.std(axis=-1, keepdims=True))
    variances_RC, axes_RCC = np.linalg.eigh(colour_RCT @ colour_RCT.mT / colour_RCT.shape[-1])
    is_real = variances_RC > _MIN_VARIANCE_SHARE * variances_RC[:, -1:]
    return ratio(axes_RCC.mT @ colour_RCT, np.sqrt(variances_RC * is_real)[..., None])
