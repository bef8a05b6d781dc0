"""Steps that several methods share. Axes: R regions, C channels, W windows, T or L time."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

# Bounds the memory of a long video or of many regions, and keeps a batch in the processor's cache.
_BATCH_VALUES = 1 << 18


def ratio(numerator: np.ndarray, denominator: np.ndarray, otherwise: float = 0.0) -> np.ndarray:
    """A quotient that is `otherwise` where a black or frozen stretch makes the divisor zero."""
    result = np.full(np.broadcast_shapes(numerator.shape, denominator.shape), otherwise)
    return np.divide(numerator, denominator, out=result, where=denominator != 0)


def relative(samples: np.ndarray) -> np.ndarray:
    """Divide by the mean over time, which cancels the colour and strength of the light."""
    return ratio(samples, samples.mean(axis=-1, keepdims=True), otherwise=1.0)


def matched(reference: np.ndarray, other: np.ndarray) -> np.ndarray:
    """`other`, scaled to the standard deviation of `reference`."""
    return other * ratio(reference.std(axis=-1, keepdims=True), other.std(axis=-1, keepdims=True))


def overlap_add(
    samples_RCT: np.ndarray,
    length: int,
    hop: int,
    pulse_of_windows: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """Sum the pulses of sliding windows. `pulse_of_windows` maps (R, C, W, L) to (R, W, L)."""
    windows_RCWL = sliding_window_view(samples_RCT, length, axis=-1)[:, :, ::hop]
    n_regions, n_channels, n_windows, _ = windows_RCWL.shape
    pulse_RT = np.zeros((n_regions, (n_windows - 1) * hop + length))
    batch = max(1, _BATCH_VALUES // (n_regions * n_channels * length))
    for first in range(0, n_windows, batch):
        pulses_RWL = pulse_of_windows(windows_RCWL[:, :, first : first + batch])
        for lag in range(length):
            pulse_RT[:, first * hop + lag :: hop][:, : pulses_RWL.shape[1]] += pulses_RWL[..., lag]
    return pulse_RT


def green_without(direction_RC: np.ndarray, colour_RCT: np.ndarray) -> np.ndarray:
    """The green channel after a unit vector is projected out of the colours."""
    along_RT = np.einsum("rc,rct->rt", direction_RC, colour_RCT)
    return colour_RCT[:, 1] - direction_RC[:, 1:2] * along_RT
