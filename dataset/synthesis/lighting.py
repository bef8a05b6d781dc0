"""How the shade and the shine on a head change when it turns under a lamp."""

import cv2
import numpy as np

from rppgkit.dataset.faces.face import Face, as_pairs
from rppgkit.dataset.faces.landmarks import OUTLINE
from rppgkit.dataset.synthesis.face_grid import FaceGrid, pixels_around

# Towards the lamp, which is above the camera: right, down and away.
_LAMP = np.array([0.0, -0.45, -0.893])
_HALFWAY = (_LAMP + (0, 0, -1)) / np.linalg.norm(_LAMP + (0, 0, -1))  # noqa: RUF005 an array
# The room's light against the lamp's; the shine's height against the skin's level, and how narrow.
_AMBIENT, _SHINE, _GLOSS = 0.9, 0.15, 20.0
# In face widths: half the sides of a box around any face, and the least detail that casts a shade.
_RADII, _DETAIL = 0.62 + 0.75j, 0.03


class Lighting:
    """Lambert's shade and Blinn's shine, as changes from those that the picture has already."""

    def __init__(
        self,
        face: Face,
        heights_GG: np.ndarray,
        relief: FaceGrid,
        turns_T33: np.ndarray,
        level: float,
    ) -> None:
        self._grid = grid = FaceGrid.reaching(_RADII.imag + relief.step, relief.step)
        kept = slice(relief.half - grid.half, relief.half + grid.half + 1)
        smooth_GG = cv2.GaussianBlur(heights_GG, (0, 0), _DETAIL / grid.step)[kept, kept]
        down, right = np.gradient(smooth_GG, grid.step)
        normals_GG3 = -np.dstack([right, down, np.ones_like(down)])
        self._normals_GG3 = normals_GG3 / np.linalg.norm(normals_GG3, axis=2, keepdims=True)
        skin_GG = _inside_outline(face, grid)
        lit_GG = _AMBIENT + (self._normals_GG3 @ _LAMP).clip(0)
        self._shades_GG3 = (self._normals_GG3 * (skin_GG / lit_GG)[..., None]).astype(np.float32)
        # As the head sees them. A row times a rotation is the column turned back.
        self._lamps_T3 = (_LAMP @ turns_T33 - _LAMP).astype(np.float32)
        self._halfways_T3 = (_HALFWAY @ turns_T33).astype(np.float32)
        self._gloss_GG = _SHINE * level * skin_GG
        self._first_shine_GG = self._shine(_HALFWAY.astype(np.float32))

    def apply(self, image: np.ndarray, face: Face, index: int) -> None:
        """In place. The shine is white light from the surface, which has no pulse."""
        rows, columns = pixels_around(face, 0j, _RADII, image.shape)
        if not (part := image[rows, columns]).size:
            return
        place = self._grid.to_pixels(face, complex(columns.start, rows.start))

        def spread(values_GG: np.ndarray) -> np.ndarray:
            values_HW = cv2.warpAffine(values_GG, place, part.shape[1::-1])
            return cv2.merge([values_HW] * part.shape[2]).reshape(part.shape)

        change = spread(self._shades_GG3 @ self._lamps_T3[index])
        change *= part
        change += spread(self._shine(self._halfways_T3[index]) - self._first_shine_GG)
        part += change

    def _shine(self, halfway_3: np.ndarray) -> np.ndarray:
        return self._gloss_GG * np.exp(_GLOSS * (self._normals_GG3 @ halfway_3 - 1))


def _inside_outline(face: Face, grid: FaceGrid) -> np.ndarray:
    """With a soft edge. The room behind the head does not turn, so its light stays."""
    outline_N2 = np.rint(as_pairs(face.shape[OUTLINE]) / grid.step + grid.half).astype(np.int32)
    inside_GG = np.zeros(grid.size, np.float32)
    cv2.fillConvexPoly(inside_GG, cv2.convexHull(outline_N2), (1,))
    return cv2.GaussianBlur(inside_GG, (0, 0), _DETAIL / grid.step) ** 2
