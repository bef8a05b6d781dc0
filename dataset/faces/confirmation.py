"""A second opinion on the Haar cascade, which takes some patterns in a room for faces."""

import cv2
import numpy as np

from rppgkit.dataset.faces import mediapipe_models
from rppgkit.dataset.faces.detectors import Box, blaze_face, cascade, faces_within

_SIDE_PX = 112


def confirmed_faces(image: np.ndarray, area: Box) -> list[Box]:
    """The faces that fill a good part of `area`.

    A cascade that was trained otherwise is asked first, since MediaPipe's models may be missing.
    """
    faces = faces_within(_other_cascade, image, area, _SIDE_PX)
    if faces or mediapipe_models.why_missing():
        return faces
    return faces_within(blaze_face, image, area, 2 * _SIDE_PX)


def _other_cascade(image: np.ndarray) -> list[Box]:
    grey, least_px = cv2.cvtColor(image, cv2.COLOR_RGB2GRAY), min(image.shape[:2]) // 4
    found = cascade("alt2").detectMultiScale(grey, minSize=(least_px, least_px))
    return [Box(*map(int, box)) for box in found]
