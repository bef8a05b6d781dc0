"""What `CROP_FACE.BACKEND` may name: a detector, one that ours stands in for, or an ONNX file."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from rppgkit.core.errors import offer_choices
from rppgkit.dataset.faces import mediapipe_models
from rppgkit.dataset.faces.detectors import (
    DETECTORS,
    Box,
    Detector,
    blaze_face,
    faces_within,
    haar_cascade,
    usable_detector,
    widest,
)
from rppgkit.dataset.faces.yolo5face import load_yolo5face
from rppgkit.dataset.video.images import eight_bit

_CLOSE_LOOK_SIDE_PX = 256


@dataclass(frozen=True)
class Framing:
    """Another detector's box, in sides of MediaPipe's square. `down` moves its centre."""

    down: float
    width: float
    height: float

    def __call__(self, image: np.ndarray) -> list[Box]:
        return [self._reframed(box) for box in blaze_face(image) or _small_faces(image)]

    def _reframed(self, box: Box) -> Box:
        width, height = self.width * box.width, self.height * box.height
        x = box.x + (box.width - width) / 2
        y = box.y + (box.height - height) / 2 + self.down * box.height
        return Box(max(0, round(x)), max(0, round(y)), round(width), round(height))


# They are not in DETECTORS, so that a plug-in can register the real thing under the same name.
# docs/reference/cache.md says how they were measured.
STAND_INS = {
    "Y5F": Framing(down=-0.02, width=1.04, height=1.04),
    "MTCNN": Framing(down=-0.02, width=0.83, height=1.04),
    "dlib": Framing(down=0.05, width=0.91, height=0.91),
}


def _small_faces(image: np.ndarray) -> list[Box]:
    """MediaPipe misses a face that is small in the frame, until the cascade shows it where."""
    areas = (box.enlarged(3) for box in haar_cascade(image))
    return [b for area in areas for b in faces_within(blaze_face, image, area, _CLOSE_LOOK_SIDE_PX)]


def is_file(backend: str) -> bool:
    return backend.lower().endswith(".onnx") and backend not in DETECTORS


def is_foreign(backend: str) -> bool:
    """Such a detector frames the crops, and leaves it to MediaPipe to follow a face."""
    return is_file(backend) or (backend in STAND_INS and backend not in DETECTORS)


def spelled(backend: str) -> str:
    """The name in its usual letter case. Raises ValueError with the rest of a sentence."""
    if is_file(backend):
        load_yolo5face(backend)
        return backend
    names = [*DETECTORS, *(name for name in STAND_INS if name not in DETECTORS)]
    for name in names:
        if name.casefold() == backend.casefold():
            return name
    raise ValueError(
        f"cannot be '{backend}'. {offer_choices(backend, names)} "
        "A YOLO5Face model of your own must be an .onnx file."
    )


def portable(backend: str) -> str:
    """The name that gives this framing on a machine without the user's file."""
    return "Y5F" if is_file(backend) else backend


def box_source(backend: str) -> str:
    """What finds the boxes on this machine, as caches and checkpoints record it."""
    if is_file(backend):
        return f"YOLO5Face {load_yolo5face(backend).digest}"
    if not is_foreign(backend):
        return usable_detector(backend)
    return "HC" if mediapipe_models.why_missing() else f"MediaPipe as {backend}"


def detector_of(backend: str) -> Detector:
    if is_file(backend):
        return partial(_yolo_squares, backend)
    if not is_foreign(backend):
        return DETECTORS[usable_detector(backend)]
    return haar_cascade if mediapipe_models.why_missing() else STAND_INS[backend]


def chosen_face(backend: str, image: np.ndarray) -> Box | None:
    """rPPG-Toolbox keeps YOLO5Face's surest box, and the cascade's widest."""
    boxes = detector_of(backend)(eight_bit(image))
    return next(iter(boxes), None) if is_file(backend) else widest(boxes)


def _yolo_squares(path: str, image: np.ndarray) -> list[Box]:
    """Each box becomes a square of its longer side, about the same centre."""
    squares = []
    for x, y, width, height in load_yolo5face(path).boxes_xywh(image):
        side = max(width, height)
        left, top = x + width // 2 - side // 2, y + height // 2 - side // 2
        squares.append(Box(max(0, left), max(0, top), side, side))
    return squares


def stand_in_warnings(backend: str) -> list[str]:
    if is_file(backend) or not is_foreign(backend):
        return []
    lacks = f"rppgkit does not include the {backend} detector"
    if why := mediapipe_models.why_missing():
        return [f"{lacks}, and MediaPipe's, which stands in for it, cannot be used. {why}"]
    remedy = " For its own boxes, give a YOLO5Face .onnx file as BACKEND." * (backend == "Y5F")
    return [
        f"{lacks}, so new crops are found by MediaPipe's, with the box moved and scaled to about "
        f"{backend}'s framing.{remedy}"
    ]
