"""A pulse wave's rate in each window: that of its spectral peak, or of its counted beats."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import scipy

from rppgkit.core.signals.beats import Beats, find_beats
from rppgkit.core.signals.counting import IRREGULAR, Count, Counter
from rppgkit.core.signals.quality import BAND_HZ, Rhythm, least_quality

MEASURED_BPM = (30.0, 250.0)
# A rate on a band's edge is read to either side of it.
_GRACE = 0.025
_STRETCH_S, _STRETCH_HOP_S, _SHORTEST_S = 20.0, 5.0, 6.0
_STEADY_BPM = 80.0


def is_outside(rates_bpm: np.ndarray, band_bpm: tuple[float, float] = MEASURED_BPM) -> np.ndarray:
    return (rates_bpm < (1 - _GRACE) * band_bpm[0]) | (rates_bpm > (1 + _GRACE) * band_bpm[1])


def heartbeat_of(wave: np.ndarray, fs_hz: float) -> "Heartbeat":
    """The last few are kept, since a wave's rates and its reliability are asked for in turn."""
    return _kept(wave.astype(float).tobytes(), fs_hz)


@lru_cache(4)
def _kept(wave: bytes, fs_hz: float) -> "Heartbeat":
    return Heartbeat(Rhythm(np.frombuffer(wave), fs_hz))


