"""How far one wave lags behind another, whether it is upside down, and whether their clocks drift.

A pulse repeats. Half a beat away it fits almost as well upside down, and a whole beat away almost
as well upright, so the best correlation alone says little. The best fit is therefore tested
against each rival, over blocks of the recording. Axes: B blocks, L lags.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from rppgkit.core.signals.filters import local_mean

LONGEST_LAG_S = 3.0
_GRID_HZ = 60.0
_BLOCK_S, _ENVELOPE_S = 2.0, 4.0
_FEWEST_BLOCKS = 4
# Below this, the two waves share too little pulse. Above the other, noise decides nothing.
_LEAST_CORRELATION, _CLEAN_CORRELATION = 0.3, 0.9
# A rival is ruled out if it fits worse by this much in r, and with this one-sided confidence.
_NEAR_TIE, _CONFIDENCE = 0.02, 0.975
# A rate of 29 that is taken for 30 drifts by less.
_MOST_DRIFT_SHARE = 0.04
_DRIFT_PRECISION_S = 0.25

WEAK = "the video's BVP correlates too weakly with the ground truth"
STEADY = "the heart rate is so steady that the lag may be off by a whole number of beats"


@dataclass(frozen=True)
class Lag:
    """None is what the waves do not show, and `doubt` says why.

    `lag_s` is at the recording's middle, and `drift_s` is by how much it grows from start to end.
    `correlation` is not signed.
    """

    correlation: float
    lag_s: float | None = None
    is_upside_down: bool | None = None
    drift_s: float | None = None
    doubt: str = ""


def find_lag(wave: np.ndarray, later: np.ndarray, fs_hz: float) -> Lag:
    """Both waves are band-passed. The lag is positive where `later` is late."""
    duration_s = min(len(wave), len(later)) / fs_hz
    products_BL, places_B = _block_products(wave, later, fs_hz)
    lags_s = (np.arange(products_BL.shape[1]) - products_BL.shape[1] // 2) / _GRID_HZ
    reach = round(min(_MOST_DRIFT_SHARE * duration_s, lags_s[-1]) * _GRID_HZ)
    drifts_s = np.arange(-reach, reach + 1) / _GRID_HZ
    fits_DB = np.array([_best_fit(_undrifted(products_BL, places_B * d))[1] for d in drifts_s])
    best = int(fits_DB.mean(axis=1).argmax())
    is_possible_D = ~_is_worse(fits_DB, fits_DB[best])
    if not is_possible_D[reach]:  # or no drift is the plainer account
        products_BL = _undrifted(products_BL, places_B * drifts_s[best])
    place, fit_B = _best_fit(products_BL)
    if (correlation := float(fit_B.mean())) < _LEAST_CORRELATION:
        return Lag(correlation, doubt=WEAK)
    is_precise = abs(drifts_s[is_possible_D] - drifts_s[best]).max() <= _DRIFT_PRECISION_S
    drift_s = float(drifts_s[best]) if is_precise else None

    r_L = products_BL.mean(axis=0)
    peaks = np.union1d(scipy.signal.find_peaks(abs(r_L))[0], [place])
    rivals = peaks[~_is_worse((products_BL[:, peaks] * np.sign(r_L[peaks])).T, fit_B)]
    rivals = rivals[np.argsort(abs(lags_s[rivals]), kind="stable")]
    upright, inverted = rivals[r_L[rivals] > 0], rivals[r_L[rivals] < 0]
    # A clean sine is the same upside down, and is then taken as upright.
    as_good = max(_CLEAN_CORRELATION, correlation - _NEAR_TIE)
    if len(upright) and len(inverted) and r_L[upright[0]] < as_good:
        doubt = (
            f"the label fits about as well unchanged at {lags_s[upright[0]]:+.2f} s as upside down "
            f"at {lags_s[inverted[0]]:+.2f} s"
        )
        return Lag(correlation, drift_s=drift_s, doubt=doubt)
    nearest, *others = upright if len(upright) else inverted
    lag_s, doubt = float(lags_s[nearest]), STEADY if others else ""
    return Lag(min(float(abs(r_L[nearest])), 1.0), lag_s, not len(upright), drift_s, doubt)


def _block_products(wave: np.ndarray, later: np.ndarray, fs_hz: float) -> tuple[np.ndarray, ...]:
    """Each block's correlation at each lag, and the blocks' places from -1/2 to 1/2."""
    times_s = np.arange(min(len(wave), len(later))) / fs_hz
    grid_s = np.arange(0, times_s[-1], 1 / _GRID_HZ)

    def level(samples: np.ndarray) -> np.ndarray:
        """Of one size throughout, so that a burst of movement decides nothing."""
        fine = scipy.interpolate.CubicSpline(times_s, samples[: len(times_s)])(grid_s)
        power = local_mean(fine**2, _GRID_HZ, _ENVELOPE_S)
        return fine / np.sqrt(power.clip(1e-6 * power.max() or 1))

    reach = min(round(LONGEST_LAG_S * _GRID_HZ), len(grid_s) // 6)
    length = min(round(_BLOCK_S * _GRID_HZ), (len(grid_s) - 2 * reach) // _FEWEST_BLOCKS)
    first, second = level(wave), level(later)
    starts = np.arange(reach, len(grid_s) - reach - length + 1, length)
    products_BL = [
        np.correlate(second[start - reach : start + length + reach], first[start : start + length])
        for start in starts
    ]
    used = first[starts[0] : starts[-1] + length]
    around = second[starts[0] - reach : starts[-1] + length + reach]
    powers_L = np.correlate(around**2, np.full(len(used), 1 / len(used)))
    sizes_L = np.sqrt(np.mean(used**2) * powers_L)
    return np.array(products_BL) / length / sizes_L.clip(1e-12), (starts + length / 2) / len(
        grid_s
    ) - 0.5


def _undrifted(products_BL: np.ndarray, shifts_s: np.ndarray) -> np.ndarray:
    n_lags = products_BL.shape[1]
    places_BL = np.arange(n_lags) + np.rint(shifts_s * _GRID_HZ).astype(int)[:, None]
    shifted_BL = np.take_along_axis(products_BL, places_BL.clip(0, n_lags - 1), axis=1)
    return np.where((places_BL >= 0) & (places_BL < n_lags), shifted_BL, 0)


def _best_fit(products_BL: np.ndarray) -> tuple[int, np.ndarray]:
    """The lag's place, and each block's correlation there, with the sign that makes it positive."""
    r_L = products_BL.mean(axis=0)
    place = int(abs(r_L).argmax())
    return place, products_BL[:, place] * np.sign(r_L[place])


def _is_worse(fits_NB: np.ndarray, best_B: np.ndarray) -> np.ndarray:
    """By a paired t-test against the best, or by leaving over twice as much unexplained."""
    losses_NB, n_blocks = best_B - fits_NB, len(best_B)
    error_N = losses_NB.std(axis=1, ddof=1) / np.sqrt(n_blocks)
    least_N = scipy.stats.t.ppf(_CONFIDENCE, n_blocks - 1) * error_N
    return losses_NB.mean(axis=1) > np.minimum(least_N, 1 - best_B.mean()).clip(_NEAR_TIE)
