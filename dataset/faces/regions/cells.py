"""A grid of cells that moves with the face, and a rim of larger cells around it."""

from array import array

import cv2
import numpy as np

from rppgkit.core.config.data import Region
from rppgkit.dataset.faces.face import Face
from rppgkit.dataset.faces.regions import CANVAS_WH, FACE_PX, REGIONS, RegionKind
from rppgkit.dataset.faces.regions.sampler import RegionSampler
from rppgkit.dataset.faces.tracker import Sighting

# On a canvas of this side, a cell is a twelfth of the face's width and one of the rim a sixth.
_SIDE_PX, _CELL_PX = 160, 8
_N_CELLS = _SIDE_PX // _CELL_PX
_ON_FACE = np.s_[3:17, 5:15]
_IS_RIM = np.ones((_N_CELLS // 2,) * 2, bool)
_IS_RIM[1:9, 2:8] = False
# A cell with less than this share of its area inside the frame has no colour.
_LEAST_SHOWN = 0.5


def _corners_R2() -> np.ndarray:
    edges_px = _CELL_PX * (np.arange(_N_CELLS) - _N_CELLS / 2)
    first_R = (edges_px + 1j * edges_px[:, None])[_ON_FACE].ravel() + complex(*CANVAS_WH) / 2
    return first_R[:, None] + np.array([0, _CELL_PX * (1 + 1j)])


def _grid(sighting: Sighting, canvas: np.ndarray, region: Region) -> np.ndarray:
    first, last = _corners_R2()[[0, -1], [0, 1]]
    mask_HW = np.zeros(CANVAS_WH[::-1], bool)
    mask_HW[int(first.imag) : int(last.imag), int(first.real) : int(last.real)] = True
    return mask_HW


class CellSampler(RegionSampler):
    """No mask tells skin from the rest, since a mask's edge flickers. The method weighs cells."""

    def __init__(self, region: Region) -> None:
        super().__init__(region)
        self._rim: array[float] = array("f")
        self._rows.append(self._rim)
        self._seen_Q = self._level_Q = np.zeros(_IS_RIM.sum(), np.float32)

    @property
    def has_patches(self) -> bool:
        return True

    def _measure(self, time_s: float, sighting: Sighting) -> None:
        view = sighting.view
        # The fourth channel is 1 where the canvas is inside the frame.
        pixels_HW4 = cv2.cvtColor(view.levels_HWC, cv2.COLOR_RGB2RGBA)
        canvas_HW4 = view.upright(pixels_HW4, sighting.face, (_SIDE_PX, _SIDE_PX), FACE_PX)
        cells_HW4 = cv2.resize(canvas_HW4, (_N_CELLS, _N_CELLS), interpolation=cv2.INTER_AREA)
        rim_Q4 = cv2.resize(cells_HW4, _IS_RIM.shape, interpolation=cv2.INTER_AREA)[_IS_RIM]
        seen_Q = np.log1p(_colours(rim_Q4).mean(axis=1))
        # Steps are summed, so that none is left where the face jumps or a cell leaves the frame.
        if self._n_frames and not sighting.is_jump:
            self._level_Q = self._level_Q + np.nan_to_num(seen_Q - self._seen_Q)
        self._seen_Q = seen_Q
        self._rim.frombytes(self._level_Q.tobytes())
        self._means.frombytes(_colours(cells_HW4[_ON_FACE].reshape(-1, 4)).tobytes())
        if not self._n_frames:
            self.weights_HW = _grid(sighting, canvas_HW4, self._region).astype(np.float32)

    def patch_corners(self, face: Face) -> np.ndarray:
        return _corners_R2()

    def rim_TQ(self) -> np.ndarray:
        return np.array(self._rim, float).reshape(self._n_frames, -1)


def _colours(cells_N4: np.ndarray) -> np.ndarray:
    shown_N1 = cells_N4[:, 3:]
    return cells_N4[:, :3] / np.where(shown_N1 >= _LEAST_SHOWN, shown_N1, np.float32(np.nan))


REGIONS.add(
    "cells",
    RegionKind(_grid, "A grid of 10 x 14 cells that moves with the face.", sampler=CellSampler),
)
