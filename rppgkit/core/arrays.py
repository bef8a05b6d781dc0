"""Taking in a caller's NumPy arrays, lists and torch tensors, and their sampling times."""

from numbers import Real
from typing import Any

import numpy as np

from rppgkit.core.errors import InputError
from rppgkit.core.limits import MAX_FS_HZ, MIN_FS_HZ
from rppgkit.core.signals.resampling import spread_repeats

# A NumPy array, a torch tensor on any device, a pandas column, or lists of these or of numbers.
Array = Any


def as_array(given: Array, name: str, expected: str) -> np.ndarray:
    """`expected` ends the sentence "Give ..." of an error."""
    try:
        array = np.asarray(_without_tensors(given))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: its parts differ in size or kind. Give {expected}.") from error
    if array.dtype.kind not in "uif":
        kind = f"holds {array.dtype} values" if array.ndim else f"is a {type(given).__name__}"
        raise InputError(f"{name}: it {kind}. Give {expected}.")
    return array


def as_wave(given: Array, name: str) -> np.ndarray:
    expected = "one number for each sample, with the shape (time,)"
    array = as_array(given, name, expected)
    if array.size < 2 or array.size != max(array.shape):
        raise wrong_shape(name, array, expected)
    return array.ravel().astype(float)


def wrong_shape(name: str, array: np.ndarray, expected: str) -> InputError:
    return InputError(f"{name}: its shape is {array.shape}. Give {expected}.")


def checked_rate(fps: Any, highest_hz: float = MAX_FS_HZ) -> float:
    if fps is None:
        raise InputError(
            "The heart rate depends on the sampling rate, which is missing. Give it in samples a "
            "second, as in fps=30."
        )
    fps = fps.item() if hasattr(fps, "item") and np.ndim(fps) == 0 else fps
    if not isinstance(fps, Real) or not MIN_FS_HZ <= float(fps) <= highest_hz:
        shown = f"{float(fps):g}" if isinstance(fps, Real) else f"a {type(fps).__name__}"
        kind = "frame" if highest_hz == MAX_FS_HZ else "sampling"
        raise InputError(
            f"fps is {shown}. Give a {kind} rate from {MIN_FS_HZ:g} to {highest_hz:g}."
        )
    return float(fps)


def checked_times_s(times_s: Array, fps: Any, highest_hz: float = MAX_FS_HZ) -> np.ndarray:
    """Strictly increasing, from 0."""
    if fps is not None:
        raise InputError("fps and times_s are both given. Give one of them.")
    times_s = as_wave(times_s, "times_s")
    if not (is_rising := np.diff(times_s) >= 0).all() or not np.isfinite(times_s).all():
        raise InputError(
            f"times_s runs backwards or is not a number near sample {is_rising.argmin() + 1}. "
            "Give the rising times of one recording, in seconds."
        )
    distinct_s = np.unique(times_s)
    if 2 * len(distinct_s) < len(times_s) and (
        len(distinct_s) < 3 or np.diff(distinct_s).min() > 1
    ):
        raise InputError(
            f"times_s has only {len(distinct_s)} different values, as Unix times have in float32. "
            "Use float64, or subtract the first time before you convert."
        )
    times_s = spread_repeats(times_s - times_s[0])
    step_s = float(np.median(np.diff(times_s)))
    if not 0.999 / highest_hz <= step_s <= 1 / MIN_FS_HZ:
        raise InputError(
            f"times_s has steps of {step_s:g}, and a pulse needs {MIN_FS_HZ:g} to {highest_hz:g} "
            "samples a second. Give the times in seconds."
        )
    return times_s


def sample_times_s(
    n_samples: int, fps: Any, times_s: Array | None, highest_hz: float = MAX_FS_HZ
) -> np.ndarray:
    if times_s is None:
        return np.arange(n_samples) / checked_rate(fps, highest_hz)
    times_s = checked_times_s(times_s, fps, highest_hz)
    if len(times_s) != n_samples:
        raise InputError(
            f"times_s has {len(times_s)} times for {n_samples} samples. Give one each."
        )
    return times_s


def _without_tensors(given: Any) -> Any:
    """Tensors are known by their methods, since only the networks' package imports torch."""
    if hasattr(given, "detach"):
        tensor = given.detach().cpu()
        is_half = tensor.element_size() == 2 and tensor.is_floating_point()  # NumPy lacks bfloat16
        return (tensor.float() if is_half else tensor).numpy()
    if isinstance(given, list | tuple) and given and not isinstance(given[0], Real):
        return [_without_tensors(part) for part in given]
    if isinstance(given, np.ma.MaskedArray):
        return np.ma.filled(given.astype(float), np.nan)
    return given
