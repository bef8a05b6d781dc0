"""pyVHR's PSD clustering: the patches' spectra fall into two groups, and one is the pulse."""

from dataclasses import dataclass

import numpy as np
import scipy

from rppgkit.evaluation.pyvhr.spectra import Spectra

_SETTLED_RADIANS, _MOST_SWEEPS = 0.01, 100
# In standard deviations of the patches' closeness to their group.
_CORE = 0.5
_WIDTHS_BPM = (0.1, 200.0)
# Smaller differences between the two groups' figures win no point.
_TIE = 0.1
_OUTLIER_BPM = 10.0


@dataclass(frozen=True)
class _Peak:
    """A group's summed spectrum at a height of 1, and the Gaussian that fits its peak."""

    rate_bpm: float
    width_bpm: float
    misfit: float
    aic: float
    contrast: float

    @classmethod
    def of(cls, rates_bpm: np.ndarray, power_F: np.ndarray) -> "_Peak":
        power_F, rate_bpm = power_F / power_F.max(), float(rates_bpm[power_F.argmax()])
        distances_bpm = abs(rates_bpm - rate_bpm)

        def misfit(log_width: float) -> float:
            bell_F = np.exp(-0.5 * (distances_bpm / np.exp(log_width)) ** 2)
            return float(((power_F - bell_F) ** 2).sum())

        fit = scipy.optimize.minimize_scalar(misfit, bounds=np.log(_WIDTHS_BPM))
        width_bpm, n_bins = float(np.exp(fit.x)), len(power_F)
        near = power_F[distances_bpm <= 2 * width_bpm].sum()
        aic = n_bins * np.log(max(fit.fun, 1e-12) / n_bins) + 2
        return cls(rate_bpm, width_bpm, fit.fun, aic, near / max(power_F.sum() - near, 1e-12))

    def points(self, rival: "_Peak", median_bpm: float) -> float:
        is_narrower = self.width_bpm < rival.width_bpm - _TIE
        wins = (
            self.misfit < rival.misfit - _TIE,
            self.aic < 0 and rival.aic - self.aic > _TIE * -self.aic,
            self.contrast / self.width_bpm**2 > rival.contrast / rival.width_bpm**2 + _TIE,
            abs(self.rate_bpm - median_bpm) < abs(rival.rate_bpm - median_bpm),
        )
        return is_narrower * rival.width_bpm / self.width_bpm + sum(map(bool, wins))


def clustered_rates_bpm(spectra: Spectra, motion_KF: np.ndarray) -> tuple[float, float]:
    """The peak of the group that wins the vote, and the other's.

    `motion_KF` has the spectrum of each way in which the head moves much.
    """
    power_RF = spectra.power_RF * (1 - motion_KF / motion_KF.max(axis=1, keepdims=True)).prod(0)
    median_bpm = float(np.median(Spectra(spectra.rates_bpm, power_RF).peaks_bpm))
    peaks = [_Peak.of(spectra.rates_bpm, power_RF[own].sum(axis=0)) for own in _groups(power_RF)]
    first, second = peaks[0], peaks[-1]
    standings = [
        (own.points(rival, median_bpm), own.contrast / own.width_bpm**3, own.rate_bpm)
        for own, rival in ((first, second), (second, first))
    ]
    return max(standings)[-1], min(standings)[-1]


def without_outliers(
    times_s: np.ndarray, rates_bpm: np.ndarray, losers_bpm: np.ndarray, window_s: float
) -> np.ndarray:
    """A rate far from its neighbours' median gives way to the other group's, or to that median."""
    rates_bpm = rates_bpm.copy()
    for at in np.flatnonzero(np.isfinite(rates_bpm)):
        later_s = times_s - times_s[at]
        near_bpm = rates_bpm[(-window_s <= later_s) & (later_s < window_s) & np.isfinite(rates_bpm)]
        median_bpm = np.median(near_bpm)
        limit_bpm = _OUTLIER_BPM + np.median(abs(near_bpm - median_bpm))
        choices_bpm = (rates_bpm[at], losers_bpm[at], median_bpm)
        rates_bpm[at] = next(rate for rate in choices_bpm if abs(rate - median_bpm) <= limit_bpm)
    return rates_bpm


def _groups(power_RF: np.ndarray) -> list[np.ndarray]:
    """The patches at the core of each half of the circle. Equal spectra make only one group."""
    places_R = _on_circle(power_RF)
    # Doubling the angles folds opposite groups together, and so gives the line that joins them.
    is_ahead_R = (places_R * np.exp(-0.5j * np.angle((places_R**2).sum()))).real >= 0
    groups = []
    for members in filter(len, map(np.flatnonzero, (is_ahead_R, ~is_ahead_R))):
        closeness = (places_R[members] * places_R[members].mean().conjugate()).real
        groups.append(members[closeness >= closeness.max() - _CORE * closeness.std()])
    return groups


def _on_circle(power_RF: np.ndarray) -> np.ndarray:
    """A unit complex number for each patch, as far as can be from those with unlike spectra."""
    unit_RF = power_RF / np.linalg.norm(power_RF, axis=1, keepdims=True)
    distances_RR = (1 - unit_RF @ unit_RF.T).clip(0).astype(complex)
    np.fill_diagonal(distances_RR, 0)
    places_R = np.exp(2j * np.pi * np.random.default_rng(0).random(len(power_RF)))
    for _ in range(_MOST_SWEEPS):
        before_R = places_R.copy()
        for patch, distances_R in enumerate(distances_RR):
            if push := distances_R @ places_R:
                places_R[patch] = -push / abs(push)
        if abs(places_R - before_R).max() <= _SETTLED_RADIANS:
            break
    return places_R
