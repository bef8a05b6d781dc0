"""Regions that follow from the face's geometry alone. Lengths are in face widths."""

from collections.abc import Iterable
from functools import partial

import cv2
import numpy as np

from rppgkit.core.config.data import Region
from rppgkit.dataset.faces import landmarks
from rppgkit.dataset.faces.face import BOX_WIDTHS, Face, as_pairs
from rppgkit.dataset.faces.regions import CANVAS_WH, REGIONS, RegionKind, on_canvas
from rppgkit.dataset.faces.tracker import Sighting

# The landmarks around a rectangle's centre, where that is on a face without a mesh, and its size.
_FOREHEAD = (landmarks.FOREHEAD, -0.4j, 0.5 + 0.14j)
_CHEEKS = (
    (landmarks.LEFT_CHEEK, -0.27 + 0.04j, 0.2 + 0.22j),
    (landmarks.RIGHT_CHEEK, 0.27 + 0.04j, 0.2 + 0.22j),
)
# Without a mesh, ellipses stand in for the outline, the eyes and the mouth: centres and radii.
_PLAIN_OUTLINE = (0.02j, 0.44 + 0.56j)
_PLAIN_HOLES = ((-0.23 - 0.18j, 0.15 + 0.09j), (0.23 - 0.18j, 0.15 + 0.09j), (0.32j, 0.2 + 0.08j))
_EDGE_PX = 2
_FRACTION_BITS = 4


def hull(sighting: Sighting, canvas: np.ndarray, region: Region) -> np.ndarray:
    return hull_of(sighting.face)


def hull_of(face: Face) -> np.ndarray:
    shape = face.shape
    if face.has_mesh:
        outline = shape
        holes = [
            shape[landmarks.LEFT_EYE + landmarks.LEFT_BROW],
            shape[landmarks.RIGHT_EYE + landmarks.RIGHT_BROW],
            shape[landmarks.LIPS],
        ]
    else:
        outline, holes = _ellipse(*_PLAIN_OUTLINE), [_ellipse(*hole) for hole in _PLAIN_HOLES]
    # At its edges, the least slip would let in what is not skin.
    inside = (_filled([outline]) & ~_filled(holes)).astype(np.uint8)
    return cv2.erode(inside, np.ones((2 * _EDGE_PX + 1,) * 2, np.uint8)) > 0


def patch_centres(face: Face, region: Region) -> np.ndarray:
    """Without a mesh, a grid of about a hundred."""
    if face.has_mesh:
        return face.shape[list(region.landmarks or landmarks.PATCH_CENTRES)]
    grid = np.linspace(-0.36, 0.36, 10) + 1j * np.linspace(-0.45, 0.5, 12)[:, None]
    return grid[np.hypot(grid.real / 0.42, (grid.imag - 0.02) / 0.54) < 1]


def _box(sighting: Sighting, canvas: np.ndarray, region: Region) -> np.ndarray:
    return _filled([_rectangle(0, BOX_WIDTHS * (1 + 1j))])


def _rectangles(
    parts: Iterable[tuple[list[int], complex, complex]],
    sighting: Sighting,
    canvas: np.ndarray,
    region: Region,
) -> np.ndarray:
    face = sighting.face
    return _filled(
        _rectangle(face.shape[around].mean() if face.has_mesh else usual, size)
        for around, usual, size in parts
    )


def _rectangle(centre: complex, size: complex) -> np.ndarray:
    return centre + np.array([size, size.conjugate(), -size, -size.conjugate()]) / 2


def _ellipse(centre: complex, radii: complex) -> np.ndarray:
    angles = np.linspace(0, 2 * np.pi, 32)
    return centre + radii.real * np.cos(angles) + 1j * radii.imag * np.sin(angles)


def _filled(shapes: Iterable[np.ndarray]) -> np.ndarray:
    """The convex hull of each."""
    mask = np.zeros(CANVAS_WH[::-1], np.uint8)
    for shape in shapes:
        corners = np.rint((as_pairs(on_canvas(shape)) - 0.5) * 2**_FRACTION_BITS).astype(np.int32)
        cv2.fillConvexPoly(mask, cv2.convexHull(corners), (1,), shift=_FRACTION_BITS)
    return mask > 0


REGIONS.add("crop", RegionKind(_box, "The whole face crop, as in rPPG-Toolbox.", needs_mesh=False))
REGIONS.add(
    "frame", RegionKind(_box, "The whole frame, for video that is all skin.", needs_mesh=False)
)
REGIONS.add("box", RegionKind(_box, "The face's box.", needs_mesh=False))
REGIONS.add("forehead", RegionKind(partial(_rectangles, [_FOREHEAD]), "A rectangle on the brow."))
REGIONS.add("cheeks", RegionKind(partial(_rectangles, _CHEEKS), "A rectangle on each cheek."))
REGIONS.add(
    "forehead_cheeks",
    RegionKind(partial(_rectangles, [_FOREHEAD, *_CHEEKS]), "Those three rectangles together."),
)
REGIONS.add("hull", RegionKind(hull, "The mesh's convex hull, less eyes, brows and mouth."))
