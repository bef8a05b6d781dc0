"""Beats by their upstrokes alone, with no rate to say where they are due, and their regularity."""

import numpy as np
import scipy

from rppgkit.core.signals.beats import Beats, correlations
from rppgkit.core.signals.filters import padded_band_pass
from rppgkit.core.signals.spectrogram import windows_of

SHAPE_BAND_HZ = (0.3, 5.0)
# An upstroke is at least this steep, against the steepest within so many seconds.
_LEAST_STEEP, _AROUND_S = 0.25, 4.0
_SHORTEST_INTERVAL_S = 0.2
# A weaker rise this soon after a beat is its dicrotic wave.
_DICROTIC_S, _DICROTIC_STEEP = 0.39, 0.8
_LATE_DICROTIC_S, _LATE_DICROTIC_STEEP = 0.48, 0.4
# A pulse rises faster than it falls, and noise does not. This is the skewness of the slope.
LEAST_SKEW = 0.6
# Beats closer than this leave less time to fall. They need less skew, and more likeness.
_FAST_S, _LEAST_FAST_SKEW, _LEAST_FAST_LIKENESS = 0.85, 0.25, 0.94
_BEFORE_S, _AFTER_S = 0.17, 0.23
_LEAST_LIKENESS, _LEAST_BEATS, _MOST_STEEP = 0.85, 5, 1.8
# A rhythm is irregular if this share of its intervals differ so much from the one before.
_MOST_ABRUPT, _ABRUPT_CHANGE = 0.5, 0.14
# Breathing moves the intervals smoothly, or in one tone that takes over three beats.
_SMOOTH_CORRELATION, _TONE_SHARE, _BREATHS_PER_BEAT = 0.45, 0.8, np.arange(0.05, 0.3, 0.005)


def skewness(slopes: np.ndarray) -> float:
    return float(np.mean(slopes**3) / max(slopes.std() ** 3, 1e-300))


def upstrokes(slopes: np.ndarray, fs_hz: float) -> np.ndarray:
    """The samples at which beats rise most steeply, in the slope of an upright wave."""
    steepest = scipy.ndimage.maximum_filter1d(slopes, round(_AROUND_S * fs_hz))
    least = _LEAST_STEEP * np.minimum(steepest, np.median(steepest))
    distance = max(1, round(_SHORTEST_INTERVAL_S * fs_hz))
    places = scipy.signal.find_peaks(slopes, least, distance=distance, prominence=least)[0]
    gaps_s, ratios = np.diff(places) / fs_hz, slopes[places[1:]] / slopes[places[:-1]]
    is_soon = gaps_s < _DICROTIC_S
    # Rises that come soon and are mostly as steep as their neighbours are a fast pulse's.
    if (
        is_soon.sum() > len(places) / 2
        and np.median(np.minimum(ratios, 1 / ratios)) > _DICROTIC_STEEP
    ):
        return places
    is_dicrotic = is_soon & (ratios < _DICROTIC_STEEP)
    is_dicrotic |= (gaps_s < _LATE_DICROTIC_S) & (ratios < _LATE_DICROTIC_STEEP)
    return np.delete(places, np.flatnonzero(is_dicrotic) + 1)


def shape_slopes(wave: np.ndarray, fs_hz: float) -> np.ndarray:
    return np.gradient(padded_band_pass(wave - wave[0], fs_hz, SHAPE_BAND_HZ, order=2))


def distinct_beats(slopes: np.ndarray, fs_hz: float) -> Beats | None:
    """None unless the upstrokes are so sharp and so alike that noise made and hid none."""
    skew = skewness(slopes)
    if abs(skew) < _LEAST_FAST_SKEW:
        return None
    sign = 1 if skew > 0 else -1
    slopes, before, after = sign * slopes, round(_BEFORE_S * fs_hz), round(_AFTER_S * fs_hz)
    places = upstrokes(slopes, fs_hz)
    # The first rise may be the dicrotic wave of a beat before the start.
    places = places[(places >= _DICROTIC_S * fs_hz) & (places < len(slopes) - after)]
    if len(places) < _LEAST_BEATS:
        return None
    pieces_NL = windows_of(slopes, places - before, before + after + 1)
    likeness = correlations(pieces_NL, pieces_NL.mean(axis=0))
    if abs(skew) < LEAST_SKEW * min(1, np.diff(places).mean() / fs_hz / _FAST_S) ** 2:
        return None
    least = _LEAST_LIKENESS if abs(skew) >= LEAST_SKEW else _LEAST_FAST_LIKENESS
    if np.quantile(likeness, 0.1) < least:
        return None
    # Jolts are as sharp, but go both ways and come in all sizes.
    if max(slopes.max() / _MOST_STEEP, -slopes.min()) > np.quantile(slopes[places], 0.75):
        return None
    early, at, late = (slopes[places + step] for step in (-1, 0, 1))
    exact = places + (late - early) / (4 * at - 2 * early - 2 * late).clip(1e-300)
    return Beats(exact / fs_hz, at / np.median(at), likeness, sign=sign)


def is_irregular(intervals_s: np.ndarray) -> bool:
    """Whether the intervals jump from beat to beat, as no breathing makes them."""
    is_abrupt = abs(np.diff(intervals_s)) > _ABRUPT_CHANGE * intervals_s.mean()
    if is_abrupt.mean() < _MOST_ABRUPT:
        return False
    offsets_s = intervals_s - intervals_s.mean()
    power = offsets_s @ offsets_s
    if offsets_s[1:] @ offsets_s[:-1] >= _SMOOTH_CORRELATION * power:
        return False
    # The breath keeps time by the clock, and a pattern of beats by their number: try both.
    clocks = (np.arange(len(offsets_s)), np.cumsum(intervals_s) / intervals_s.mean())
    tones = np.exp(2j * np.pi * _BREATHS_PER_BEAT[:, None, None] * clocks) @ offsets_s
    return bool(2 * np.max(abs(tones) ** 2) / len(offsets_s) < _TONE_SHARE * power)
