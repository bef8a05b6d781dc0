"""Taking from a wave what other waves explain, without taking its pulse.

Axes: K references, Q their sources, T time, F frequency.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from rppgkit.core.signals.quality import BAND_HZ, WIDE_BAND_HZ
from rppgkit.unsupervised_methods.steps import ratio

_TAPERED_SHARE, _TOP_HZ = 0.15, 4.0
# With fewer numbers than this for each factor, they would explain the pulse by chance.
_NUMBERS_PER_FACTOR = 12
_ROUNDS = 3


@dataclass(frozen=True)
class Band:
    """The frequencies at which waves of this length are compared."""

    length: int
    fs_hz: float

    @cached_property
    def bins(self) -> slice:
        return slice(*np.searchsorted(np.fft.rfftfreq(self.length, 1 / self.fs_hz), WIDE_BAND_HZ))

    @cached_property
    def rates_hz(self) -> np.ndarray:
        return np.fft.rfftfreq(self.length, 1 / self.fs_hz)[self.bins]

    def spectra(self, waves: np.ndarray) -> np.ndarray:
        centred = waves - waves.mean(axis=-1, keepdims=True)
        taper = scipy.signal.windows.tukey(self.length, _TAPERED_SHARE)
        return scipy.fft.rfft(centred * taper)[..., self.bins]

    def parts(self, waves: np.ndarray) -> np.ndarray:
        """The spectra's real and imaginary parts in one row, so that fitted gains are real."""
        return np.ascontiguousarray(self.spectra(waves)).view(float)

    def power(self, waves: np.ndarray) -> np.ndarray:
        """At the rates where a pulse may be."""
        is_counted = (self.rates_hz > BAND_HZ[0]) & (self.rates_hz < _TOP_HZ)
        return np.mean(abs(self.spectra(waves)[..., is_counted]) ** 2, axis=-1)


def explained(waves: np.ndarray, references_KT: np.ndarray, band: Band) -> np.ndarray:
    """The part of each wave that the references explain, by least squares."""
    return band.parts(waves) @ np.linalg.pinv(band.parts(references_KT), 1e-6) @ references_KT


def factors(waves_QT: np.ndarray, n_factors: int, band: Band) -> np.ndarray:
    """The principal components of what many waves share, each wave in units of its own noise."""
    parts_QF = band.parts(waves_QT)
    sizes_Q1 = np.linalg.norm(parts_QF, axis=1, keepdims=True)
    varies_Q = sizes_Q1[:, 0] > 1e-6 * sizes_Q1.max(initial=0)
    waves_QT, parts_QF, sizes_Q1 = waves_QT[varies_Q], parts_QF[varies_Q], sizes_Q1[varies_Q]
    n_factors = min(n_factors, len(waves_QT) // 2, parts_QF.shape[1] // _NUMBERS_PER_FACTOR)
    if not n_factors:
        return waves_QT[:0]
    shapes_KF = np.linalg.svd(parts_QF / sizes_Q1, full_matrices=False)[2][:n_factors]
    own_QF = parts_QF - parts_QF @ shapes_KF.T @ shapes_KF
    noise_Q1 = np.maximum(np.linalg.norm(own_QF, axis=1, keepdims=True), 0.03 * sizes_Q1)
    axes_QK = np.linalg.svd(parts_QF / noise_Q1, full_matrices=False)[0][:, :n_factors]
    return (axes_QK / noise_Q1).T @ waves_QT


def noise_floor(rates_hz: np.ndarray, power_F: np.ndarray) -> np.ndarray:
    """A parabola through the spectrum on logarithmic axes, which a peak hardly moves."""
    terms_F3, levels_F = np.vander(np.log(rates_hz), 3), np.log(power_F.clip(1e-300))
    fitted_F = terms_F3 @ np.linalg.lstsq(terms_F3, levels_F, rcond=None)[0]
    levels_F = levels_F.clip(fitted_F - 2.5, fitted_F + 1.5)
    return np.exp(terms_F3 @ np.linalg.lstsq(terms_F3, levels_F, rcond=None)[0] + np.euler_gamma)


def sparing_gains(
    wave_T: np.ndarray, references_KT: np.ndarray, most_K: np.ndarray, band: Band
) -> np.ndarray:
    """How much of each reference is in the wave, judged by the frequencies between its peaks.

    A gain shrinks to zero unless the wave bears it out (sparse Bayesian regression), and is not
    expected to pass its entry in `most_K`.
    """
    wave_F, references_KF = band.spectra(wave_T), band.spectra(references_KT)
    gains_K = np.zeros(len(references_KT))
    if not (len(gains_K) and wave_F.any()):
        return gains_K
    spreads_K = ratio(
        np.mean(abs(wave_F) ** 2, keepdims=True), np.mean(abs(references_KF) ** 2, axis=1)
    )
    for _ in range(_ROUNDS):
        left_F = abs(wave_F - gains_K @ references_KF) ** 2
        near_F = scipy.ndimage.uniform_filter1d(left_F, 3).clip(0)
        # A peak of what is left counts as noise here, and so has no say in the gains.
        noise_F = (2 * noise_floor(band.rates_hz, left_F) + near_F) / 3
        weighed_KF = 2 * references_KF.conj() / noise_F
        shared_KK, shared_K = (weighed_KF @ references_KF.T).real, (weighed_KF @ wave_F).real
        for _ in range(2):
            prior_KK = np.diag(np.minimum(spreads_K, most_K**2))
            doubt_KK = np.linalg.solve(prior_KK @ shared_KK + np.eye(len(gains_K)), prior_KK)
            gains_K = doubt_KK @ shared_K
            spreads_K = gains_K**2 + np.diag(doubt_KK)
    return gains_K