@dataclass(frozen=True)
class Heartbeat:
    """`rates_bpm`, `is_counted` and `doubts` have an entry for each of the rhythm's windows."""

    rhythm: Rhythm

    @cached_property
    def is_counted(self) -> np.ndarray:
        """Where the rate is that of counted beats, and not the peak's."""
        return np.array([count is not None for count in self._counts])

    @cached_property
    def doubts(self) -> np.ndarray:
        return np.array([count.doubt if count else "" for count in self._counts])

    @cached_property
    def rates_bpm(self) -> np.ndarray:
        rhythm = self.rhythm
        counted_bpm = self.counted_bpm(rhythm.starts, rhythm.length)
        return np.where(np.isnan(counted_bpm), rhythm.rates_bpm, counted_bpm)

    @property
    def band_hz(self) -> tuple[float, float]:
        """The usual one, or as much wider as this pulse needs."""
        counted_hz = self.rates_bpm[self.is_counted] / 60
        low_hz, high_hz = 0.75 * counted_hz, 1.1 * counted_hz
        return low_hz.min(initial=BAND_HZ[0]), high_hz.max(initial=BAND_HZ[1])

    def counted_bpm(self, starts: np.ndarray, length: int) -> np.ndarray:
        """The mean rate in each of any windows, and NaN where the peak stands for most of it."""
        n_counted, ends = np.cumsum(self.is_counted[self._nearest_window]), starts + length - 1
        is_counted = n_counted[ends] - n_counted[starts] > length / 2
        return np.where(is_counted, self._mean_bpm(starts, ends), np.nan)

    def rate_of(self, start_s: float, end_s: float) -> float:
        """The mean over that time."""
        return float(self._mean_bpm(*self._samples(start_s, end_s)))

    def steadied(self, samples: np.ndarray) -> np.ndarray:
        """Redrawn along the first axis on the clock of `steady`."""
        passed, places = self._passed, np.arange(len(samples))
        sources = np.interp(np.linspace(0, passed[-1], len(passed)), passed, places)
        return scipy.interpolate.make_interp_spline(places, samples, k=1)(sources)

    @cached_property
    def steady(self) -> Rhythm:
        """The wave on a clock that gives its beats a steady, usual rate, as quality needs."""
        fs_hz = _STEADY_BPM / 60 * (len(self._passed) - 1) / self._passed[-1]
        return Rhythm(self.steadied(self.rhythm.wave), float(fs_hz))

    @property
    def quality(self) -> float:
        return self.steady.quality if self.is_counted.mean() > 0.5 else self.rhythm.quality

    @property
    def is_clear(self) -> bool:
        return self.quality >= least_quality(self.rhythm.duration_s)

    def quality_of(self, rate_bpm: float, start_s: float, end_s: float) -> float:
        """As `Rhythm.quality_of`, but on the steady clock where the beats were counted."""
        if self.is_counted[self.rhythm.windows_within(start_s, end_s)].mean() <= 0.5:
            return self.rhythm.quality_of(rate_bpm, start_s, end_s)
        span_s = self._passed[self._samples(start_s, end_s)] * 60 / _STEADY_BPM
        steady_bpm = _STEADY_BPM * rate_bpm / self.rate_of(start_s, end_s)
        return self.steady.quality_of(steady_bpm, *span_s)

    def beats(self) -> Beats:
        wave, fs_hz = self.rhythm.wave, self.rhythm.fs_hz
        clock_s = np.arange(len(wave)) / fs_hz
        return find_beats(wave, fs_hz, np.interp(clock_s, self.rhythm.middles_s, self.rates_bpm))

    def _samples(self, start_s: float, end_s: float) -> np.ndarray:
        places = np.rint(np.array([start_s, end_s]) * self.rhythm.fs_hz).astype(int)
        return places.clip([0, 1], len(self._passed) - np.array([2, 1]))

    def _mean_bpm(self, firsts: np.ndarray, lasts: np.ndarray) -> np.ndarray:
        n_beats = self._passed[lasts] - self._passed[firsts]
        return 60 * self.rhythm.fs_hz * n_beats / np.maximum(lasts - firsts, 1)

    @cached_property
    def _nearest_window(self) -> np.ndarray:
        """To each sample."""
        middles = self.rhythm.starts + self.rhythm.length / 2
        return np.searchsorted((middles[1:] + middles[:-1]) / 2, np.arange(len(self.rhythm.wave)))

    @cached_property
    def _passed(self) -> np.ndarray:
        """The beats that have passed at each sample."""
        rhythm = self.rhythm
        steps = rhythm.rate_at_samples_bpm / 60 / rhythm.fs_hz
        edges = np.searchsorted(self._nearest_window, np.arange(len(rhythm.starts) + 1))
        for count, first, last in zip(self._counts, edges, edges[1:], strict=False):
            if count:
                places = np.arange(first, last) - count.start
                steps[first:last] = np.gradient(count.passed).take(places, mode="clip")
        return np.cumsum(steps) - steps[0]

    @cached_property
    def _counts(self) -> list[Count | None]:
        """For each window, that of the nearest stretch which holds it and has one."""
        rhythm, counts = self.rhythm, self._counts_of_stretches()
        chosen = []
        for first in rhythm.starts.tolist():
            middle = first + rhythm.length // 2
            around = (count for count in counts if count.holds(first, rhythm.length))
            chosen.append(min(around, key=lambda count: abs(count.middle - middle), default=None))
        return chosen

    def _counts_of_stretches(self) -> list[Count]:
        rhythm, counter = self.rhythm, Counter(self.rhythm)
        if rhythm.duration_s < _SHORTEST_S or not np.ptp(rhythm.wave):
            return []
        length = min(len(rhythm.wave), round(_STRETCH_S * rhythm.fs_hz))
        room = len(rhythm.wave) - length
        starts = np.linspace(0, room, 1 + int(np.ceil(room / rhythm.fs_hz / _STRETCH_HOP_S)))
        counts = [counter.count(slice(at, at + length)) for at in starts.astype(int).tolist()]
        # A few odd beats can tip one stretch. A rhythm shows in the next too, which overlaps it.
        is_doubted = np.array([bool(count and count.doubt) for count in counts])
        is_alone = (np.convolve(is_doubted, np.ones(3))[1:-1] < 2) & (len(counts) > 2)
        return [
            count
            for count, alone in zip(counts, is_alone, strict=True)
            if count and not (alone and count.doubt == IRREGULAR)
        ]
