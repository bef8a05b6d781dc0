"""The data types of frames and labels, as rPPG-Toolbox and SkinCAN's authors define them."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rppgkit.core.config.data import CAPPED_TYPE, FRAME_SKIN_TYPE, MASKED_TYPES, SKIN_TYPE

Array = Any  # NumPy's or torch's

_CAP_STDS = 3
# A frame that varies by less than this many levels is flat, and its rounding errors stay small.
_LEAST_FRAME_STD = 0.1


class Scales(NamedTuple):
    """What `normalised` takes away and divides by: numbers, or arrays with one for each clip."""

    mean: Array
    std: Array
    difference_std: Array


@dataclass(frozen=True)
class PixelStatistics:
    """Over all values of a whole recording, with divisor n."""

    mean: float
    std: float
    difference_std: float

    @classmethod
    def of(cls, blocks: Iterable[np.ndarray], has_mask: bool = False) -> "PixelStatistics":
        pixels, differences = _Spread(), _Spread()
        previous = None
        for block in blocks:
            frames = block[..., : -1 if has_mask else None].astype(np.float32)
            pixels.add(frames)
            if previous is not None:
                differences.add(_relative_difference(previous, frames[:1]))
            differences.add(_relative_difference(frames[:-1], frames[1:]))
            previous = frames[-1:]
        return cls(pixels.mean, pixels.std, differences.std)

    @property
    def scales(self) -> Scales:
        """Where nothing varies, dividing by infinity gives zeros."""
        return Scales(self.mean, self.std or math.inf, self.difference_std or math.inf)


class _Spread:
    """Mean and deviation of a stream. Sums are taken about the first mean, to keep precision."""

    def __init__(self) -> None:
        self._count = 0
        self._origin = self._sum = self._sum_of_squares = 0.0

    def add(self, values: np.ndarray) -> None:
        if not values.size:
            return
        if not self._count:
            self._origin = float(np.rint(values.mean()))
        centred = values - self._origin
        self._count += values.size
        self._sum += float(centred.sum())
        self._sum_of_squares += float(np.square(centred, out=centred).sum())

    @property
    def mean(self) -> float:
        return self._origin + self._sum / max(self._count, 1)

    @property
    def std(self) -> float:
        mean_square = self._sum_of_squares / max(self._count, 1)
        return max(mean_square - (self.mean - self._origin) ** 2, 0.0) ** 0.5


def _relative_difference(earlier: Array, later: Array) -> Array:
    return (later - earlier) / (later + earlier + 1e-7)


def _frame_statistics(frames_THWC: Array) -> tuple[Array, Array]:
    """The mean and deviation of each frame and channel, with divisor n - 1."""

    def total(values: Array) -> Array:
        # One axis at a time is the faster in NumPy, and loses fewer digits.
        return values.sum(axis=-3, keepdims=True).sum(axis=-2, keepdims=True)

    n_pixels = frames_THWC.shape[-3] * frames_THWC.shape[-2]
    mean = total(frames_THWC) / n_pixels
    return mean, (total((frames_THWC - mean) ** 2) / max(n_pixels - 1, 1)) ** 0.5


def normalise_frames(
    frames_THWC: np.ndarray,
    n_frames: int,
    data_types: tuple[str, ...],
    statistics: PixelStatistics,
) -> np.ndarray:
    """The first `n_frames` in each of `data_types`, stacked as float32 channels.

    Pass the following frame as well where there is one: the last difference needs it.
    """
    frames = frames_THWC[: n_frames + 1].astype(np.float32, copy=False)
    if len(frames) <= n_frames:  # which makes the last difference zero
        frames = np.concatenate([frames, frames[-1:]])
    return normalised(frames, data_types, statistics.scales, np.concatenate)


def normalised(
    frames_THWC: Array, data_types: tuple[str, ...], scales: Scales, join: Callable[..., Array]
) -> Array:
    """All float32 frames but the last, in each of `data_types`. Axes may come before time.

    A GPU runs this too, so it uses only what NumPy and torch share. `join` is their `concatenate`.
    """
    frames, following = frames_THWC[..., :-1, :, :, :], frames_THWC[..., 1:, :, :, :]
    if not MASKED_TYPES.isdisjoint(data_types):
        mask = frames[..., -1:]
        frames, following = frames[..., :-1], following[..., :-1]
    streams = []
    for data_type in data_types:
        if data_type == "Standardized":
            streams.append((frames - scales.mean) / scales.std)
        elif data_type == SKIN_TYPE:
            streams.append((frames - scales.mean) / scales.std * (mask >= 255 / 2))
        elif data_type == FRAME_SKIN_TYPE:
            skin = frames * (mask / 255)
            mean, std = _frame_statistics(skin)
            streams.append((skin - mean) / std.clip(min=_LEAST_FRAME_STD))
        elif data_type == CAPPED_TYPE:
            difference = _relative_difference(frames, following)
            mean, std = _frame_statistics(difference)
            streams.append(difference.clip(max=mean + _CAP_STDS * std))
        elif data_type == "DiffNormalized":
            streams.append(_relative_difference(frames, following) / scales.difference_std)
        else:
            streams.append(frames)
    return streams[0] if len(streams) == 1 else join(streams, -1)


def normalise_label(label: np.ndarray, label_type: str) -> np.ndarray:
    if label_type == "Standardized":
        return _scaled(label - label.mean(), float(label.std()))
    if label_type == "DiffNormalized":
        difference = np.diff(label)
        return np.append(_scaled(difference, float(difference.std())), 0.0)
    return label


def _scaled(values: np.ndarray, std: float) -> np.ndarray:
    return values / std if std else np.zeros_like(values)
