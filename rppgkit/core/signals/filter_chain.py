"""Filters that a user lists to run before or after a method, as in `butterworth order=4`."""

import inspect
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import scipy

from rppgkit.core.errors import InputError, offer_choices
from rppgkit.core.registry import Registry
from rppgkit.core.signals import filters

FILTERS: Registry[Callable[..., np.ndarray]] = Registry("filter")

_SD_PER_MEAN_SIZE = 1.25


@dataclass(frozen=True)
class Step:
    name: str
    settings: tuple[tuple[str, float], ...]

    def __str__(self) -> str:
        return " ".join([self.name, *(f"{key}={value:g}" for key, value in self.settings)])

    def __call__(
        self, samples: np.ndarray, fs_hz: float, stand_in: Callable[..., np.ndarray] | None = None
    ) -> np.ndarray:
        function = stand_in or FILTERS[self.name]
        try:
            filtered = np.asarray(function(samples, fs_hz, **dict(self.settings)))
        except ValueError as error:
            raise InputError(
                f"The filter '{self}' cannot run at {fs_hz:g} Hz ({error}). Change its settings."
            ) from error
        if filtered.shape != samples.shape or not np.isfinite(filtered).all():
            raise InputError(
                f"The filter '{self}' must give finite values in the shape that it gets, "
                f"{samples.shape}. Fix it, or change its settings."
            )
        return filtered


def parse_chain(texts: Iterable[str]) -> tuple[Step, ...]:
    return tuple(_parse_step(text) for text in texts)


def run_chain(steps: Iterable[Step], samples: np.ndarray, fs_hz: float) -> np.ndarray:
    for step in steps:
        samples = step(samples, fs_hz)
    return samples


def _parse_step(text: str) -> Step:
    name, *assignments = text.split() or [""]
    defaults = {
        parameter.name: parameter.default
        for parameter in list(inspect.signature(FILTERS[name]).parameters.values())[2:]
    }
    settings = []
    for assignment in assignments:
        key, _, value = assignment.lower().partition("=")
        if key not in defaults:
            remedy = offer_choices(key, defaults) if defaults else "It takes none."
            raise InputError(f"The filter {name} has no setting '{key}'. {remedy}")
        kind = int if isinstance(defaults[key], int) else float
        try:
            number = kind(value)
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise InputError(
                f"The filter {name} cannot take '{assignment}'. Write it as {key}={defaults[key]}."
            )
        settings.append((key, number))
    return Step(FILTERS.spelling(name), tuple(settings))


def _require(is_met: bool, problem: str) -> None:
    if not is_met:
        raise ValueError(problem)


def _odd_count(length_s: float, fs_hz: float) -> int:
    """Odd, so that the filter delays nothing."""
    _require(0 < length_s <= 60, "length_s must be above 0 and at most 60")
    return 2 * int(length_s * fs_hz / 2) + 1


def _butterworth_by(band_pass: Callable[..., np.ndarray]) -> Callable[..., np.ndarray]:
    def butterworth(
        samples: np.ndarray,
        fs_hz: float,
        low_hz: float = 0.65,
        high_hz: float = 4.0,
        order: int = 6,
    ) -> np.ndarray:
        """Band-pass, forwards and backwards."""
        _require(
            0 < low_hz < high_hz and 1 <= order <= 20, "it needs 0 < low < high, and order 1 to 20"
        )
        return band_pass(samples, fs_hz, (low_hz, high_hz), order)

    return butterworth


def _fir(
    samples: np.ndarray,
    fs_hz: float,
    low_hz: float = 0.65,
    high_hz: float = 4.0,
    length_s: float = 4.0,
) -> np.ndarray:
    """Band-pass with a Hamming window."""
    band_hz = filters.below_nyquist((low_hz, high_hz), fs_hz)
    taps = scipy.signal.firwin(_odd_count(length_s, fs_hz), band_hz, pass_zero=False, fs=fs_hz)
    # The mean goes first: even a trace of the skin's level would outweigh the pulse.
    return scipy.ndimage.convolve1d(_zero_mean(samples, fs_hz), taps, mode="reflect")


def _moving_average(samples: np.ndarray, fs_hz: float, length_s: float = 0.1) -> np.ndarray:
    """The mean of the samples around each."""
    return scipy.ndimage.uniform_filter1d(samples, _odd_count(length_s, fs_hz), mode="reflect")


def _detrend(samples: np.ndarray, fs_hz: float, cutoff_hz: float = 0.48) -> np.ndarray:
    """Removes the smoothness-priors trend. At the cut-off, half of the amplitude is left."""
    _require(0.01 <= cutoff_hz < fs_hz / 2, "cutoff_hz must be from 0.01 to half the frame rate")
    return filters.detrend(samples, (2 * np.sin(np.pi * cutoff_hz / fs_hz)) ** -2)


def _zero_mean(samples: np.ndarray, fs_hz: float) -> np.ndarray:
    """Subtracts the mean."""
    return samples - samples.mean(axis=-1, keepdims=True)


def _z_score(samples: np.ndarray, fs_hz: float) -> np.ndarray:
    """Subtracts the mean, and divides by the standard deviation."""
    spread = samples.std(axis=-1, keepdims=True)
    return _zero_mean(samples, fs_hz) / np.where(spread > 0, spread, 1)


def _sg_detrend(samples: np.ndarray, fs_hz: float, length: int = 31, order: int = 5) -> np.ndarray:
    """Subtracts a Savitzky-Golay fit over so many samples."""
    return samples - scipy.signal.savgol_filter(samples, length, order)


def _window_detrend(samples: np.ndarray, fs_hz: float, divisor: float = 10.0) -> np.ndarray:
    """pyVHR's detrend for a window, whose smoothness is the number of samples over the divisor."""
    _require(0.1 <= divisor <= 1000, "divisor must be from 0.1 to 1000")
    return filters.detrend(samples, samples.shape[-1] / divisor)


def despike(samples: np.ndarray, fs_hz: float, sds: float = 2.0) -> np.ndarray:
    """Cuts down each step that stands far out from its neighbours, as at a codec's key frame."""
    _require(sds > 0, "sds must be above 0")
    steps = np.diff(samples, prepend=samples[..., :1])
    before, at, after = steps[..., :-2], steps[..., 1:-1], steps[..., 2:]
    expected = at.clip(np.minimum(before, after), np.maximum(before, after))
    # The mean, and not the median: a codec or a camera repeats frames, which makes steps of zero.
    most = sds * _SD_PER_MEAN_SIZE * np.abs(steps).mean(axis=-1, keepdims=True)
    steps[..., 1:-1] = at.clip(expected - most, expected + most)
    return samples[..., :1] + steps.cumsum(axis=-1)


FILTERS.add("butterworth", _butterworth_by(filters.padded_band_pass))
FILTERS.add("fir", _fir)
FILTERS.add("moving_average", _moving_average, aliases=("moving-average",))
FILTERS.add("detrend", _detrend)
FILTERS.add("zero_mean", _zero_mean, aliases=("zero-mean",))
FILTERS.add("despike", despike)
FILTERS.add("z_score", _z_score, aliases=("z-score", "zscore"))
FILTERS.add("sg_detrend", _sg_detrend)
FILTERS.add("window_detrend", _window_detrend)

# What takes a filter's place on pyVHR's windows, where the padding shapes much of the wave.
WINDOW_FILTERS = {"butterworth": _butterworth_by(filters.short_band_pass)}
