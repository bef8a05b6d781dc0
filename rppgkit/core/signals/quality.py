"""How far a pulse wave that has no reference can be believed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rppgkit.core.signals.filters import padded_band_pass
from rppgkit.core.signals.spectrogram import Spectrogram, tapered, window_starts, windows_of

BAND_HZ = (0.65, 3.5)
# Wider than the band, since a filter's shoulder within it would pass for a peak.
WIDE_BAND_HZ = (0.4, 6.0)
WINDOW_S, HOP_S = 10.0, 1.0
# In a shorter window, noise alone often gathers in one peak.
RELIABLE_WINDOW_S = 8.0
# Below this, noise makes and hides beats, though the rate may still be right.
BEAT_QUALITY = 0.6


def least_quality(duration_s: float) -> float:
    """What noise of this length seldom reaches. docs/explanation/quality.md says how it was set."""
    return 0.25 + 0.38 * (WINDOW_S / max(duration_s, RELIABLE_WINDOW_S)) ** 0.9


def in_band(samples: np.ndarray, fs_hz: float) -> np.ndarray:
    return padded_band_pass(samples, fs_hz, BAND_HZ, order=2)


def clean_pulse(
    wave: np.ndarray, fs_hz: float, band_hz: tuple[float, float] = BAND_HZ
) -> np.ndarray:
    """Within the band, and in standard deviations."""
    pulse = padded_band_pass(wave - wave.mean(), fs_hz, band_hz, order=2)
    return pulse / (pulse.std() or 1.0)


def widely_filtered(samples: np.ndarray, fs_hz: float) -> np.ndarray:
    centred = samples - samples[..., :1]
    return padded_band_pass(centred, fs_hz, WIDE_BAND_HZ, order=2)


@dataclass(frozen=True)
class Rhythm:
    """A wave as quality sees it: always in the same windows, whatever protocol reads its rate."""

    wave: np.ndarray
    fs_hz: float

    @cached_property
    def length(self) -> int:
        return min(len(self.wave), round(WINDOW_S * self.fs_hz))

    @cached_property
    def starts(self) -> np.ndarray:
        return window_starts(len(self.wave), self.length, HOP_S * self.fs_hz)

    @property
    def middles_s(self) -> np.ndarray:
        return (self.starts + self.length / 2) / self.fs_hz

    @property
    def duration_s(self) -> float:
        return len(self.wave) / self.fs_hz

    @cached_property
    def rates_bpm(self) -> np.ndarray:
        return self._spectrogram.track_bpm()

    @cached_property
    def rivals_bpm_W2(self) -> np.ndarray:
        """The lowest and the highest rate that another peak may mean, or else the window's own."""
        return self._spectrogram.rivals_bpm_W2(self.rates_bpm)

    @property
    def rate_at_samples_bpm(self) -> np.ndarray:
        return np.interp(np.arange(len(self.wave)) / self.fs_hz, self.middles_s, self.rates_bpm)

    @cached_property
    def quality(self) -> float:
        return self.quality_along(self.rates_bpm)

    def shows(self, rates_bpm: np.ndarray) -> bool:
        return self.quality_along(rates_bpm) >= least_quality(self.duration_s)

    def quality_along(self, rates_bpm: np.ndarray) -> float:
        """The median over the windows, for a rate in each."""
        return float(np.median(self._spectrogram.quality(rates_bpm, slice(None))))

    def windows_within(self, start_s: float, end_s: float) -> np.ndarray:
        """Those within that time, or the one that is nearest."""
        offsets_s = abs(self.middles_s - (start_s + end_s) / 2)
        reach_s = max((end_s - start_s - WINDOW_S) / 2, offsets_s.min())
        return np.flatnonzero(offsets_s <= reach_s + 1e-6)

    def quality_of(self, rate_bpm: float, start_s: float, end_s: float) -> float:
        """The median over the windows of that time."""
        within = self.windows_within(start_s, end_s)
        own_bpm = self.rates_bpm[within]
        # A heart wanders over a long time. A rate that it passes through is judged along its way.
        is_on_way = len(within) > 1 and abs(np.median(own_bpm) / rate_bpm - 1) < 0.05
        rates_bpm = own_bpm if is_on_way else np.full(len(within), rate_bpm)
        return float(np.median(self._spectrogram.quality(rates_bpm, within)))

    def amplitudes(self, rates_bpm: np.ndarray) -> np.ndarray:
        """The complex amplitude in each window at its rate."""
        turns_WL = rates_bpm[:, None] / 60 * np.arange(self.length) / self.fs_hz
        return (tapered(self._windows_WL) * np.exp(-2j * np.pi * turns_WL)).mean(axis=1) * 4

    @cached_property
    def _windows_WL(self) -> np.ndarray:
        return windows_of(widely_filtered(self.wave, self.fs_hz), self.starts, self.length)

    @cached_property
    def _spectrogram(self) -> Spectrogram:
        return Spectrogram.of(self._windows_WL, self.fs_hz, BAND_HZ, HOP_S)
