"""Cutting the face out of each frame, and keeping what later stages need of it."""

from array import array
from collections.abc import Iterable, Iterator

import cv2
import numpy as np

from dataset.face_track import FaceTrack, no_frames_error
from dataset.video import Frame, FrameSource
from rppg_core.errors import RecordingError
from rppg_core.limits import MIN_DURATION_S, MIN_FS_HZ
from rppg_core.resampling import duration_s, spread_repeats
from unsupervised_methods.traces import ColourTraces

_SIXTEEN_TO_EIGHT_BITS = 255 / 65535


class TraceRecorder:
    """Collects the colour of crops that pass by."""

    def __init__(self) -> None:
        self._means = array("d")
        self._moments = array("d")

    def add(self, crop_HWC: np.ndarray) -> None:
        pixels = crop_HWC.reshape(-1, 3).astype(np.float64)
        self._means.extend(cv2.mean(crop_HWC)[:3])
        self._moments.frombytes((pixels.T @ pixels / len(pixels)).tobytes())

    def traces(self) -> ColourTraces:
        means, moments = np.array(self._means), np.array(self._moments)
        return ColourTraces(means.reshape(-1, 1, 3), moments.reshape(-1, 1, 3, 3))


class FaceCropper(TraceRecorder):
    """Turns frames into uint8 crops, and records their times and colour on the way."""

    def __init__(self, track: FaceTrack, width: int, height: int) -> None:
        super().__init__()
        self._track = track
        self._size = (width, height)
        self.stamps_s = array("d")
        self._scene_means = array("d")

    def scene_traces(self) -> ColourTraces:
        """The colour of the whole, uncropped frames, from which pseudo labels are made."""
        return ColourTraces(np.array(self._scene_means).reshape(-1, 1, 3))

    def crops(self, frames: Iterable[Frame]) -> Iterator[np.ndarray]:
        for index, frame in enumerate(frames):
            image = frame.rgb()
            self._scene_means.extend(_mean_colour(image))
            box = self._track.box_at(index)
            crop = _resize(box.cut(image), self._size)
            # The traces keep all bits of a deep video: its pulse may be below one 8-bit level.
            is_deep = crop.dtype != np.uint8
            levels = crop * _SIXTEEN_TO_EIGHT_BITS if is_deep else crop
            self.add(levels)
            self.stamps_s.append(frame.time_s)
            if frame.planes:
                yield np.atleast_3d(_resize(box.cut(frame.planes()), self._size))
            else:
                yield np.rint(levels).astype(np.uint8) if is_deep else crop


def _resize(image: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    if image.strides[-1] < 0:  # RGB as a reversed view of BGR, which is slow to copy
        return cv2.cvtColor(_resize(image[..., ::-1], size), cv2.COLOR_BGR2RGB)
    return cv2.resize(image, size, interpolation=cv2.INTER_AREA)


def _mean_colour(image: np.ndarray) -> np.ndarray:
    if image.strides[-1] < 0:
        return _mean_colour(image[..., ::-1])[::-1]
    if image.dtype != np.uint8:
        return np.array(cv2.mean(image)[:3]) * _SIXTEEN_TO_EIGHT_BITS
    # Adding up the rows first is several times as fast as cv2.mean, and as exact.
    columns = cv2.reduce(image, 0, cv2.REDUCE_SUM, dtype=cv2.CV_32S)
    return np.array(cv2.mean(columns)[:3]) / len(image)


def frame_clock_s(source: FrameSource, stamps_s: Iterable[float]) -> np.ndarray:
    """Strictly increasing frame times from 0."""
    times_s = np.fromiter(stamps_s, float)
    if not len(times_s):
        raise no_frames_error(source)
    # Frames leave the decoder in order, but AVI attaches the stamps in the order of storage.
    backstep_s = np.maximum.accumulate(times_s) - times_s
    if backstep_s.max() > 1.0:
        raise RecordingError(
            f"{source.name}: the timestamps jump back at frame {backstep_s.argmax()}, as in files "
            "that were joined byte by byte. Give the parts one at a time."
        )
    return spread_repeats(np.sort(times_s) - times_s.min())


def check_clock(source: FrameSource, times_s: np.ndarray) -> None:
    """Refuse a video that is too short or too slow to be measured."""
    check_duration(source.name, duration_s(times_s))
    usual_fps = 1 / np.median(np.diff(times_s))  # the mean would blame a gap on the camera
    if usual_fps < MIN_FS_HZ:
        raise RecordingError(
            f"{source.name}: {usual_fps:.1f} frames a second are too few to follow a "
            f"pulse. Record at {MIN_FS_HZ:g} or more; 30 is usual."
        )


def check_duration(name: str, seconds: float) -> None:
    if seconds < MIN_DURATION_S - 0.01:
        raise RecordingError(
            f"{name}: {seconds:.1f} s is too short to measure a pulse. "
            f"Record at least {MIN_DURATION_S:g} s; 20 s or more is better."
        )
