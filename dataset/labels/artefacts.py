"""Finding what in a sensor's wave is not the heart's doing: wild samples, jolts and silence.

Each is measured against the wave's own beats, and by medians, which an artefact cannot sway.
"""

import numpy as np
import scipy

from rppgkit.core.predictions import Span

# Long enough to hold a beat at any rate.
_PIECE_S = 2.0
# A pulse grows and fades, so it is compared with that of this much time around it.
_NEARBY_S = 30.0
# About the time in which a pulse rises.
_RISE_S = 0.25
# In usual rises of the pulse: a wild sample's distance, a jolt's change, and all that silence has.
_WILD, _JOLT, _SILENT = 2.0, 3.0, 0.05
# In usual R peaks.
_SPIKE = 4.0
_ECG_BASELINE_S, _SPIKE_MARGIN_S = 0.6, 0.05


def running_median(values: np.ndarray, length: float) -> np.ndarray:
    size = 2 * int(min(length, len(values) - 1) / 2) + 1
    return scipy.ndimage.median_filter(values.astype(float), size, mode="mirror")


def marked_spans(marks: np.ndarray) -> list[Span]:
    edges = np.flatnonzero(np.diff(marks, prepend=False, append=False))
    return [(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]


def without_artefacts(
    wave: np.ndarray, fs_hz: float, is_missing: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A pulse wave with lines across its artefacts, and marks for where they were."""
    lag, piece = max(1, round(_RISE_S * fs_hz)), round(_PIECE_S * fs_hz)
    nothing = np.zeros(len(wave), bool)
    if len(wave) < 2 * piece:
        return wave, nothing
    usual = usual_peak(np.where(is_missing, 0, _changes(wave, lag)), fs_hz)
    is_wild = abs(wave - running_median(wave, max(lag, 3))) > _WILD * usual
    tamed = _bridged(wave, is_wild)
    changes = _changes(tamed, lag)
    is_jolt = _widened(changes > _JOLT * usual, lag)
    is_quiet = changes <= _SILENT * np.median(usual)
    is_silent = scipy.ndimage.binary_opening(is_quiet, np.ones(piece - lag))
    # A short stretch between two artefacts is part of the same disturbance.
    is_long = is_jolt | _widened(is_silent & ~is_missing, lag // 2)
    is_long |= scipy.ndimage.binary_closing(is_long, np.ones(piece // 2))
    is_artefact = (is_wild | is_long) & ~is_missing
    if not is_artefact.any() or (is_wild | is_long).all():
        return wave, nothing
    mended = _bridged(wave, is_wild | is_long)
    # A baseline that has jumped would outweigh the pulse in any spectrum, even as a slope.
    for start, stop in marked_spans(is_long):
        if start and stop < len(wave):
            jump = mended[stop] - mended[start - 1]
            if abs(jump) > _JOLT * usual[start]:
                mended[start:stop] = mended[start - 1]
                mended[stop:] -= jump
    return mended, is_artefact


def without_spikes(ecg: np.ndarray, fs_hz: float) -> tuple[np.ndarray, int]:
    """An ECG about zero, without what dwarfs its R peaks, and how many such spikes there were."""
    level = ecg - running_median(ecg, _ECG_BASELINE_S * fs_hz)
    is_spike = abs(level) > _SPIKE * usual_peak(abs(level), fs_hz)
    is_spike = _widened(is_spike, round(_SPIKE_MARGIN_S * fs_hz))
    return np.where(is_spike, 0, level), len(marked_spans(is_spike))


def _changes(wave: np.ndarray, lag: int) -> np.ndarray:
    """The wave's range in `lag` samples about each one. Its two ends alone may be a beat apart."""
    highest = scipy.ndimage.maximum_filter1d(wave, lag + 1)
    return highest - scipy.ndimage.minimum_filter1d(wave, lag + 1)


def usual_peak(sizes: np.ndarray, fs_hz: float) -> np.ndarray:
    """For each sample, the median of the highest values of the live pieces around it."""
    n_pieces = max(1, int(len(sizes) / (_PIECE_S * fs_hz)))
    peaks = np.array([piece.max() for piece in np.array_split(sizes, n_pieces)])
    live = np.flatnonzero(peaks > 0)
    if not live.size:
        return np.zeros(len(sizes))
    n_nearby = min(len(live), round(_NEARBY_S / _PIECE_S))
    medians = np.median(np.lib.stride_tricks.sliding_window_view(peaks[live], n_nearby), axis=1)
    middles = (live[n_nearby // 2 :][: len(medians)] + 0.5) * len(sizes) / n_pieces
    return np.interp(np.arange(len(sizes)), middles, medians)


def _widened(marks: np.ndarray, reach: int) -> np.ndarray:
    return scipy.ndimage.maximum_filter1d(marks, 2 * reach + 1)


def _bridged(wave: np.ndarray, marks: np.ndarray) -> np.ndarray:
    kept = np.flatnonzero(~marks)
    return np.interp(np.arange(len(wave)), kept, wave[kept])
