"""A wave with one crest for each beat, from a reference that is no pulse wave itself."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from rppgkit.core.errors import RecordingError
from rppgkit.core.names import counted
from rppgkit.core.signals.resampling import even_clock
from rppgkit.dataset.labels.artefacts import running_median
from rppgkit.dataset.labels.beat_intervals import POSSIBLE_BPM, POSSIBLE_INTERVAL_S
from rppgkit.dataset.labels.r_peaks import r_peaks_s
from rppgkit.dataset.recording import Reference

DRAWN_KINDS = ("ecg", "intervals", "hr")
_WAVE_HZ = 120.0
_LONGEST_HR_STEP_S = 5.0
# A reading this far from those of the seconds around it, as a share of them, is a fault.
_WILD_RATE = 0.3
# Against those around it, a shorter interval ends in a false beat and a longer one hides a beat.
_LIKELY_INTERVAL, _NEARBY_BEATS = (0.55, 1.7), 11
# So does one that is nearer to two beats than to one, unless a breath lengthens the next too.
_NEARER_TWO = 1.5


class _Beats(NamedTuple):
    """The beats up to each time, whether that is known, and a word on what was left out."""

    times_s: np.ndarray
    n_beats: np.ndarray
    is_known: np.ndarray
    warnings: list[str]


def as_wave(reference: Reference) -> Reference:
    """PPG and blood pressure stay as they are."""
    converters: dict[str, Callable[[str, np.ndarray, np.ndarray], _Beats]] = {
        "ecg": _from_ecg,
        "intervals": _from_intervals,
        "hr": _from_rate,
    }
    convert = converters.get(reference.kind)
    if convert is None:
        return reference
    assert reference.times_s is not None
    beats = convert(reference.name, reference.times_s, reference.values)
    return replace(
        reference,
        values=np.cos(2 * np.pi * beats.n_beats),
        times_s=beats.times_s,
        per_frame=False,
        trust=np.where(beats.is_known, 1.0, -1.0),
        warnings=(*reference.warnings, *beats.warnings),
    )


def _from_rate(name: str, times_s: np.ndarray, rates_bpm: np.ndarray) -> _Beats:
    is_possible = (rates_bpm >= POSSIBLE_BPM[0]) & (rates_bpm <= POSSIBLE_BPM[1])
    if is_possible.mean() < 0.5:
        raise RecordingError(
            f"{name}: its heart rates are about {np.median(rates_bpm):.3g}, which is not "
            "plausible. Give them in beats a minute, or name the kind of signal in a manifest's "
            "column label_kind."
        )
    step_s = float(np.median(np.diff(times_s)))
    clock_s = even_clock(times_s[0], times_s[-1] + step_s, _WAVE_HZ)  # the last reading lasts too
    known_s, known_bpm = times_s[is_possible], rates_bpm[is_possible]
    usual_bpm = running_median(known_bpm, max(5, _LONGEST_HR_STEP_S / step_s))
    is_wild = (abs(known_bpm / usual_bpm - 1) > _WILD_RATE) & (step_s <= _LONGEST_HR_STEP_S)
    known_s, known_bpm = known_s[~is_wild], known_bpm[~is_wild]
    rates_hz = np.interp(clock_s, known_s, known_bpm) / 60
    is_known = _steps_around(clock_s, known_s) <= max(_LONGEST_HR_STEP_S, 1.5 * step_s)
    warnings = _left_out(int(is_wild.sum()), "outlier")
    return _Beats(clock_s, np.cumsum(rates_hz) / _WAVE_HZ, is_known, warnings)


def _from_ecg(name: str, times_s: np.ndarray, ecg: np.ndarray) -> _Beats:
    peaks_s, n_spikes = r_peaks_s(name, times_s, ecg)
    beats = _from_intervals(name, peaks_s[1:], np.diff(peaks_s), (times_s[0], times_s[-1]))
    return beats._replace(warnings=[*_left_out(n_spikes, "spike"), *beats.warnings])


def _from_intervals(
    name: str,
    ends_s: np.ndarray,
    intervals_s: np.ndarray,
    span_s: tuple[float, float] | None = None,
) -> _Beats:
    """Where beats are missing, as many are counted as fit at the rate around them."""
    # Pairs, since intervals that are long and short in turn have no usual length.
    pairs_s = scipy.ndimage.uniform_filter1d(intervals_s, 2, mode="mirror")
    usual_s = running_median(pairs_s, _NEARBY_BEATS)
    low_s = np.maximum(_LIKELY_INTERVAL[0] * usual_s, POSSIBLE_INTERVAL_S[0])
    high_s = np.minimum(_LIKELY_INTERVAL[1] * usual_s, POSSIBLE_INTERVAL_S[1])
    around_s = scipy.ndimage.maximum_filter(intervals_s, footprint=[1, 0, 1], mode="mirror")
    high_s = np.minimum(high_s, _NEARER_TWO * np.maximum(usual_s, around_s))
    is_likely = (intervals_s >= low_s) & (intervals_s <= high_s)
    if is_likely.sum() < max(2, len(is_likely) / 2):
        raise RecordingError(
            f"{name}: only {is_likely.sum()} of its {len(is_likely)} beat intervals are "
            "plausible. Check the column, or leave the recording out."
        )
    start_s, end_s = span_s or (ends_s[0] - intervals_s[0], ends_s[-1])
    clock_s = even_clock(start_s, end_s, _WAVE_HZ)
    ends_s, intervals_s, usual_s = ends_s[is_likely], intervals_s[is_likely], usual_s[is_likely]
    beats_s = np.append(ends_s[0] - intervals_s[0], ends_s)
    steps_s = np.diff(beats_s)
    n_beats = np.where(steps_s > 1.2 * intervals_s, np.rint(steps_s / usual_s).clip(1), 1)
    count = scipy.interpolate.make_interp_spline(beats_s, np.append(0, n_beats.cumsum()), k=1)
    gaps_s = np.array([beats_s[0] - clock_s[0], *(steps_s - intervals_s), clock_s[-1] - ends_s[-1]])
    is_known = gaps_s[np.searchsorted(beats_s, clock_s)] <= POSSIBLE_INTERVAL_S[1]
    warnings = _left_out(int(np.sum(~is_likely)), "unlikely beat interval")
    return _Beats(clock_s, count(clock_s), is_known, warnings)


def _left_out(count: int, noun: str) -> list[str]:
    return [f"its label was cleaned of {counted(count, noun)}."] * bool(count)


def _steps_around(clock_s: np.ndarray, known_s: np.ndarray) -> np.ndarray:
    """For each moment, the length of the step between known times that it falls in."""
    edges_s = np.array([clock_s[0], *known_s, clock_s[-1]])
    return np.diff(edges_s)[np.searchsorted(known_s, clock_s)]
