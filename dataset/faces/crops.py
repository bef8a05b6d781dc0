"""Cutting the face out of each frame, and keeping what later stages need of it."""

from array import array
from collections.abc import Iterable

import cv2
import numpy as np

from rppgkit.core.config.data import Resize
from rppgkit.core.errors import RecordingError
from rppgkit.core.limits import MIN_DURATION_S, MIN_FS_HZ
from rppgkit.core.rows import drop_first
from rppgkit.core.signals.resampling import duration_s, spread_repeats
from rppgkit.dataset.faces.detectors import Box
from rppgkit.dataset.faces.face import Square
from rppgkit.dataset.faces.static_boxes import no_frames_error
from rppgkit.dataset.video import Frame
from rppgkit.dataset.video.frames import Named
from rppgkit.dataset.video.images import SIXTEEN_TO_EIGHT_BITS, mean_colour, resized
from rppgkit.unsupervised_methods.traces import ColourTraces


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
    """Turns frames into uint8 crops, and records their times, boxes and colour on the way."""

    def __init__(self, size: Resize) -> None:
        super().__init__()
        self._size = (size.width, size.height)
        self._how = cv2.INTER_LINEAR if size.bilinear else cv2.INTER_AREA
        self.stamps_s = array("d")
        self._boxes = array("q")
        self._scene_means = array("d")

    def scene_traces(self) -> ColourTraces:
        """The colour of the whole, uncropped frames, for rPPG-Toolbox's pseudo labels."""
        return ColourTraces(np.array(self._scene_means).reshape(-1, 1, 3))

    def boxes_xywh(self) -> np.ndarray:
        return np.array(self._boxes).reshape(-1, 4)

    def forget(self, n_frames: int) -> None:
        kept = (self._means, self._moments, self._boxes, self._scene_means, self.stamps_s)
        drop_first(n_frames, len(self.stamps_s), *kept)

    def crop(self, frame: Frame, image: np.ndarray, box: Box | Square | None) -> np.ndarray:
        """Black, and with a box of zeros, where there is no face."""

        def cut(pixels: np.ndarray) -> np.ndarray:
            part = box.cut(pixels) if box else np.zeros_like(pixels[:1, :1])
            return resized(part, self._size, self._how)

        self._scene_means.extend(mean_colour(image))
        self._boxes.extend(box.box if isinstance(box, Square) else box or (0, 0, 0, 0))
        self.stamps_s.append(frame.time_s)
        crop = cut(image)
        is_deep = crop.dtype != np.uint8
        levels = crop * SIXTEEN_TO_EIGHT_BITS if is_deep else crop
        self.add(levels)
        if frame.planes:
            return np.atleast_3d(cut(frame.planes()))
        return np.rint(levels).astype(np.uint8) if is_deep else crop


def frame_clock_s(source: Named, stamps_s: Iterable[float]) -> np.ndarray:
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


def check_clock(source: Named, times_s: np.ndarray) -> None:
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
