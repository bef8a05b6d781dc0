"""Face detectors, and the boxes that they give."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from rppg_core.registry import Registry


class Box(NamedTuple):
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
    return [Box(*map(int, found)) for found in _cascade().detectMultiScale(image)]


@cache
def _cascade() -> cv2.CascadeClassifier:
    path = Path(cv2.__file__).parent / "data" / "haarcascade_frontalface_default.xml"
    return cv2.CascadeClassifier(str(path))


def widest_face(detector: Detector, image: np.ndarray) -> Box | None:
    # Position breaks ties, since the detector's order varies with its threads.
    return max(detector(_eight_bit(image)), key=lambda box: (box.width, box), default=None)


def find_within(detector: Detector, image: np.ndarray, area: Box, side_px: int) -> Box | None:
    """The widest face in `area`, which is first shrunk to `side_px` to make the search quick."""
    part = area.cut(image)
    scale = min(1.0, side_px / max(part.shape[:2]))
    small = cv2.resize(part, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    found = widest_face(detector, small)
    if found is None:
        return None
    x, y, width, height = (round(value / scale) for value in found)
    return Box(area.x + x, area.y + y, width, height)


def _eight_bit(image: np.ndarray) -> np.ndarray:
    if image.dtype == np.uint8:
        return np.ascontiguousarray(image)
    # Scaled by its own range: cameras often put 10 or 12 bits at the bottom of 16.
    return cv2.convertScaleAbs(image, alpha=255 / max(int(image.max()), 1))
