"""A wave with one crest for each beat, from a reference that is no pulse wave itself."""

from dataclasses import replace

import numpy as np
import scipy

from rppgkit.core.errors import RecordingError
from rppgkit.core.extras import import_extra
from rppgkit.core.signals.resampling import Resampler, even_clock, mean_rate_hz
from rppgkit.dataset.recording import Reference

_WAVE_HZ = 120.0
# Outside of this, a monitor is showing its code for a fault.
_POSSIBLE_BPM = (25.0, 250.0)
_LONGEST_HR_STEP_S = 5.0
_ECG_HZ = 500.0
_SLOWEST_ECG_HZ = 50.0
# Beats this uneven, as a share of their interval, are the detector's reading of noise.
_MOST_UNEVEN = 0.15


def as_wave(reference: Reference) -> Reference:
    """PPG and blood pressure stay as they are."""
    convert = {"ecg": _from_ecg, "hr": _from_rate}.get(reference.kind)
    if convert is None:
        return reference
    assert reference.times_s is not None
    times_s, n_beats, is_known = convert(reference.name, reference.times_s, reference.values)
    return replace(
        reference,
        values=np.cos(2 * np.pi * n_beats),
        times_s=times_s,
        per_frame=False,
        trust=np.where(is_known, 1.0, -1.0),
    )


_Beats = tuple[np.ndarray, np.ndarray, np.ndarray]


def _from_rate(name: str, times_s: np.ndarray, rates_bpm: np.ndarray) -> _Beats:
    is_possible = (rates_bpm >= _POSSIBLE_BPM[0]) & (rates_bpm <= _POSSIBLE_BPM[1])
    if is_possible.mean() < 0.5:
        raise RecordingError(
            f"{name}: its heart rates are about {np.median(rates_bpm):.3g}, which no heart has. "
            "Give them in beats a minute."
        )
    step_s = float(np.median(np.diff(times_s)))
    clock_s = even_clock(times_s[0], times_s[-1] + step_s, _WAVE_HZ)  # the last reading lasts too
    known_s = times_s[is_possible]
    rates_hz = np.interp(clock_s, known_s, rates_bpm[is_possible]) / 60
    is_known = _steps_around(clock_s, known_s) <= max(_LONGEST_HR_STEP_S, 1.5 * step_s)
    return clock_s, np.cumsum(rates_hz) / _WAVE_HZ, is_known


def _from_ecg(name: str, times_s: np.ndarray, ecg: np.ndarray) -> _Beats:
    peaks_s = _r_peaks_s(name, times_s, ecg)
    intervals_s = np.diff(peaks_s)
    if len(peaks_s) < 4 or np.median(np.abs(np.diff(np.log(intervals_s)))) > _MOST_UNEVEN:
        raise RecordingError(
            f"{name}: no regular beats are found in the ECG. Check the column and the leads, or "
            "leave the recording out."
        )
    clock_s = even_clock(times_s[0], times_s[-1], _WAVE_HZ)
    count = scipy.interpolate.make_interp_spline(peaks_s, np.arange(len(peaks_s)), k=1)
    return clock_s, count(clock_s), _steps_around(clock_s, peaks_s) <= 60 / _POSSIBLE_BPM[0]


def _r_peaks_s(name: str, times_s: np.ndarray, ecg: np.ndarray) -> np.ndarray:
    if (rate_hz := mean_rate_hz(times_s)) < _SLOWEST_ECG_HZ:
        raise RecordingError(
            f"{name}: an ECG of {rate_hz:.3g} samples a second does not show its R peaks. "
            f"Give one of {_SLOWEST_ECG_HZ:g} or more."
        )
    sleepecg = import_extra("sleepecg", "ecg", "Finding the beats of an ECG")
    clock_s = even_clock(times_s[0], times_s[-1], _ECG_HZ)
    even = Resampler.between(times_s, clock_s).apply(ecg)
    try:
        return clock_s[sleepecg.detect_heartbeats(even - np.median(even), _ECG_HZ)]
    except ValueError:  # flat, or too short for its filters
        return np.empty(0)


def _steps_around(clock_s: np.ndarray, known_s: np.ndarray) -> np.ndarray:
    """For each moment, the length of the step between known times that it falls in."""
    edges_s = np.array([clock_s[0], *known_s, clock_s[-1]])
    return np.diff(edges_s)[np.searchsorted(known_s, clock_s)]
