"""Heart rates from the windows of a filtered pulse wave."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from rppgkit.core.registry import Registry
from rppgkit.core.signals.beats import find_beats
from rppgkit.core.signals.spectra import periodogram
from rppgkit.core.signals.spectrogram import Spectrogram, tapered, windows_of

_ROUNDING_ERROR = 1e-9
_FFT_POINTS = 2048
_WELCH_SEGMENT_S = 8.5


@dataclass(frozen=True)
class Windowed:
    """A wave, and the first sample of each of its windows."""

    wave: np.ndarray
    fs_hz: float
    band_hz: tuple[float, float]
    starts: np.ndarray
    length: int

    @property
    def windows_WL(self) -> np.ndarray:
        return windows_of(self.wave, self.starts, self.length)


@dataclass(frozen=True)
class RateMethod:
    """`n_fft` gives the points of a window's spectrum, for a method whose rates fall on bins.

    With `counts_beats`, the rate of counted beats takes its place where the peak is not the rate.
    """

    rates_bpm: Callable[[Windowed], np.ndarray]
    n_fft: Callable[[int], int] | None = None
    counts_beats: bool = False


RATE_METHODS: Registry[RateMethod] = Registry("rate method")


def spectral_rate_bpm(pulse: np.ndarray, fs_hz: float, band_hz: tuple[float, float]) -> float:
    return 60 * periodogram(pulse, fs_hz).peak_hz(band_hz)


def is_measurable(samples: np.ndarray) -> bool:
    """False for NaN, a constant or a straight line: each has a spectral peak, but no rate."""
    if len(samples) < 3 or not np.isfinite(samples).all():
        return False
    return bool(np.abs(np.diff(samples, 2)).max() > _ROUNDING_ERROR * np.abs(samples).max())


def _fft(pulse: Windowed) -> np.ndarray:
    """The strongest bin of the unwindowed periodogram."""
    return np.array([spectral_rate_bpm(w, pulse.fs_hz, pulse.band_hz) for w in pulse.windows_WL])


def _peak_detection(pulse: Windowed) -> np.ndarray:
    """From the mean distance between all local maxima."""
    peaks = (scipy.signal.find_peaks(window)[0] for window in pulse.windows_WL)
    return np.array([_mean_rate_bpm(places / pulse.fs_hz) for places in peaks])


def _welch(pulse: Windowed) -> np.ndarray:
    """The strongest bin of the mean spectrum of overlapping segments."""
    length = min(pulse.length, round(_WELCH_SEGMENT_S * pulse.fs_hz))
    n_segments = 1 + int(np.ceil(4 * (pulse.length - length) / length))
    starts = np.linspace(0, pulse.length - length, n_segments).astype(int)
    return _strongest_bpm(windows_of(pulse.windows_WL, starts, length), pulse)


def _stft(pulse: Windowed) -> np.ndarray:
    """The strongest bin of the window's Hann-tapered spectrum."""
    return _strongest_bpm(pulse.windows_WL[:, None], pulse)


def _precise(pulse: Windowed) -> np.ndarray:
    """Peaks between the bins, with a check of the harmonic and continuity between windows."""
    hop = np.diff(pulse.starts).mean() if len(pulse.starts) > 1 else pulse.length
    hop_s = float(hop / pulse.fs_hz)
    return Spectrogram.of(pulse.windows_WL, pulse.fs_hz, pulse.band_hz, hop_s).track_bpm()


def _beats(pulse: Windowed) -> np.ndarray:
    """From the mean interval between beats, which a dicrotic notch does not double."""
    middles, samples = pulse.starts + pulse.length / 2, np.arange(len(pulse.wave))
    beats = find_beats(pulse.wave, pulse.fs_hz, np.interp(samples, middles, _precise(pulse)))
    edges = np.column_stack([pulse.starts, pulse.starts + pulse.length])
    bounds = np.searchsorted(beats.times_s, edges / pulse.fs_hz)
    return np.array([_mean_rate_bpm(beats.times_s[first:last]) for first, last in bounds])


def _mean_rate_bpm(beats_s: np.ndarray) -> float:
    return float(60 / np.diff(beats_s).mean()) if len(beats_s) > 1 else np.nan


def _padded_length(length: int) -> int:
    return max(_FFT_POINTS, _power_of_two(length))


def _power_of_two(length: int) -> int:
    return 1 << (length - 1).bit_length()


def _strongest_bpm(segments_WSL: np.ndarray, pulse: Windowed) -> np.ndarray:
    n_fft = _padded_length(pulse.length)
    rates_hz = np.fft.rfftfreq(n_fft, 1 / pulse.fs_hz)
    band = slice(*np.searchsorted(rates_hz, pulse.band_hz))
    spectra_WSF = scipy.fft.rfft(tapered(segments_WSL), n_fft)[..., band]
    return 60 * rates_hz[band][(np.abs(spectra_WSF) ** 2).sum(axis=1).argmax(axis=1)]


RATE_METHODS.add("FFT", RateMethod(_fft, _power_of_two))
RATE_METHODS.add("peak detection", RateMethod(_peak_detection))
RATE_METHODS.add("Welch", RateMethod(_welch, _padded_length))
RATE_METHODS.add("STFT", RateMethod(_stft, _padded_length))
RATE_METHODS.add("precise", RateMethod(_precise, counts_beats=True))
RATE_METHODS.add("beats", RateMethod(_beats, counts_beats=True))
