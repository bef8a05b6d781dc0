"""One pulse wave from those of many regions."""

import numpy as np

from rppgkit.core.signals.filters import local_mean
from rppgkit.core.signals.quality import in_band
from rppgkit.unsupervised_methods.steps import ratio

_NOISE_SPAN_S = 4.0
# The quietest regions may be so because they are burnt out or frozen by the codec.
_QUIETEST_SHARE = 0.1


def quiet_weights(in_band_RT: np.ndarray, fs_hz: float) -> np.ndarray:
    """Each region's share at each moment. All have about the same pulse, and the rest is noise."""
    power_RT = local_mean(in_band_RT**2, fs_hz, _NOISE_SPAN_S).clip(0)
    is_live_R = power_RT.max(axis=1) > 0
    if not is_live_R.any():
        return np.zeros_like(power_RT)
    least_T = np.quantile(power_RT[is_live_R], _QUIETEST_SHARE, axis=0)
    weights_RT = ratio(is_live_R[:, None], np.maximum(power_RT, least_T))
    return ratio(weights_RT, weights_RT.sum(axis=0))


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
