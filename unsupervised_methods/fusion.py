"""One pulse wave from those of many regions."""

import numpy as np

from rppgkit.core.signals.filters import local_mean
from rppgkit.core.signals.quality import in_band
from rppgkit.unsupervised_methods.steps import ratio

_NOISE_SPAN_S = 4.0
# The quietest regions may be so because they are burnt out or frozen by the codec.
_QUIETEST_SHARE = 0.1
# Of the power that a tenth of the regions reach, and of the strongest region's.
_FLAT_SHARE, _ROUNDING_SHARE = 1e-3, 1e-8


def quiet_weights(in_band_RT: np.ndarray, fs_hz: float, *earlier_RT: np.ndarray) -> np.ndarray:
    """Each region's share at each moment. All have about the same pulse, and the rest is noise.

    A region has no share while it is flat, here or in an `earlier_RT` form of the same waves.
    """
    powers = [local_mean(a**2, fs_hz, _NOISE_SPAN_S).clip(0) for a in (in_band_RT, *earlier_RT)]
    is_live_RT = np.all([is_live(power_RT) for power_RT in powers], axis=0)
    least_T = _quantile(powers[0], is_live_RT, _QUIETEST_SHARE)
    weights_RT = ratio(is_live_RT, np.maximum(powers[0], least_T))
    return ratio(weights_RT, weights_RT.sum(axis=0))


def is_live(power_RT: np.ndarray) -> np.ndarray:
    """False under a mask, a drawn shape or a glare: it is the quietest of all, and has no pulse."""
    varies_RT = power_RT > _ROUNDING_SHARE * power_RT.max(axis=0)
    return power_RT > _FLAT_SHARE * _quantile(power_RT, varies_RT, 0.9)


def _quantile(values_RT: np.ndarray, counts_RT: np.ndarray, share: float) -> np.ndarray:
    """Over the regions that count at each moment. NumPy's `nanquantile` loops in Python."""
    ranked_RT = np.sort(np.where(counts_RT, values_RT, values_RT.max()), axis=0)
    place_T, moments = share * (counts_RT.sum(axis=0) - 1).clip(0), np.arange(values_RT.shape[1])
    low_T, high_T = (ranked_RT[end(place_T).astype(int), moments] for end in (np.floor, np.ceil))
    return low_T + place_T % 1 * (high_T - low_T)


def fuse(pulses_RT: np.ndarray, fs_hz: float, has_one_sign: bool) -> np.ndarray:
    """Without `has_one_sign`, as after ICA, each region is first turned to agree with the rest."""
    if len(pulses_RT) == 1:
        return pulses_RT[0]
    # Weights that change would turn a level or a slow drift into a ripple.
    pulses_RT = pulses_RT - local_mean(pulses_RT, fs_hz, _NOISE_SPAN_S)
    in_band_RT = in_band(pulses_RT, fs_hz)
    weights_RT = quiet_weights(in_band_RT, fs_hz)
    if not has_one_sign:
        unit_RT = ratio(in_band_RT, in_band_RT.std(axis=1, keepdims=True))
        weights_RT = weights_RT * np.sign(np.linalg.eigh(unit_RT @ unit_RT.T)[1][:, -1:])
    return (weights_RT * pulses_RT).sum(axis=0)
