"""Frames that a caller holds or makes: an array, a tensor, a list or any iterable."""

from collections.abc import Generator, Iterable, Sized
from dataclasses import replace
from typing import Any

import numpy as np

from rppgkit.core.arrays import Array, as_array, checked_rate, checked_times_s, wrong_shape
from rppgkit.core.errors import InputError
from rppgkit.dataset.video.array_file import BRIGHTEST_SHARE, frame_as_rgb
from rppgkit.dataset.video.frames import Frame, check_frame_size

_LEAST_SIDE_PX = 5
_A_FRAME = "each frame as (height, width, 3) in RGB, or as (height, width) for grey"
_A_VIDEO = "a path, a (time, height, width, 3) array in RGB, or an iterable of such frames"


class FramesInMemory:
    """Takes one frame at a time from the caller, and keeps none. It can be read only once.

    The `Frame`s of another source bring their own times.
    """

    name = "<frames>"
    has_clock = False

    def __init__(self, frames: Any, fps: float | None, times_s: Array | None) -> None:
        if hasattr(frames, "fingerprint"):  # a source, as from `open_frames`
            frames = frames.frames()
        elif hasattr(frames, "shape"):
            _check_video_shape(tuple(frames.shape))
        elif not (isinstance(frames, Iterable) or hasattr(frames, "__getitem__")):
            raise InputError(
                f"A video cannot have the type {type(frames).__name__}. Give {_A_VIDEO}."
            )
        self._frames, self._fps = frames, fps
        self._times_s = None if times_s is None else checked_times_s(times_s, fps)
        if isinstance(frames, Sized):
            self._check_count(len(frames))

    def frames(self) -> Generator[Frame, None, None]:
        white, shape, index = 1.0, None, -1
        for index, given in enumerate(self._frames):
            is_timed = isinstance(given, Frame)
            if is_timed and self._fps is None and self._times_s is None:
                yield given
                continue
            if is_timed:
                yield replace(given, time_s=self._time_s(index))
                continue
            name = f"{self.name}: frame {index}"
            image = as_picture(given, name)
            if (shape := shape or image.shape) != image.shape:
                raise wrong_shape(name, image, f"every frame the first one's shape, {shape}")
            if image.dtype.kind == "f" and white == 1 and image.max() > BRIGHTEST_SHARE:
                white = 255.0
            yield Frame(self._time_s(index), frame_as_rgb(image, white, name).view)
        self._check_count(index + 1)

    def fingerprint(self) -> object:
        raise TypeError("Frames in memory are never cached.")

    def _time_s(self, index: int) -> float:
        if self._times_s is None:
            return index / checked_rate(self._fps)
        if index >= len(self._times_s):
            raise InputError(
                f"times_s has {index} times, and there are more frames. Give one each."
            )
        return float(self._times_s[index])

    def _check_count(self, n_frames: int) -> None:
        if self._times_s is not None and len(self._times_s) != n_frames:
            raise InputError(
                f"times_s has {len(self._times_s)} times for {n_frames} frames. Give one each."
            )


def as_picture(given: Array, name: str) -> np.ndarray:
    image = as_array(given, name, _A_FRAME)
    if not _is_picture(image.shape):
        raise wrong_shape(name, image, _A_FRAME)
    check_frame_size(name, image.shape[1], image.shape[0])
    return image


def _is_picture(shape: tuple[int, ...]) -> bool:
    has_channels = len(shape) == 2 or shape[2:] in ((1,), (3,), (4,))
    return has_channels and min(shape[:2]) >= _LEAST_SIDE_PX


def _check_video_shape(shape: tuple[int, ...]) -> None:
    if _is_picture(shape[1:]):
        return
    hint = ""
    if len(shape) == 4 and 3 in shape[:2]:
        hint = f" Move the channels last: axes {(0, 2, 3, 1) if shape[1] == 3 else (1, 2, 3, 0)}."
    elif len(shape) in (2, 3) and shape[-1] == 3:
        hint = " One picture holds no pulse, and mean colours go to estimate_traces."
    elif len(shape) == 1:
        hint = " A waveform goes to read_pulse."
    raise InputError(f"The video has the shape {shape}. Give {_A_VIDEO}.{hint}")
