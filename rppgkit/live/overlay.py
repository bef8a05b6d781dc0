"""A frame as the page shows it."""

import cv2
import numpy as np

from rppgkit.dataset.faces.detectors import Box
from rppgkit.dataset.faces.face import Face, as_pairs
from rppgkit.dataset.faces.regions import FACE_PX, on_canvas
from rppgkit.dataset.faces.regions.sampler import RegionSampler
from rppgkit.dataset.video.images import eight_bit, resized

OVERLAYS = ("original", "skin", "patches")
_SIDE_PX = 640
_DIMMED, _LINE_RGB = 0.2, (60, 230, 140)


def shown_frame(
    image: np.ndarray, overlay: str, face: Face | None, sampler: RegionSampler | None
) -> np.ndarray:
    """ "skin" dims all that is not measured. "patches" outlines each part that is."""
    height, width = image.shape[:2]
    scale = _SIDE_PX / max(height, width)
    size_wh = (round(scale * width), round(scale * height))
    shown = eight_bit(resized(image, size_wh, cv2.INTER_LINEAR))
    if overlay == "original" or face is None:
        return shown
    area = Box(0, 0, width, height)
    weights_HW = (
        sampler.weights_in(area, face, size_wh) if sampler else np.zeros(size_wh[::-1], np.float32)
    )
    if sampler is None:
        Box(*(round(scale * part) for part in face.box)).cut(weights_HW)[:] = 1
    if overlay == "skin":
        return (shown * (_DIMMED + (1 - _DIMMED) * weights_HW[..., None])).astype(np.uint8)
    if sampler and sampler.has_patches:
        first, last = ((sampler.patch_corners(face) - on_canvas(np.array(0))) / FACE_PX).T
        corners_R4 = np.column_stack(
            [first, last.real + 1j * first.imag, last, first.real + 1j * last.imag]
        )
        outlines = list(
            as_pairs(scale * (face.centre + face.across * corners_R4)).round().astype(np.int32)
        )
    else:
        outlines = list(
            cv2.findContours(
                (weights_HW > 0.5).astype(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE
            )[0]
        )
    return cv2.polylines(shown, outlines, True, _LINE_RGB, 1, cv2.LINE_AA)


def as_jpeg(image: np.ndarray) -> bytes:
    return cv2.imencode(
        ".jpg", cv2.cvtColor(image, cv2.COLOR_RGB2BGR), [cv2.IMWRITE_JPEG_QUALITY, 80]
    )[1].tobytes()
