"""Counting the beats of a stretch whose spectral peak is not its rate.

That is so for a pulse beyond the band, for an irregular one, and for one that swings far with the
breath. Noise has odd peaks too, so the peak stands unless the wave clearly says more.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from rppgkit.core.signals.beats import Beats, find_beats
from rppgkit.core.signals.cycles import find_cycle, turns
from rppgkit.core.signals.filters import padded_band_pass
from rppgkit.core.signals.quality import BAND_HZ, BEAT_QUALITY, WINDOW_S, Rhythm, least_quality
from rppgkit.core.signals.spectra import periodogram
from rppgkit.core.signals.spectrogram import tapered
from rppgkit.core.signals.upstrokes import LEAST_SKEW, distinct_beats, is_irregular, shape_slopes

IRREGULAR, AMBIGUOUS = "irregular", "ambiguous"

_SEARCHED_HZ = (0.25, 5.5)
_BELOW_HZ, _ABOVE_HZ = (0.3, BAND_HZ[0]), (BAND_HZ[1], _SEARCHED_HZ[1])
# The peak stands while it is this near the beats' rate, and they swing by less than that.
_NEAR_ENOUGH, _LEAST_SWING = 0.02, 0.06
# Against their neighbours: an interval that hides a beat, and one that a false beat has cut.
_HIDING, _CUT, _CUT_IN_TWO = 1.7, 0.55, 1.3
# Beats that the peak led to are believed if there are so many, so alike, and of so even a height.
_LEAST_BEATS, _ALIKE, _ROUGHLY_ALIKE = 12, (0.85, 0.17), (0.6, 0.4)
# A slow tone is a pulse if it has this share of the power around it, which slow noise seldom has.
_LEAST_TONE_SHARE, _LEAST_TURNS = 0.9, 4.8
# A clear peak in the band is the pulse, unless it has less than this of an outer one's power.
_NEGLIGIBLE = 1e-3
# Two even crests in a cycle may be one beat. In a longer cycle than this, they are two in a breath.
_LONGEST_BEAT_S = 2.05
_LEAST_FUNDAMENTAL = 0.4
# Played this much slower, the fastest pulse lies in the band.
_SLOWED = 1.55


@dataclass(frozen=True)
class Count:
    """The beats that have passed at each sample of a stretch, which begins at the sample `start`.

    `doubt` is empty, `IRREGULAR` or `AMBIGUOUS`. It does not hold where `presence` is under a half.
    """

    start: int
    passed: np.ndarray
    doubt: str = ""
    presence: np.ndarray | None = None

    @property
    def middle(self) -> float:
        return self.start + len(self.passed) / 2

    def holds(self, first: int, length: int) -> bool:
        """For the window of that length that begins at the sample `first`."""
        offset = first - self.start
        if not 0 <= offset <= len(self.passed) - length:
            return False
        return self.presence is None or self.presence[offset + length // 2] >= 0.5


@dataclass(frozen=True)
class Counter:
    rhythm: Rhythm

    def count(self, stretch: slice) -> Count | None:
        """None where the peak stands. The surest way comes first."""
        if count := self._from_outer_peak(stretch, _ABOVE_HZ):
            return count
        distinct = distinct_beats(self._slopes[stretch], self.rhythm.fs_hz)
        if distinct and (count := self._from_beats(distinct.times_s, stretch)):
            return count if self._says_more(count, stretch) else None
        count = self._from_led_beats(stretch, *_ALIKE)
        if count and self._says_more(count, stretch):
            return count
        if count := self._from_cycle(stretch) or self._from_outer_peak(stretch, _BELOW_HZ):
            return count
        # Under a clear peak, rougher beats will do. They refine its rate, and raise no doubt.
        count = self._from_led_beats(stretch, *_ROUGHLY_ALIKE)
        is_sound = count and not count.doubt and self._peak_quality(stretch) >= BEAT_QUALITY
        return count if count and is_sound and self._says_more(count, stretch) else None

    def _peak_quality(self, stretch: slice) -> float:
        span_s = np.array([stretch.start, stretch.stop]) / self.rhythm.fs_hz
        return self.rhythm.quality_of(np.median(self._peak_bpm[stretch]), *span_s)

    def _says_more(self, count: Count, stretch: slice) -> bool:
        rates_bpm = 60 * self.rhythm.fs_hz * np.gradient(count.passed)
        length = self.rhythm.length
        means_bpm = np.convolve(rates_bpm, np.full(length, 1 / length), "valid")
        peak_bpm = self._peak_bpm[stretch][length // 2 :][: len(means_bpm)]
        is_far = np.sqrt(np.mean((peak_bpm / means_bpm - 1) ** 2)) > _NEAR_ENOUGH
        is_outside = not 60 * BAND_HZ[0] < rates_bpm.mean() < 60 * BAND_HZ[1]
        swings = np.median(abs(rates_bpm / rates_bpm.mean() - 1)) > _LEAST_SWING
        return bool(count.doubt or is_far or is_outside or swings)

    def _from_beats(self, times_s: np.ndarray, stretch: slice) -> Count | None:
        """None if they leave a part of the stretch empty, or one of them is false."""
        clock_s = np.arange(stretch.stop - stretch.start) / self.rhythm.fs_hz
        intervals_s = np.diff(times_s)
        if np.diff([0, *times_s, clock_s[-1]]).max() > 3 * intervals_s.mean():
            return None
        doubt = IRREGULAR * is_irregular(intervals_s)
        if not doubt:
            ratios = intervals_s / scipy.ndimage.median_filter(intervals_s, 9, mode="mirror")
            if ratios.min() < _CUT or (ratios[1:] + ratios[:-1]).min() < _CUT_IN_TWO:
                return None
            parts = np.where(ratios > _HIDING, ratios.round(), 1).astype(int)
            intervals_s = np.repeat(intervals_s / parts, parts)
        earlier_s = _continued(intervals_s[::-1])[::-1]
        all_s = np.cumsum([times_s[0] - earlier_s.sum(), *earlier_s, *intervals_s])
        all_s = np.append(all_s, all_s[-1] + np.cumsum(_continued(intervals_s)))
        count = scipy.interpolate.make_interp_spline(all_s, np.arange(len(all_s)), k=1)
        return Count(stretch.start, count(clock_s), doubt)

    def _from_led_beats(
        self, stretch: slice, least_likeness: float, most_spread: float
    ) -> Count | None:
        """For a wave that is too round or too noisy for its upstrokes to be found unaided."""
        beats, fs_hz = self._led_beats, self.rhythm.fs_hz
        own = slice(*np.searchsorted(beats.times_s * fs_hz, [stretch.start, stretch.stop]))
        heights, likeness = beats.heights[own], beats.likeness[own]
        if len(heights) < _LEAST_BEATS or np.quantile(likeness, 0.1) < least_likeness:
            return None
        if heights.std() > most_spread * heights.mean():
            return None
        return self._from_beats(beats.times_s[own] - stretch.start / fs_hz, stretch)

    def _from_cycle(self, stretch: slice) -> Count | None:
        wave, fs_hz, peak_bpm = self._searched[stretch], self.rhythm.fs_hz, self._peak_bpm[stretch]
        usual_bpm = np.median(peak_bpm)
        # A pulse that sinks out of the band hands its peak to the harmonic on the way.
        if usual_bpm < 80 * BAND_HZ[0] and np.mean(peak_bpm > 1.6 * usual_bpm) > 0.1:
            usual_bpm *= 2
        guide_bpm = np.where(abs(peak_bpm / usual_bpm - 1) < 0.15, peak_bpm, usual_bpm)
        cycle = find_cycle(wave, fs_hz, turns(wave, fs_hz, guide_bpm))
        if cycle is None:
            return None
        intervals_s, skew = cycle.beats()
        n_beats, doubt = len(intervals_s), ""
        if n_beats > 1 and is_irregular(np.tile(intervals_s, 8)):
            doubt = IRREGULAR if skew >= LEAST_SKEW else AMBIGUOUS
        elif n_beats == cycle.n_turns == 2 and cycle.period_s < _LONGEST_BEAT_S:
            doubt = AMBIGUOUS
        elif n_beats > 1 or cycle.n_turns == 1:
            return None
        if doubt == AMBIGUOUS and cycle.n_turns <= 2:
            # A method's filters have weakened what lies below the band.
            least = _LEAST_FUNDAMENTAL if cycle.period_s * BAND_HZ[0] > 1 else 1
            n_beats = 1 if abs(cycle.lines[0]) > least * abs(cycle.lines[1]) else n_beats
        return Count(
            stretch.start, n_beats * cycle.count, doubt, cycle.presence(wave, fs_hz, WINDOW_S)
        )

    def _from_outer_peak(self, stretch: slice, band_hz: tuple[float, float]) -> Count | None:
        """For a pulse beyond the band that has no harmonic in it."""
        wave, fs_hz = self._searched[stretch], self.rhythm.fs_hz
        spectrum = periodogram(tapered(wave), fs_hz, 4 * len(wave))
        inner, outer = (
            spectrum.power[spectrum.within(*band)].max(initial=0) for band in (BAND_HZ, band_hz)
        )
        if outer <= inner:
            return None
        outer_hz = spectrum.peak_hz(band_hz)
        is_rival = inner > _NEGLIGIBLE * outer and abs(spectrum.peak_hz(BAND_HZ) - outer_hz) > 0.1
        if is_rival and self._peak_quality(stretch) >= least_quality(self.rhythm.duration_s):
            return None
        if band_hz == _BELOW_HZ:
            is_tone = _tone_share(wave, fs_hz, outer_hz) >= _LEAST_TONE_SHARE
            is_tone &= outer_hz * len(wave) / fs_hz >= _LEAST_TURNS
            return (
                Count(stretch.start, turns(wave, fs_hz, np.full(len(wave), 60 * outer_hz)))
                if is_tone
                else None
            )
        slowed = Rhythm(wave, fs_hz / _SLOWED)
        rates_bpm = _SLOWED * slowed.rate_at_samples_bpm
        is_pulse = slowed.shows(slowed.rates_bpm) and abs(np.median(rates_bpm) - 60 * outer_hz) < 15
        return Count(stretch.start, np.cumsum(rates_bpm) / 60 / fs_hz) if is_pulse else None

    @cached_property
    def _peak_bpm(self) -> np.ndarray:
        return self.rhythm.rate_at_samples_bpm

    @cached_property
    def _led_beats(self) -> Beats:
        return find_beats(self.rhythm.wave, self.rhythm.fs_hz, self._peak_bpm)

    @cached_property
    def _slopes(self) -> np.ndarray:
        return shape_slopes(self.rhythm.wave, self.rhythm.fs_hz)

    @cached_property
    def _searched(self) -> np.ndarray:
        wave = self.rhythm.wave
        return padded_band_pass(wave - wave[0], self.rhythm.fs_hz, _SEARCHED_HZ, order=2)


def _continued(intervals_s: np.ndarray) -> np.ndarray:
    """The next three, each predicted from the two before. Beats at a wave's ends are not timed."""
    mean_s = intervals_s.mean()
    offsets_s = list(intervals_s - mean_s)
    weights = np.linalg.lstsq(np.c_[offsets_s[:-2], offsets_s[1:-1]], offsets_s[2:], rcond=0.05)[0]
    for _ in range(3):
        offsets_s.append(weights @ offsets_s[-2:])
    return np.clip(mean_s + offsets_s[-3:], intervals_s.min(), intervals_s.max())


def _tone_share(wave: np.ndarray, fs_hz: float, tone_hz: float) -> float:
    """Of the power within half its rate, in the slope: there, slow noise is about flat."""
    slopes = np.gradient(wave)
    spectrum = periodogram(slopes, fs_hz, 16 * len(wave))
    around = spectrum.power[spectrum.within(0.5 * tone_hz, 1.7 * tone_hz)]
    return float(16 * around.max() / around.sum())
