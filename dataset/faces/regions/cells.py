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
_MEAN_1C = np.full((1, 3), 1 / 3, np.float32)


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
        view, placing = sighting.view, (sighting.face, (_SIDE_PX, _SIDE_PX), FACE_PX)
        canvas_HWC = view.upright(view.levels_HWC, *placing)
        cells_HWC, rim_HWC = _cells_and_rim(canvas_HWC)
        if not view.fills(*placing):
            inside_HW = view.upright(np.ones(view.levels_HWC.shape[:2], np.float32), *placing)
            cells_HWC, rim_HWC = map(_colours, (cells_HWC, rim_HWC), _cells_and_rim(inside_HW))
        seen_Q = np.log1p(cv2.transform(rim_HWC, _MEAN_1C)[_IS_RIM])
        # Steps are summed, so that none is left where the face jumps or a cell leaves the frame.
        if self._n_frames and not sighting.is_jump:
            step_Q = seen_Q - self._seen_Q
            self._level_Q = np.where(np.isnan(step_Q), self._level_Q, self._level_Q + step_Q)
        self._seen_Q = seen_Q
        self._rim.frombytes(self._level_Q.tobytes())
        self._means.frombytes(cells_HWC[_ON_FACE].tobytes())
        if not self._n_frames:
            self.weights_HW = _grid(sighting, canvas_HWC, self._region).astype(np.float32)

    def patch_corners(self, face: Face) -> np.ndarray:
        return _corners_R2()

    def rim_TQ(self) -> np.ndarray:
        return np.array(self._rim).reshape(self._n_frames, -1)


def _cells_and_rim(canvas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The means in cells of both sizes."""
    cells = cv2.resize(canvas, (_N_CELLS, _N_CELLS), interpolation=cv2.INTER_AREA)
    return cells, cv2.resize(cells, _IS_RIM.shape, interpolation=cv2.INTER_AREA)


def _colours(cells_HWC: np.ndarray, shown_HW: np.ndarray) -> np.ndarray:
    return cells_HWC / np.where(shown_HW >= _LEAST_SHOWN, shown_HW, np.float32(np.nan))[..., None]


REGIONS.add(
    "cells",
    RegionKind(_grid, "A grid of 10 x 14 cells that moves with the face.", sampler=CellSampler),
)
