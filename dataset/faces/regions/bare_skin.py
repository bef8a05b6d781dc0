"""The hull, less what covers the skin: hair, spectacles and glare.

Each pixel is compared with the same face's cheeks, which are seldom covered. All measures are
differences of logarithms, so they mean the same on dark skin and in dim light.
"""

import cv2
import numpy as np

from rppgkit.core.config.data import SKIN_REGION, Region
from rppgkit.dataset.faces import landmarks
from rppgkit.dataset.faces.face import Face
from rppgkit.dataset.faces.regions import CANVAS_WH, FACE_PX, REGIONS, RegionKind
from rppgkit.dataset.faces.regions.shapes import hull_of
from rppgkit.dataset.faces.tracker import Sighting

# Each column's and row's distance from the middle of the face, in face widths.
_X_W, _Y_H = ((np.arange(side, dtype=np.float32) + 0.5 - side / 2) / FACE_PX for side in CANVAS_WH)
# Where the eyes and the mouth are on a face without a mesh.
_PLAIN_EYES, _PLAIN_MOUTH = -0.16j, 0.32j
# From the logarithms of R, G and B to brightness, warmth (red over blue) and yellowness.
_TO_OPPONENTS = np.array([[0.3, 0.6, 0.1], [1, 0, -1], [-0.6, 1, -0.4]], np.float32)
# Added before the logarithm, which would blow up the noise of black pixels.
_BLACK_LEVEL = 4.0

# How far brightness, warmth and yellowness may lie below and above the cheeks'. Blood makes skin
# less yellow, so that has hardly a lower limit. Cheeks that vary widen them all.
_BELOW_C, _ABOVE_C = np.array([[0.55, 0.22, 0.4], [0.55, 0.4, 0.06]], np.float32)
_TIMES_SPREAD = 3.5
# Hair is rougher than the cheeks by this much. An edge counts as no more than the second.
_ROUGHER, _ROUGHEST = 0.04, 0.15
# A rim stands out by this much, and by this many times as much as is usual on the cheeks.
_LEAST_RIM, _RIM_OVER_USUAL = 0.04, 5.0
_LINES = [line / 5 for line in (np.ones((1, 5)), np.ones((5, 1)), np.eye(5), np.eye(5)[::-1])]
_SHORTEST_RIM_PX = 14
_SQUARE = np.ones((3, 3), np.uint8)
_DISC = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))


def _bare_skin(sighting: Sighting, canvas: np.ndarray, region: Region) -> np.ndarray:
    return bare_skin_of(sighting.face, canvas)


def bare_skin_of(face: Face, canvas: np.ndarray) -> np.ndarray:
    inside = hull_of(face) & canvas.any(axis=2)  # the canvas is black beyond the frame
    across_W, down_H = _from_eyes(face)
    cheeks = inside & ((down_H > 0.3) & (down_H < 0.65))[:, None] & (abs(across_W) < 0.33)
    if not cheeks.any():
        return cheeks
    log_HWC = cv2.log(canvas + _BLACK_LEVEL)
    colour_HWC = cv2.transform(log_HWC, _TO_OPPONENTS)
    roughness = _mean_within(abs(_detail(colour_HWC[..., 0])).clip(0, _ROUGHEST), inside, 2.5)
    usual_roughness = float(np.quantile(roughness[cheeks], 0.25))
    unlikeness = (
        _colour_distance(cv2.GaussianBlur(colour_HWC, (0, 0), 0.8), cheeks, across_W)
        + ((roughness - usual_roughness).clip(0) / (_ROUGHER + usual_roughness / 2)) ** 2
    )
    near_eyes = inside & ((down_H > -0.45) & (down_H < 0.55))[:, None]
    is_bare = (unlikeness < 1) & ~_rims(log_HWC, near_eyes, cheeks)
    # Specks of skin between hairs go too.
    return inside & (cv2.morphologyEx(is_bare.astype(np.uint8), cv2.MORPH_OPEN, _DISC) > 0)


