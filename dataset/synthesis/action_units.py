"""Twelve facial action units, each as a pull on the skin and the creases that it leaves.

Lengths are in face widths. Each is described for the picture's left side, and mirrored.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from rppgkit.core.predictions import ACTION_UNITS
from rppgkit.dataset.faces.face import Face, as_pairs
from rppgkit.dataset.synthesis.portraits import Picture
from rppgkit.dataset.synthesis.warp import remap

# Each unit comes and goes at a rate of its own, shows this share of the time, and takes so long
# to set in.
_RATES_HZ, _SHOWN, _ONSET_S = (0.1, 0.4), 0.4, 0.2
# A crease is a fine line, with this share of its shade, at the bottom of a soft hollow.
_CREASE_WIDTH, _CREASE_SHARE, _HOLLOW_WIDTH = 0.012, 0.35, 0.04
# Red light goes furthest under the skin, and so fills a shadow most.
_SHADE_RGB = (0.75, 1.05, 1.15)
# Creases are drawn at this many pixels a face width, on a square of so many.
_CANVAS_PX, _CANVAS_WIDTHS = 160, 1.5


@dataclass(frozen=True)
class _Unit:
    """The skin within `radius` of a pair of the mesh's points goes by `way`.

    `creases` are lines whose points count from there. They change the light by the share `shade`.
    """

    points: tuple[int, int]
    way: complex
    radius: float
    creases: tuple[tuple[complex, ...], ...]
    shade: float = -0.49


_INNER_BROW, _OUTER_BROW, _LOWER_LID, _CHEEK = (107, 336), (63, 293), (145, 374), (117, 346)
_UPPER_LIP, _CORNER, _LOWER_LIP, _CHIN = (39, 269), (61, 291), (84, 314), (208, 428)
_UNITS = {
    # Inner brow raiser, outer brow raiser, brow lowerer.
    "AU01": _Unit(
        _INNER_BROW, -0.06j, 0.13, ((-0.03 - 0.08j, 0.12 - 0.1j), (-0.02 - 0.14j, 0.12 - 0.16j))
    ),
    "AU02": _Unit(
        _OUTER_BROW,
        -0.06j,
        0.13,
        ((-0.02 - 0.05j, 0.06 - 0.1j, 0.16 - 0.11j), (0.03 - 0.13j, 0.16 - 0.17j)),
    ),
    "AU04": _Unit(_INNER_BROW, 0.03 + 0.04j, 0.15, ((0.06 - 0.03j, 0.075 + 0.11j),), -0.63),
    # Cheek raiser, lid tightener.
    "AU06": _Unit(
        _CHEEK, -0.04j, 0.12, ((-0.01 - 0.1j, -0.09 - 0.12j), (-0.06 - 0.03j, 0.06 + 0.04j, 0.18))
    ),
    "AU07": _Unit(_LOWER_LID, -0.03j, 0.05, ((-0.08 + 0.02j, 0.04j, 0.09 + 0.02j),)),
    # Upper lip raiser, lip corner puller, dimpler, lip corner depressor.
    "AU10": _Unit(_UPPER_LIP, -0.04j, 0.08, ((-0.05 - 0.19j, -0.11 - 0.13j, -0.13 - 0.07j),)),
    "AU12": _Unit(_CORNER, -0.05 - 0.05j, 0.12, ((-0.06 - 0.12j, -0.11 - 0.05j, -0.12 + 0.03j),)),
    "AU14": _Unit(_CORNER, -0.025, 0.06, ((-0.02 - 0.03j, -0.045, -0.03 + 0.04j),), -0.7),
    "AU15": _Unit(_CORNER, 0.05j, 0.08, ((0.03j, -0.02 + 0.1j, -0.01 + 0.17j),)),
    # Chin raiser, lip tightener, and lip pressor, which pales the lip.
    "AU17": _Unit(_CHIN, -0.035j, 0.12, ((-0.05 - 0.01j, -0.05j, 0.08 - 0.06j),)),
    "AU23": _Unit(_CORNER, 0.04, 0.09, ((0.09 - 0.09j, 0.1 - 0.04j), (0.15 - 0.1j, 0.155 - 0.05j))),
    "AU24": _Unit(_LOWER_LIP, -0.03j, 0.07, ((-0.08 - 0.045j, -0.02j, 0.06 - 0.02j),), 0.56),
}


def strengths(times_s: np.ndarray, seed: int) -> np.ndarray:
    """(time, units), from 0 to 1. A function of time alone, so any clock samples the same."""
    random = np.random.default_rng([seed, 1])
    rates_hz = random.uniform(*_RATES_HZ, len(ACTION_UNITS))
    cycles = (times_s[:, None] * rates_hz + random.uniform(size=len(ACTION_UNITS))) % 1
    inside_s = (_SHOWN / 2 - abs(cycles - 0.5)) / rates_hz
    return (0.5 + inside_s / _ONSET_S).clip(0, 1)


def moves(face: Face) -> np.ndarray:
    """(units, points): the way of each of the mesh's points at full strength."""
    return np.array(
        [
            sum(
                way * np.exp(-((abs(face.shape - place) / unit.radius) ** 2))
                for place, way in _sides(unit, face, unit.way)
            )
            for unit in map(_UNITS.__getitem__, ACTION_UNITS)
        ]
    )


def creases(picture: Picture, still_HWC: np.ndarray) -> Iterator[np.ndarray]:
    """For each unit, what it adds to the picture at full strength."""
    lit_HWC = still_HWC * _SHADE_RGB if still_HWC.shape[2] == len(_SHADE_RGB) else still_HWC
    side_px = round(_CANVAS_PX * _CANVAS_WIDTHS)
    on_canvas_HW2 = as_pairs(picture.places_HW * _CANVAS_PX) + side_px / 2
    # A small face's creases are finer than its pixels, and must not fall between them.
    blur_px = _CANVAS_PX * np.hypot(_CREASE_WIDTH / 2, 0.4 / picture.face.width_px)
    for unit in map(_UNITS.__getitem__, ACTION_UNITS):
        lines = [
            np.rint(as_pairs((place + offsets) * _CANVAS_PX) + side_px / 2).astype(np.int32)
            for line in unit.creases
            for place, offsets in _sides(unit, picture.face, line)
        ]
        canvas = np.zeros((side_px, side_px), np.float32)
        cv2.polylines(canvas, lines, False, (unit.shade,), round(_CREASE_WIDTH * _CANVAS_PX))
        hollow_HW = cv2.GaussianBlur(canvas, (0, 0), _HOLLOW_WIDTH * _CANVAS_PX)
        hollow_HW *= abs(unit.shade) / abs(hollow_HW).max()
        canvas_HW = hollow_HW + _CREASE_SHARE * cv2.GaussianBlur(canvas, (0, 0), blur_px)
        yield lit_HWC * remap(canvas_HW, on_canvas_HW2.astype(np.float32))[..., None]


def _sides(
    unit: _Unit, face: Face, offsets: complex | tuple[complex, ...]
) -> list[tuple[complex, np.ndarray]]:
    left, right = face.shape[list(unit.points)]
    return [(left, np.array(offsets, complex)), (right, -np.array(offsets, complex).conj())]
