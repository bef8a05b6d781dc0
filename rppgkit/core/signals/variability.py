"""What the beats say beyond their rate. A figure is given only where they can bear it."""

from dataclasses import dataclass, fields

import numpy as np
import scipy

from rppgkit.core.signals.artefacts import is_artefact
from rppgkit.core.signals.beats import Beats
from rppgkit.core.signals.upstrokes import is_irregular

SHORTEST_S, SHORTEST_FOR_LF_S = 30.0, 120.0
BREATHING_BAND_HZ = (0.13, 0.5)
_LF_HZ, _HF_HZ = (0.04, 0.15), (0.15, 0.4)
# An interval counts if both its beats look like the others, and it is no artefact. Many artefacts
# raise the thresholds that find them, so it must also be near those around it.
_LEAST_LIKENESS, _MOST_DEVIATION, _NEIGHBOURS = 0.6, 0.4, 9
# The shares of beats that must look alike, and of intervals that must count.
_LEAST_ALIKE, _LEAST_NORMAL = 0.9, 0.75
# The most that noise may scatter the beats, and the most that it may add to the RMSSD.
_MOST_JITTER_MS, _MOST_INFLATION_MS = 20.0, 7.0
_MOST_MEDIANS = 4.5  # three standard deviations
_SERIES_HZ = 4.0
# The chance that noise has a peak as strong as that which is taken for the breath.
_MOST_CHANCE = 0.002
_MOST_DISAGREEMENT_HZ = 2.5 / 60


@dataclass(frozen=True)
class Variability:
    """None is a figure that the recording is too short or too noisy for."""

    sdnn_ms: float | None = None
    rmssd_ms: float | None = None
    pnn50_percent: float | None = None
    lf_hf: float | None = None
    breaths_per_minute: float | None = None


MEASURES = tuple(entry.name for entry in fields(Variability))


def is_normal(beats: Beats) -> np.ndarray:
    """Marks the intervals that no missed, false or premature beat has spoilt."""
    intervals_s = np.diff(beats.times_s)
    usual_s = scipy.ndimage.median_filter(intervals_s, _NEIGHBOURS, mode="mirror")
    is_like = beats.likeness >= _LEAST_LIKENESS
    is_near = abs(intervals_s / usual_s - 1) <= _MOST_DEVIATION
    return is_like[1:] & is_like[:-1] & is_near & ~is_artefact(intervals_s)


def variability(beats: Beats, duration_s: float, is_contact: bool = False) -> Variability:
    """A contact sensor's beats are not checked for noise: their heights vary for other reasons."""
    duration_s += 0.5  # a video of 30 s has its last frame before 30 s
    if duration_s < SHORTEST_S or len(beats.times_s) < _NEIGHBOURS:
        return Variability()
    if is_irregular(np.diff(beats.times_s)):  # it has no normal beats to measure between
        return Variability()
    normal = is_normal(beats)
    if normal.mean() < _LEAST_NORMAL or np.mean(beats.likeness >= _LEAST_LIKENESS) < _LEAST_ALIKE:
        return Variability()
    intervals_ms, is_pair = 1000 * np.diff(beats.times_s), normal[1:] & normal[:-1]
    ends_s = beats.times_s[1:][normal]
    rhythm, heights = (_series(ends_s, a[normal]) for a in (intervals_ms, beats.heights[1:]))
    # The noise shows in the heights: in their spectrum's median, which the breath does not reach.
    # One odd beat, as where a method fades in or out, would raise it all.
    swings = scipy.signal.detrend(beats.heights[1:][normal])
    most = _MOST_MEDIANS * np.median(abs(swings))
    spectrum = np.abs(np.fft.rfft(swings.clip(-most, most))) ** 2
    jitter_ms = 1000 * beats.slip_s * np.sqrt(np.median(spectrum) / np.log(2) / normal.sum())
    if jitter_ms > _MOST_JITTER_MS and not is_contact:
        return Variability()
    breaths = _breaths_per_minute([rhythm, heights], top_hz=500 / intervals_ms.mean())
    changes_ms = np.diff(intervals_ms)[is_pair]
    rmssd_ms = float(np.sqrt(np.mean(changes_ms**2)))
    # A change of interval takes three beats' errors, the middle one twice.
    inflation_ms = rmssd_ms - np.sqrt(max(rmssd_ms**2 - 6 * jitter_ms**2, 0))
    if inflation_ms > _MOST_INFLATION_MS and not is_contact:
        return Variability(breaths_per_minute=breaths)
    return Variability(
        sdnn_ms=float(intervals_ms[normal].std(ddof=1)),
        rmssd_ms=rmssd_ms,
        pnn50_percent=float(100 * np.mean(abs(changes_ms) > 50)),
        lf_hf=_lf_hf(rhythm) if duration_s >= SHORTEST_FOR_LF_S else None,
        breaths_per_minute=breaths,
    )


def sensed_breaths_per_minute(breathing: np.ndarray, fs_hz: float) -> float | None:
    """From a respiration sensor's wave."""
    return _breaths_per_minute([scipy.signal.detrend(breathing)], fs_hz=fs_hz)


def _series(times_s: np.ndarray, values: np.ndarray) -> np.ndarray:
    clock_s = np.arange(times_s[0], times_s[-1], 1 / _SERIES_HZ)
    return scipy.signal.detrend(scipy.interpolate.CubicSpline(times_s, values)(clock_s))


def _lf_hf(rhythm: np.ndarray) -> float | None:
    length = min(len(rhythm), round(64 * _SERIES_HZ))
    rates_hz, power = scipy.signal.welch(rhythm, _SERIES_HZ, nperseg=length, nfft=4 * length)
    low, high = (power[(rates_hz >= a) & (rates_hz < b)].sum() for a, b in (_LF_HZ, _HF_HZ))
    return float(low / high) if high > 0 else None


def _breaths_per_minute(
    series: list[np.ndarray], top_hz: float = np.inf, fs_hz: float = _SERIES_HZ
) -> float | None:
    """The peak that stands out most, by Fisher's test. None where two clear ones disagree."""
    low_hz, high_hz = BREATHING_BAND_HZ[0], min(BREATHING_BAND_HZ[1], top_hz)
    peaks = []
    for samples in series:
        rates_hz, power = scipy.signal.periodogram(samples, fs_hz, nfft=16 * len(samples))
        in_band = (rates_hz >= low_hz) & (rates_hz <= high_hz)
        # Below the band may be slow breathing, whose harmonic or flank would be read instead.
        is_slower = (rates_hz >= 0.08) & (rates_hz < low_hz)
        n_bins, best = in_band.sum() / 16, int(np.argmax(power * in_band))
        rival = max(*power[[best - 1, best + 1]], power[is_slower].max(initial=0) / 4)
        if n_bins < 3 or power[best] <= rival:
            continue
        share = min(16 * power[best] / power[in_band].sum(), 1.0)
        if (chance := n_bins * (1 - share) ** (n_bins - 1)) <= _MOST_CHANCE:
            peaks.append((chance, float(rates_hz[best])))
    if not peaks or np.ptp([rate_hz for _, rate_hz in peaks]) > _MOST_DISAGREEMENT_HZ:
        return None
    return 60 * min(peaks)[1]
