"""The spectra of a wave's sliding windows, against their own noise, and a rate's path in them.

Axes: W windows, L time in a window, F frequency. Bin k of F is k bpm.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

# The noise at a rate is the median over this reach in a 10 s window, and over so many seconds.
_NOISE_REACH_BPM, _NOISE_SPAN_S = 36, 21
_MEDIAN_STRIDE = 3
# In a short clip that median has chance dips, in which any peak looks high. A power law stands in
# for it up to the first of these lengths, and has no part from the second on.
_MEDIAN_FROM_S = (10, 30)
# What has less than this share of the strongest peak's power counts as noise.
_LEAST_NOISE = 0.01
_HARMONIC_WEIGHT = 0.5
# What a path pays, in evidence: to change by 1 bpm in a second, and at most, to jump anywhere.
_CHANGE_COST, _JUMP_COST = 0.15, 10.0
# Noise has peaks at any rate, and hearts seldom do. A clear peak outweighs this at every rate.
_USUAL_BPM, _UNUSUAL_COST = 80.0, 0.6
# Windows are independent when this share of one apart, and then each one's evidence has this say.
_INDEPENDENT_SHARE, _SAY = 0.5, 2.5
# Of two peaks that stand out alike, the pulse is less likely the one with next to no power.
_FAINT_COST = 0.25
# About the half-power width of a peak in a 10 s window, to each side.
_PEAK_REACH_BPM = 7.0
# This far from it, a peak has little power left.
_FLANK_BPM = 9.0


def window_starts(n_samples: int, length: int, hop: float) -> np.ndarray:
    """Of whole windows. `hop` may be a fraction of a sample, and does not drift."""
    return np.rint(np.arange(0, n_samples - length + 0.5, hop)).astype(int)


def windows_of(samples: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    """Turns the last axis into W and L."""
    return sliding_window_view(samples, length, axis=-1)[..., starts, :]


def tapered(windows_WL: np.ndarray) -> np.ndarray:
    centred = windows_WL - windows_WL.mean(axis=-1, keepdims=True)
    return centred * np.hanning(windows_WL.shape[-1]).astype(centred.dtype)


@dataclass(frozen=True)
class Spectrogram:
    power_WF: np.ndarray
    band_bpm: np.ndarray
    window_s: float
    hop_s: float

    @classmethod
    def of(
        cls, windows_WL: np.ndarray, fs_hz: float, band_hz: tuple[float, float], hop_s: float
    ) -> "Spectrogram":
        length = windows_WL.shape[-1]
        top_bpm = min(round(60 * band_hz[1]), int(30 * fs_hz) - 1)
        n_bins = 2 * top_bpm + 1
        spectra = scipy.signal.zoom_fft(tapered(windows_WL), n_bins / 60, n_bins, fs=fs_hz)
        power_WF = np.abs(spectra) ** 2
        power_WF[:, int(30 * fs_hz) + 1 :] = 0  # mirror images
        band_bpm = np.arange(round(60 * band_hz[0]), top_bpm + 1)
        # Each window gets the same say, so that a jolt does not drown its neighbours.
        level_W1 = power_WF[:, band_bpm].mean(axis=1, keepdims=True)
        return cls(power_WF / np.where(level_W1 > 0, level_W1, 1), band_bpm, length / fs_hz, hop_s)

    @property
    def _spread(self) -> float:
        """How much wider a peak is than in a 10 s window."""
        return max(1, 10 / self.window_s)

    @cached_property
    def contrast_WF(self) -> np.ndarray:
        """Power over noise. Motion and light are strongest at slow rates, and would win there."""
        return self.power_WF / self._noise_WF

    @property
    def _duration_s(self) -> float:
        return self.window_s + (len(self.power_WF) - 1) * self.hop_s

    @cached_property
    def _noise_WF(self) -> np.ndarray:
        span = 2 * round(_NOISE_SPAN_S / self.hop_s / 2) + 1
        coarse = self.power_WF[:, ::_MEDIAN_STRIDE]
        usual = scipy.ndimage.uniform_filter1d(coarse, span, axis=0, mode="reflect")
        # Filters have emptied what lies below the band. Left so, slow noise would be a hump, and
        # its top would pass for a peak.
        below = round((self.band_bpm[0] - _FLANK_BPM * self._spread) / _MEDIAN_STRIDE)
        if below > 0:
            usual[:, below::-1] = np.maximum.accumulate(usual[:, below::-1], axis=1)
        reach = round(_NOISE_REACH_BPM * self._spread / _MEDIAN_STRIDE)
        padded = np.pad(usual, ((0, 0), (reach, reach)), mode="edge")
        noise = np.median(sliding_window_view(padded, 2 * reach + 1, axis=1), axis=-1)
        if (trust := np.interp(self._duration_s, _MEDIAN_FROM_S, (0, 1))) < 1:
            noise = noise**trust * _power_law(usual, self.band_bpm) ** (1 - trust)
        noise_WF = noise.repeat(_MEDIAN_STRIDE, axis=1)[:, : self.power_WF.shape[1]].clip(1e-12)
        # The median of a noise's power is ln 2 of its mean.
        ratios = (self.power_WF / noise_WF)[:, self.band_bpm]
        noise_WF *= np.median(ratios, axis=1, keepdims=True) / np.log(2)
        least_W1 = _LEAST_NOISE * self.power_WF[:, self.band_bpm].max(axis=1, keepdims=True)
        return np.maximum(noise_WF, least_W1.clip(1e-12))

    def track_bpm(self) -> np.ndarray:
        """The rate in each window: the peaks along the path that the evidence favours most."""
        path = _best_path(self._gains_WF * self.hop_s, self._costs_FF)
        return self._nearest_peaks_bpm(self.band_bpm[path])

    def rivals_bpm_W2(self, rates_bpm: np.ndarray) -> np.ndarray:
        """How far below and above each rate other paths lead, but for the least likely tenth."""
        n_windows = len(self.power_WF)
        n_apart = 1 + (self._duration_s / self.window_s - 1) / _INDEPENDENT_SHARE
        chances_WF = _chances(_SAY * n_apart / n_windows * self._gains_WF, self._costs_FF)
        low, high = ((chances_WF.cumsum(axis=1) < share).sum(axis=1) for share in (0.05, 0.95))
        # Paths spread over the width of one peak, though its top is known far better.
        slack_bpm = _PEAK_REACH_BPM * self._spread / 2
        lows_bpm, highs_bpm = self.band_bpm[low] + slack_bpm, self.band_bpm[high] - slack_bpm
        return np.column_stack([np.minimum(lows_bpm, rates_bpm), np.maximum(highs_bpm, rates_bpm)])

    @cached_property
    def _gains_WF(self) -> np.ndarray:
        evidence_WF, rates = np.log1p(self.contrast_WF), self.band_bpm
        own, harmonic = evidence_WF[:, rates], evidence_WF[:, 2 * rates]
        # A harmonic supports a rate no more than its own peak does, or half of any would win.
        support = _HARMONIC_WEIGHT * np.minimum(own, (harmonic - 1).clip(0))
        noise_WF = self._noise_WF[:, rates]
        faintness = np.log(noise_WF[:, [np.argmin(abs(rates - _USUAL_BPM))]] / noise_WF).clip(0)
        unusualness = np.log(rates / _USUAL_BPM) ** 2
        return own + support - _UNUSUAL_COST * unusualness - _FAINT_COST * faintness

    @property
    def _costs_FF(self) -> np.ndarray:
        changes_bpm = self.band_bpm[:, None] - self.band_bpm
        return np.minimum(_CHANGE_COST / self.hop_s * changes_bpm**2, _JUMP_COST)

    def quality(self, rates_bpm: np.ndarray, windows: np.ndarray | slice) -> np.ndarray:
        """The share of the band's contrast that lies at a rate and at twice that, from 0 to 1."""
        contrast_WF = self.contrast_WF[windows][:, self.band_bpm]
        reach = _PEAK_REACH_BPM * self._spread
        near = sum(abs(self.band_bpm - k * rates_bpm[:, None]) <= reach for k in (1, 2)) > 0
        shares = (contrast_WF * near).sum(axis=1) / contrast_WF.sum(axis=1).clip(1e-12)
        # A maximum on the band's edge is the flank of something beyond it, and no peak.
        (low, high), power_WF = self.band_bpm[[0, -1]], self.power_WF[windows]
        is_flank = (rates_bpm < low + reach / 2) & (power_WF[:, low - 1] > power_WF[:, low + 1])
        is_flank |= (rates_bpm > high - 1) & (power_WF[:, high + 1] > power_WF[:, high - 1])
        return np.where(is_flank, 0.0, shares)

    def _nearest_peaks_bpm(self, path_bpm: np.ndarray) -> np.ndarray:
        """Between the bins, by a parabola. Where no peak is near, the path stands."""
        levels_WF = np.log(self.power_WF.clip(1e-30))
        reach = round(_PEAK_REACH_BPM * self._spread / 2)
        near = (path_bpm[:, None] + np.arange(-reach, reach + 1)).clip(*self.band_bpm[[0, -1]])
        rows = np.arange(len(near))
        top = near[rows, levels_WF[rows[:, None], near].argmax(axis=1)]
        before, at, after = (levels_WF[rows, top + step] for step in (-1, 0, 1))
        offset = (after - before) / (4 * at - 2 * before - 2 * after).clip(1e-12)
        return np.where((at > before) & (at >= after), top + offset, path_bpm)


