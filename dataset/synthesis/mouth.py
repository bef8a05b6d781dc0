"""A mouth that opens: the jaw drops, and teeth and a dark hollow show. Lengths in face widths."""

from dataclasses import dataclass

import cv2
import numpy as np

from rppgkit.dataset.faces.face import Face, as_points
from rppgkit.dataset.faces.landmarks import LOWER_LIP, UPPER_LIP
from rppgkit.dataset.synthesis.face_grid import pixels_around
from rppgkit.dataset.synthesis.warp import pixel_grid, remap

_WIDEST = 0.25
# The jaw's half-width; and below the lips, where the chin ends and where the neck is at rest.
_JAW, _CHIN, _NECK = 0.5, 0.4, 0.62
_TEETH_HEIGHT = 0.04
# Against the skin's level.
_TEETH_RGB, _HOLLOW_RGB = np.array([1.1, 1.03, 0.92]), np.array([0.26, 0.09, 0.09])


@dataclass(frozen=True)
class _Jaw:
    """For each pixel of `area`: how far it lies below the lower lip's edge, in pixels, and what
    share of the gape it drops by. `parting_HW` is that share for the lip above it.
    """

    face: Face
    area: tuple[slice, slice]
    pixels_HW2: np.ndarray
    below_px_HW: np.ndarray
    drop_HW: np.ndarray
    parting_HW: np.ndarray
    inside_HWC: np.ndarray


class Mouth:
    def __init__(self, level: float) -> None:
        self._level = level
        self._jaw: _Jaw | None = None

    def open(self, image: np.ndarray, face: Face, gape: float) -> None:
        """Part the lips by `gape` more than they are, in place."""
        if gape <= 0:
            return
        if not (self._jaw and self._jaw.face is face):
            self._jaw = self._measured(face, image.shape)
        if not (jaw := self._jaw):
            return
        gape_px, part = min(gape, _WIDEST) * face.width_px, image[jaw.area]
        up = -1j * face.across / face.width_px
        dropped_HW = np.minimum(np.maximum(jaw.below_px_HW, 0), gape_px * jaw.drop_HW)
        sources_HW2 = cv2.merge([dropped_HW * up.real, dropped_HW * up.imag])
        sources_HW2 += jaw.pixels_HW2
        part[:] = remap(part, sources_HW2).reshape(part.shape)
        # The share of each pixel that lies between the lip's old place and its new one.
        lips = slice(len(jaw.inside_HWC))
        below_px = jaw.below_px_HW[lips]
        opened_HW = np.minimum(gape_px * jaw.parting_HW, below_px + 0.5)
        opened_HW -= np.maximum(below_px - 0.5, 0)
        opened_HWC = cv2.merge([np.maximum(opened_HW, 0)] * part.shape[2])
        part[lips] += opened_HWC.reshape(jaw.inside_HWC.shape) * (jaw.inside_HWC - part[lips])

    def _measured(self, face: Face, shape: tuple[int, ...]) -> _Jaw | None:
        """None where the jaw is outside the picture."""
        lower, upper = np.sort(face.shape[LOWER_LIP]), np.sort(face.shape[UPPER_LIP])
        middle, half = (lower[0] + lower[-1]) / 2, (lower[-1] - lower[0]).real / 2
        area = pixels_around(face, middle + 0.5j * _NECK, _JAW + 0.6j * _NECK, shape)
        rows, columns = area
        pixels_HW2 = pixel_grid((columns.stop - columns.start, rows.stop - rows.start))
        corner = complex(columns.start + 0.5, rows.start + 0.5)
        places = (as_points(pixels_HW2) + corner - face.centre) / face.across
        aside = places.real - middle.real
        below = places.imag - np.interp(places.real, lower.real, lower.imag)
        parting = (1 - (aside / half) ** 2).clip(0) ** 0.6
        is_near = ((parting > 0) & (below < _WIDEST)).any(axis=1)
        if not is_near.any():
            return None
        lips = slice(np.flatnonzero(is_near)[-1] + 1)
        # Further down, the whole jaw drops, and not the lip alone.
        whole = np.cos(np.pi / 2 * (aside / _JAW).clip(-1, 1)) ** 2
        drop = parting + (below / _CHIN * 1.5).clip(0, 1) * (whole - parting).clip(0)
        drop *= (below > 0) * ((_NECK - below) / (_NECK - _CHIN)).clip(0, 1)

        # The upper teeth hang from the upper lip, and a smile may show them already.
        under = (places.imag - np.interp(places.real, upper.real, upper.imag))[lips]
        teeth = (0.5 + (_TEETH_HEIGHT - under) * face.width_px).clip(0, 1) * parting[lips] ** 1.5
        inside = self._level * (_HOLLOW_RGB + teeth[..., None] * (_TEETH_RGB - _HOLLOW_RGB))
        inside = inside if shape[2] == 3 else inside.mean(axis=2, keepdims=True)
        arrays = (below * face.width_px, drop, parting[lips], inside)
        return _Jaw(face, area, pixels_HW2, *(array.astype(np.float32) for array in arrays))
