"""Moving a face in a picture by moving points on it. Lengths are in face widths."""

from typing import Any

import cv2
import numpy as np
import scipy

from rppgkit.dataset.faces.face import Face, as_matrix, as_pairs

# The picture is at rest this far from the face's centre. The moves are drawn on a grid to there.
_REACH, _GRID = 1.7, 72
_STEP = 2 * _REACH / (_GRID - 1)
# Hair and ears, which go along with the face as a whole.
_ANGLES = np.linspace(0, 2 * np.pi, 20, endpoint=False)
HEAD = 0.72 * np.cos(_ANGLES) + 0.9j * np.sin(_ANGLES) - 0.05j
_RIM = 0.98 * _REACH * np.exp(1j * _ANGLES)
_INVERSIONS = 2


def control_points(face: Face) -> np.ndarray:
    """The mesh, or a grid over a face that has none."""
    if face.has_mesh:
        return face.shape
    grid = np.linspace(-0.5, 0.5, 9) + 1j * np.linspace(-0.6, 0.6, 13)[:, None]
    return grid[np.hypot(grid.real / 0.52, grid.imag / 0.62) < 1]


def pixel_grid(size_wh: tuple[int, int]) -> np.ndarray:
    """Each pixel's x and y."""
    return np.dstack(np.meshgrid(*(np.arange(side, dtype=np.float32) for side in size_wh)))


def spreader(points: np.ndarray, rim: np.ndarray, places_P2: np.ndarray) -> Any:
    """A sparse matrix that takes the points' values to the places between. The rim's are 0."""
    mesh = scipy.spatial.Delaunay(as_pairs(np.concatenate([points, rim])))
    triangles = mesh.find_simplex(places_P2)
    inside = np.flatnonzero(triangles >= 0)
    maps_P32 = mesh.transform[triangles[inside]]
    shares_P2 = np.einsum("pij,pj->pi", maps_P32[:, :2], places_P2[inside] - maps_P32[:, 2])
    shares_P3 = np.column_stack([shares_P2, 1 - shares_P2.sum(axis=1)])
    at = (np.repeat(inside, 3), mesh.simplices[triangles[inside]].ravel())
    spread = scipy.sparse.csr_array((shares_P3.ravel(), at), (len(places_P2), len(mesh.points)))
    return spread[:, : len(points)].astype(np.float32)


class MeshWarp:
    """Each triangle between the points moves as its corners do."""

    def __init__(self, points: np.ndarray) -> None:
        affine = [np.column_stack([as_pairs(p), np.ones(len(p))]) for p in (points, HEAD)]
        self._to_head = affine[1] @ np.linalg.pinv(affine[0])
        self._grid_GG2 = pixel_grid((_GRID, _GRID))
        places_P2 = self._grid_GG2.reshape(-1, 2) * _STEP - _REACH
        self._spread = spreader(np.concatenate([points, HEAD]), _RIM, places_P2)
        self._pixels_HW2 = np.empty((0, 0, 2), np.float32)

    def apply(
        self, image: np.ndarray, face: Face, moves: np.ndarray, shift_px: complex = 0
    ) -> np.ndarray:
        """`moves` has the way that each point goes. `shift_px` moves the whole picture as well."""
        pairs_N2 = as_pairs(moves) / _STEP
        steps_N2 = np.concatenate([pairs_N2, self._to_head @ pairs_N2], dtype=np.float32)
        forward_GG2 = back_GG2 = (self._spread @ steps_N2).reshape(_GRID, _GRID, 2)
        # A warp asks where each pixel came from, and the moves say where each one goes.
        for _ in range(_INVERSIONS):
            back_GG2 = remap(forward_GG2, self._grid_GG2 - back_GG2)
        step = face.across * _STEP
        corner = face.centre - face.across * _REACH * (1 + 1j) - (0.5 + 0.5j)
        place = as_matrix(step, corner)
        height, width = image.shape[:2]
        back_HW2 = cv2.warpAffine(cv2.transform(back_GG2, place[:, :2]), place, (width, height))
        if self._pixels_HW2.shape != back_HW2.shape:
            self._pixels_HW2 = pixel_grid((width, height))
        return remap(image, cv2.transform(self._pixels_HW2 - back_HW2, as_matrix(1, -shift_px)))


def remap(image: np.ndarray, sources_HW2: np.ndarray) -> np.ndarray:
    return cv2.remap(image, sources_HW2, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)  # type: ignore[call-overload]
