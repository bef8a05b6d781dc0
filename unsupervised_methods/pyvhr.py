"""Methods as pyVHR runs them: on each window alone, between filters of that window.

Axes: R regions, C channels, L time in a window.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np
import scipy

from rppgkit.core.errors import RecordingError
from rppgkit.core.predictions import Colours, Span
from rppgkit.core.signals.filter_chain import WINDOW_FILTERS, Step, parse_chain
from rppgkit.core.signals.spectrogram import tapered
from rppgkit.unsupervised_methods.jade import jade
from rppgkit.unsupervised_methods.registry import METHODS
from rppgkit.unsupervised_methods.separation import whitened
from rppgkit.unsupervised_methods.skin_plane import WINDOW_S, project
from rppgkit.unsupervised_methods.steps import matched, overlap_add, ratio
from rppgkit.unsupervised_methods.traces import ColourTraces

_BAND_PASS = ("butterworth",)
# Before and after each method, in the files behind pyVHR's tables. Others get a band-pass after.
_PUBLISHED_FILTERS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    **dict.fromkeys(("GREEN", "CHROM", "LGI", "ICA"), (_BAND_PASS, _BAND_PASS)),
    "PCA": (_BAND_PASS, ()),
    "POS": ((), ()),
}
# These get the colours as the filters left them. The rest get the means back, to divide by.
_WITHOUT_MEANS = ("LGI",)
# These never look at the pixels' second moments, so a run need not keep those.
_BY_MEANS = (*_PUBLISHED_FILTERS, "PBV", "OMIT", "FastICA")
_BAND_HZ, _POINTS = (0.65, 4.0), 1024


def runs_by_window(method: str) -> bool:
    """A method that weighs its regions against each other needs more than a window to do so."""
    return method in METHODS and not METHODS[method].pools_regions


def colours_for(
    method: str,
    traces: ColourTraces,
    filters: Sequence[Iterable[Step]] | None,
    levels: Sequence[float],
) -> Colours | None:
    """What `run_window` needs. Without `filters` before and after, it has the published ones."""
    if not runs_by_window(method):
        return None
    before, after = _PUBLISHED_FILTERS.get(method, ((), _BAND_PASS))
    if filters is not None:
        before, after = (tuple(map(str, steps)) for steps in filters)
    moments = None if method in _BY_MEANS else traces.moment_TRCC
    return Colours(traces.mean_TRC, moments, method, before, after, levels)


def run_window(colours: Colours, span: Span, fs_hz: float) -> np.ndarray:
    """The wave of each region, less those that are flat, not finite or outside the levels."""
    assert colours.mean_TRC is not None
    # In the precision that a run stores, so that it scores the same when it is read again.
    colour_LRC = colours.mean_TRC[slice(*span)].astype(np.float32).astype(float)
    is_kept_R = np.isfinite(colour_LRC).all(axis=(0, 2)) & np.ptp(colour_LRC, axis=0).any(axis=-1)
    if colours.levels:
        low, high = colours.levels
        is_kept_R &= ((colour_LRC.max(axis=-1) >= low) & (colour_LRC.min(axis=-1) <= high)).all(0)
    nothing = np.empty((0, len(colour_LRC)))
    if not is_kept_R.any():
        return nothing

    def filtered(array: np.ndarray) -> np.ndarray:
        changes = _filtered(colours.pre_filters, np.moveaxis(array, 0, -1).copy(), fs_hz)
        changes = np.moveaxis(changes, -1, 0)
        if colours.method in _WITHOUT_MEANS:
            return changes
        return changes - changes.mean(axis=0) + array.mean(axis=0)

    moments = None if colours.moment_TRCC is None else colours.moment_TRCC[slice(*span), is_kept_R]
    traces = ColourTraces(colour_LRC[:, is_kept_R], moments).mapped(filtered)
    try:
        waves_RL = _OWN_FORMS.get(colours.method, METHODS[colours.method])(traces, fs_hz)
    except RecordingError:  # the window is grey, though the recording is not
        return nothing
    waves_RL = waves_RL[np.isfinite(waves_RL).all(axis=1) & (np.ptp(waves_RL, axis=1) > 0)]
    return _filtered(colours.post_filters, waves_RL, fs_hz) if len(waves_RL) else nothing


def _filtered(filters: Iterable[str], samples: np.ndarray, fs_hz: float) -> np.ndarray:
    for step in parse_chain(filters):
        samples = step(samples, fs_hz, WINDOW_FILTERS.get(step.name))
    return samples


def _chrom(traces: ColourTraces, fs_hz: float) -> np.ndarray:
    """With one weight for the whole window, and channels that are not divided by their means."""
    red, green, blue = traces.mean_RCT.swapaxes(0, 1)
    x, y = 3 * red - 2 * green, 1.5 * red + green - 1.5 * blue
    return x - matched(x, y)


def _pos(traces: ColourTraces, fs_hz: float) -> np.ndarray:
    """With no filter of its own. The first part starts at the second frame."""
    pulse_RL = overlap_add(traces.mean_RCT[..., 1:], int(WINDOW_S * fs_hz), 1, project)
    return np.pad(pulse_RL, ((0, 0), (1, 0)))


def _clearest_source(
    rotate: Callable[[np.ndarray], np.ndarray] | None, traces: ColourTraces, fs_hz: float
) -> np.ndarray:
    """The one whose highest peak in the band has the largest share of its power."""
    sources_RCL = whitened(traces.mean_RCT)
    sources_RCL = rotate(sources_RCL) if rotate else sources_RCL
    n_points = max(_POINTS, len(traces))
    power_RCF = abs(scipy.fft.rfft(tapered(sources_RCL), n_points)) ** 2
    band = slice(*np.searchsorted(np.fft.rfftfreq(n_points, 1 / fs_hz), _BAND_HZ))
    best_R = ratio(power_RCF[..., band].max(axis=-1), power_RCF.sum(axis=-1)).argmax(axis=-1)
    return sources_RCL[np.arange(len(best_R)), best_R]


_OWN_FORMS: dict[str, Callable[[ColourTraces, float], np.ndarray]] = {
    "CHROM": _chrom,
    "POS": _pos,
    "ICA": partial(_clearest_source, jade),
    "PCA": partial(_clearest_source, None),
}