def _from_eyes(face: Face) -> tuple[np.ndarray, np.ndarray]:
    """Columns in face widths from the nose, and rows from the eyes at 0 to the lips at 1."""
    eyes, mouth = _PLAIN_EYES, _PLAIN_MOUTH
    if face.has_mesh:
        eyes = complex(face.shape[landmarks.LEFT_EYE + landmarks.RIGHT_EYE].mean())
        mouth = complex(face.shape[landmarks.LIPS].mean())
    return _X_W - (eyes + mouth).real / 2, (_Y_H - eyes.imag) / (mouth - eyes).imag


def _colour_distance(
    colour_HWC: np.ndarray, cheeks: np.ndarray, across_W: np.ndarray
) -> np.ndarray:
    """Squared, and 1 at the limit. Each cheek sets its own side's colour, as light may differ."""
    sides = (cheeks & (across_W < -0.1), cheeks & (across_W > 0.1))
    (left_C, left_spread_C), (right_C, right_spread_C) = (
        _usual(colour_HWC[side if side.any() else cheeks]) for side in sides
    )
    offsets_HWC = colour_HWC - (
        left_C + (right_C - left_C) * (0.5 + across_W / 0.44).clip(0, 1)[:, None]
    )
    widening_C = _TIMES_SPREAD * (left_spread_C + right_spread_C) / 2
    below_C, above_C = np.hypot(_BELOW_C, widening_C), np.hypot(_ABOVE_C, widening_C)
    shares_HWC = np.maximum(-offsets_HWC / below_C, offsets_HWC / above_C)
    return np.einsum("hwc,hwc->hw", shares_HWC, shares_HWC)


def _usual(cheek_NC: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The median, and the median deviation from it, of what no dark lens covers."""
    lit_NC = cheek_NC[cheek_NC[:, 0] > np.quantile(cheek_NC[:, 0], 0.75) - _BELOW_C[0]]
    usual_C = np.median(lit_NC, axis=0)
    return usual_C, np.median(abs(lit_NC - usual_C), axis=0)


def _rims(log_HWC: np.ndarray, near_eyes: np.ndarray, cheeks: np.ndarray) -> np.ndarray:
    """Thin lines and a pixel around them.

    Red shows a rim well, and creases little. Metal as bright as the skin shows by its blue.
    """
    red, _, blue = cv2.split(log_HWC)
    stands_out = np.zeros_like(cheeks)
    for detail in (_detail(red), _detail(red - blue)):
        # Noise and freckles cancel along a line, and a rim does not.
        along = np.max([abs(cv2.filter2D(detail, -1, line)) for line in _LINES], axis=0)
        stands_out |= along > max(_LEAST_RIM, _RIM_OVER_USUAL * np.quantile(along[cheeks], 0.25))
    widened = cv2.dilate((stands_out & near_eyes).astype(np.uint8), _SQUARE)
    _, labels_HW, boxes, _ = cv2.connectedComponentsWithStats(widened)
    is_long = boxes[:, [cv2.CC_STAT_WIDTH, cv2.CC_STAT_HEIGHT]].max(axis=1) >= _SHORTEST_RIM_PX
    return (widened > 0) & is_long[labels_HW]


def _detail(values_HW: np.ndarray) -> np.ndarray:
    """How far lines and specks stand out. A median keeps steps, so a shadow's edge has none."""
    return values_HW - cv2.medianBlur(np.ascontiguousarray(values_HW), 5)


def _mean_within(values_HW: np.ndarray, mask_HW: np.ndarray, sigma_px: float) -> np.ndarray:
    """A blur that takes in nothing from outside the mask."""
    weights_HW = mask_HW.astype(np.float32)
    total, weight = (
        cv2.GaussianBlur(a, (0, 0), sigma_px) for a in (values_HW * weights_HW, weights_HW)
    )
    return total / np.maximum(weight, 1e-3)


REGIONS.add(SKIN_REGION, RegionKind(_bare_skin, "The hull, less hair, spectacles and glare."))