def _power_law(power_WF: np.ndarray, band_bpm: np.ndarray) -> np.ndarray:
    """A line through the band on logarithmic axes, which a peak or a dip hardly moves."""
    rates_bpm = _MEDIAN_STRIDE * np.arange(power_WF.shape[1])
    within_bpm = rates_bpm.clip(*band_bpm[[0, -1]])
    terms_F2, is_fitted = np.vander(np.log(within_bpm), 2), rates_bpm == within_bpm
    fit_FF = (terms_F2 @ np.linalg.pinv(terms_F2 * is_fitted[:, None])).T
    # Between the peaks of a clean pulse lies only their leakage, whose slope means nothing.
    least_W1 = _LEAST_NOISE * power_WF[:, is_fitted].max(axis=1, keepdims=True)
    levels_WF = np.log(np.maximum(power_WF, least_W1.clip(1e-12)))
    line_WF = levels_WF @ fit_FF
    for _ in range(3):
        line_WF = levels_WF.clip(line_WF - 1.5, line_WF + 1) @ fit_FF
    return np.exp(line_WF)


def _best_path(gains_WF: np.ndarray, costs_FF: np.ndarray) -> np.ndarray:
    """Viterbi's algorithm."""
    total_F, sources = gains_WF[0], []
    for gains_F in gains_WF[1:]:
        arriving_FF = total_F - costs_FF
        sources.append(arriving_FF.argmax(axis=1))
        total_F = arriving_FF[np.arange(len(gains_F)), sources[-1]] + gains_F
    path = [total_F.argmax()]
    for source_F in reversed(sources):
        path.append(source_F[path[-1]])
    return np.array(path[::-1])


def _chances(gains_WF: np.ndarray, costs_FF: np.ndarray) -> np.ndarray:
    """Of each rate in each window, summed over all paths: the forward-backward algorithm."""
    odds_WF, steps_FF = scipy.special.softmax(gains_WF, axis=1), np.exp(-costs_FF)
    chances_WF = odds_WF.copy()
    for order in (range(len(odds_WF)), reversed(range(len(odds_WF)))):
        arriving_F = np.ones(odds_WF.shape[1])
        for window in order:
            chances_WF[window] *= arriving_F
            arriving_F = steps_FF @ (arriving_F * odds_WF[window])
            arriving_F /= arriving_F.sum()
    return chances_WF / chances_WF.sum(axis=1, keepdims=True)
