"""The time of each beat in a pulse wave whose rate is roughly known.

The wave is redrawn on an axis of expected beats, where one filter and one template suit any rate.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from rppgkit.core.signals.filters import padded_band_pass
from rppgkit.core.signals.spectrogram import windows_of

_STEPS = 32  # of that axis, to a beat
# In cycles a beat: the band that has one swing for each beat, and that which holds its shape.
_COARSE_BAND, _SHAPE_BAND = (0.6, 1.5), (0.25, 4.0)
# In steps, to each side: how much of a beat is matched, and how far it may lie from its swing.
_REACH, _SEARCH = 10, 6
_LEAST_HARMONIC = 0.25
# Uneven beats spread each harmonic, and a filter that cut closer would even them out.
_SIDEBAND = 1.8
# A pulse rises faster than it falls. Below this skewness of the slope, it is taken as it comes.
_LEAST_SKEW = 0.15


@dataclass(frozen=True)
class Beats:
    """For each beat: its time, its height against the usual one, and its likeness to it, as r.

    Noise that scatters the heights by 1 scatters the times by `slip_s`.
    `sign` is -1 for a wave that is upside down.
    """

    times_s: np.ndarray
    heights: np.ndarray
    likeness: np.ndarray
    slip_s: float = 0.0
    sign: int = 1

    def truly_timed(self, samples_s: np.ndarray | None, fs_hz: float) -> "Beats":
        """From the nominal clock to the samples' true times, where known. Both start at 0."""
        if samples_s is None:
            return self
        nominal_s, true_s = np.arange(len(samples_s)) / fs_hz, samples_s - samples_s[0]
        # Frames that share a stamp would put two beats at one time.
        is_later = np.diff(true_s, prepend=-1) > 0
        return replace(self, times_s=np.interp(self.times_s, nominal_s[is_later], true_s[is_later]))


def crest_beats(wave: np.ndarray, fs_hz: float) -> Beats:
    """Of a wave that was drawn from an ECG, and has a crest at each R peak and no noise."""
    spline = scipy.interpolate.CubicSpline(np.arange(len(wave)) / fs_hz, wave - wave.mean())
    turns_s = spline.derivative().roots(extrapolate=False)
    times_s = turns_s[spline(turns_s) > wave.std()]
    return Beats(times_s, np.ones_like(times_s), np.ones_like(times_s))


def find_beats(wave: np.ndarray, fs_hz: float, rates_bpm: np.ndarray) -> Beats:
    """`rates_bpm` has a value for each sample. A beat's time is that of its steepest rise."""
    count = scipy.integrate.cumulative_trapezoid(rates_bpm / 60, dx=1 / fs_hz, initial=0)
    clock_s = np.arange(len(wave)) / fs_hz
    axis_s = np.interp(np.arange(0, count[-1], 1 / _STEPS), count, clock_s)
    # Against aliasing, where the axis is slower than the wave's own clock.
    smooth = scipy.ndimage.uniform_filter1d(wave, 2 * int(fs_hz / _STEPS / 2) + 1)
    redrawn = scipy.interpolate.CubicSpline(clock_s, smooth - smooth.mean())(axis_s)
    swing = _slopes(redrawn, _COARSE_BAND, order=1)
    slopes = _slopes(redrawn, _SHAPE_BAND)
    sign = -1 if np.mean(slopes**3) < -_LEAST_SKEW * slopes.std() ** 3 else 1
    places = scipy.signal.find_peaks(sign * swing, height=0, distance=0.6 * _STEPS)[0]
    # The filters bend the wave within a beat of its ends.
    places = places[(places >= _STEPS) & (places < len(swing) - _STEPS)]
    if len(places) < 2:
        return Beats(np.empty(0), np.empty(0), np.empty(0))

    band = (_SHAPE_BAND[0], _top_harmonic(slopes, places) + _SIDEBAND)
    shape = sign * _slopes(redrawn, band)
    near_NS = places[:, None] + np.arange(-_SEARCH, _SEARCH + 1)
    match = shape
    for _ in range(2):
        places = near_NS[np.arange(len(places)), match[near_NS].argmax(axis=1)]
        template = windows_of(shape, places - _REACH, 2 * _REACH + 1).mean(axis=0)
        kernel = template * np.hanning(len(template) + 2)[1:-1]
        match = np.correlate(shape, kernel, "same") / (kernel @ template)
    places = near_NS[np.arange(len(places)), match[near_NS].argmax(axis=1)]

    before, at, after = (match[places + step] for step in (-1, 0, 1))
    bend = (2 * at - before - after).clip(1e-12)
    exact = places + ((after - before) / (2 * bend)).clip(-0.5, 0.5)
    # How white noise in the wave reaches the match, and how it reaches the match's slope.
    response = _slopes(np.pad(kernel, 2 * _STEPS), band)
    slip = np.linalg.norm(np.diff(response)) / np.linalg.norm(response) / np.median(bend)
    return Beats(
        np.interp(exact, np.arange(len(axis_s)), axis_s),
        at,
        correlations(windows_of(shape, places - _REACH, 2 * _REACH + 1), template),
        float(slip * axis_s[-1] / len(axis_s)),
        sign,
    )


def _slopes(redrawn: np.ndarray, band: tuple[float, float], order: int = 2) -> np.ndarray:
    return np.gradient(padded_band_pass(redrawn, _STEPS, band, order))


def _top_harmonic(slopes: np.ndarray, places: np.ndarray) -> int:
    """The last that has a fair share in the usual beat. Above it, there is only noise to match."""
    usual = windows_of(slopes, places - _STEPS // 2, _STEPS).mean(axis=0)
    sizes = np.abs(np.fft.rfft(usual))[: int(_SHAPE_BAND[1])]
    return max(1, int(np.flatnonzero(sizes >= _LEAST_HARMONIC * sizes.max())[-1]))


def correlations(pieces_NL: np.ndarray, template: np.ndarray) -> np.ndarray:
    pieces_NL, template = (a - a.mean(axis=-1, keepdims=True) for a in (pieces_NL, template))
    sizes = np.linalg.norm(pieces_NL, axis=1) * np.linalg.norm(template)
    return pieces_NL @ template / np.where(sizes > 0, sizes, 1)
