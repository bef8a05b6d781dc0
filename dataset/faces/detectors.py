"""Face detectors, and the boxes that they give."""

from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from rppgkit.core.errors import ModelError
from rppgkit.core.registry import Registry
from rppgkit.dataset.faces import mediapipe_models
from rppgkit.dataset.video.images import eight_bit, resized

_SMALLEST_SIDE_PX = 16


class Box(NamedTuple):
    """A rectangle around a face, in pixels. `x` and `y` are its top left corner."""

    x: int
    y: int
    width: int
    height: int

    def enlarged(self, factor: float) -> "Box":
        """Grown about its centre. At the top or left edge it shifts, as rPPG-Toolbox's does."""
        x = max(0, self.x - (factor - 1) / 2 * self.width)
        y = max(0, self.y - (factor - 1) / 2 * self.height)
        return Box(int(x), int(y), int(factor * self.width), int(factor * self.height))

    def cut(self, image: np.ndarray) -> np.ndarray:
        return image[self.y : self.y + self.height, self.x : self.x + self.width]

    def offset(self, other: "Box") -> float:
        """How far the other box's furthest edge lies from this one's, in face widths."""
        dx, dy, d_width, d_height = (a - b for a, b in zip(other, self, strict=True))
        return max(abs(dx), abs(dy), abs(dx + d_width), abs(dy + d_height)) / self.width


Detector = Callable[[np.ndarray], list[Box]]
DETECTORS: Registry[Detector] = Registry("face detector")


@DETECTORS.register("HC")
def haar_cascade(image: np.ndarray) -> list[Box]:
    """OpenCV's frontal-face Haar cascade."""
    # OpenCV takes these RGB pixels for BGR. The toolbox's boxes depend on that, so it stays.
    return [Box(*map(int, found)) for found in cascade("default").detectMultiScale(image)]


@cache
def cascade(name: str) -> cv2.CascadeClassifier:
    path = Path(cv2.__file__).parent / "data" / f"haarcascade_frontalface_{name}.xml"
    # From memory, since on Windows OpenCV cannot open a path with a letter outside ASCII.
    flags = cv2.FILE_STORAGE_READ | cv2.FILE_STORAGE_MEMORY
    storage = cv2.FileStorage(path.read_text(encoding="utf-8"), flags)
    classifier = cv2.CascadeClassifier()
    classifier.read(storage.getFirstTopLevelNode())
    return classifier


@DETECTORS.register("MediaPipe")
def blaze_face(image: np.ndarray) -> list[Box]:
    """MediaPipe's detector, which also finds turned and tilted faces."""
    return [Box(*found) for found in mediapipe_models.detect(image)]


def usable_detector(name: str) -> str:
    """The cascade stands in for MediaPipe where that is missing."""
    if name not in DETECTORS:
        raise ModelError(
            f"The detector {name} is not known to the worker processes. Register it in a file, "
            "and name that under PLUGINS."
        )
    return "HC" if name == "MediaPipe" and mediapipe_models.why_missing() else name


def widest(boxes: Iterable[Box]) -> Box | None:
    # Position breaks ties, since the detector's order varies with its threads.
    return max(boxes, key=lambda box: (box.width, box), default=None)


def faces_within(detector: Detector, image: np.ndarray, area: Box, side_px: int) -> list[Box]:
    """The faces in `area`, which is first shrunk to `side_px` to make the search quick."""
    part = area.cut(image)
    if min(part.shape[:2]) < _SMALLEST_SIDE_PX:
        return []
    scale = min(1.0, side_px / max(part.shape[:2]))
    height, width = (max(1, round(scale * side)) for side in part.shape[:2])
    found = (np.array(box) / scale for box in detector(eight_bit(resized(part, (width, height)))))
    return [Box(*map(round, box + np.array([area.x, area.y, 0, 0]))) for box in found]
