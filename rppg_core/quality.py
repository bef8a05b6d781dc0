"""Rate and quality in sliding windows of a pulse wave that has no reference."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rppg_core.filters import DETREND_SMOOTHNESS, band_pass, detrend
from rppg_core.rates import is_measurable
from rppg_core.spectra import periodogram

BAND_HZ = (0.65, 3.5)
WINDOW_S = 10.0
HOP_S = 1.0

# Set on synthetic noise, which seldom reaches it; docs/estimate.md has the figures.
RELIABLE_QUALITY = 0.7
# In a shorter window, noise alone often gathers in one peak.
RELIABLE_WINDOW_S = 8.0

_BIN_WIDTH_BPM = 0.1
_PEAK_HALF_WIDTH_HZ = 0.15


@dataclass(frozen=True)
class WindowRate:
    """`quality` is the share of the band's power at the rate and at twice the rate."""

    start_s: float
    end_s: float
    hr_bpm: float
    quality: float


def clean_pulse(wave: np.ndarray, fs_hz: float) -> np.ndarray:
    """A method's output within the band, in standard deviations."""
    # The smoothness is scaled so that the detrend has the same cut-off in Hz at any rate.
    pulse = band_pass(
        detrend(wave, DETREND_SMOOTHNESS * (fs_hz / 30) ** 2), fs_hz, BAND_HZ, order=2
    )
    return pulse / (pulse.std() or 1.0)


def window_rates(pulse: np.ndarray, fs_hz: float, start_s: float = 0.0) -> Iterator[WindowRate]:
    """Windows that cover the whole wave: the last one ends where it does."""
    length = min(len(pulse), round(WINDOW_S * fs_hz))
    last_start = len(pulse) - length
    for start in (*range(0, last_start, round(HOP_S * fs_hz)), last_start):
        window = pulse[start : start + length]
        if not is_measurable(window):
            continue
        tapered = (window - window.mean()) * np.hanning(length)
        spectrum = periodogram(tapered, fs_hz, n_fft=round(60 * fs_hz / _BIN_WIDTH_BPM))
        rate_hz = spectrum.peak_hz(BAND_HZ)
        in_band = spectrum.within(*BAND_HZ)
        near = spectrum.near_harmonics(rate_hz, _PEAK_HALF_WIDTH_HZ) & in_band
        # A maximum on the band's edge is the flank of something outside it, and no peak.
        is_peak = rate_hz not in spectrum.frequencies_hz[in_band][[0, -1]]
        quality = spectrum.power[near].sum() / spectrum.power[in_band].sum() if is_peak else 0.0
        first_s = start_s + start / fs_hz
        yield WindowRate(first_s, first_s + length / fs_hz, 60 * rate_hz, float(quality))
