"""Power spectra, and what is read from them."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Spectrum:
    frequencies_hz: np.ndarray
    power: np.ndarray

    def within(self, low_hz: float, high_hz: float) -> np.ndarray:
        return (self.frequencies_hz >= low_hz) & (self.frequencies_hz <= high_hz)

    def peak_hz(self, band_hz: tuple[float, float]) -> float:
        """The strongest bin of the band."""
        return float(self.frequencies_hz[np.argmax(self.power * self.within(*band_hz))])

    def near_harmonics(self, rate_hz: float, half_width_hz: float) -> np.ndarray:
        """Marks the bins around `rate_hz` and around twice that."""
        first = self.within(rate_hz - half_width_hz, rate_hz + half_width_hz)
        second = self.within(2 * rate_hz - half_width_hz, 2 * rate_hz + half_width_hz)
        return first | second

    def snr_db(self, rate_hz: float, band_hz: tuple[float, float], half_width_hz: float) -> float:
        """Power near the harmonics, even outside the band, over the band's other power."""
        near = self.near_harmonics(rate_hz, half_width_hz)
        pulse, noise = self.power[near].sum(), self.power[self.within(*band_hz) & ~near].sum()
        return float(10 * np.log10(pulse / noise)) if pulse > 0 and noise > 0 else np.nan


def periodogram(samples: np.ndarray, fs_hz: float, n_fft: int | None = None) -> Spectrum:
    """The unwindowed one-sided spectrum, zero-padded to `n_fft` or to the next power of two."""
    n_fft = n_fft or 1 << (len(samples) - 1).bit_length()
    power = np.abs(np.fft.rfft(samples, n_fft)) ** 2
    power[1 : (n_fft + 1) // 2] *= 2
    return Spectrum(np.fft.rfftfreq(n_fft, 1 / fs_hz), power)
