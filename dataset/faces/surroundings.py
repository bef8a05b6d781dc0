"""What else could make a rhythm in the face: the room's light, the head's moves, key frames."""

from array import array

import cv2
import numpy as np

from rppgkit.core.rows import drop_first
from rppgkit.dataset.faces.face import Face
from rppgkit.dataset.video.images import as_levels, resized

_CELLS_WH, _CELL_PX = (12, 9), 12
_COLUMNS, _ROWS = ((np.arange(count) + 0.5) / count for count in _CELLS_WH)
# In face widths from the face's centre. Below the face is left out too, for the neck.
_KEEP_OFF = 0.8
_DARKEST, _BRIGHTEST = 0.04, 250.0
_FEWEST_CELLS = 4


class Surroundings:
    def __init__(self) -> None:
        self._cells_NC: np.ndarray | None = None
        self._changes, self._others = array("d"), array("d")

    def add(self, image: np.ndarray, face: Face, is_key: bool) -> None:
        self._others.extend((face.centre.real, face.centre.imag, face.width_px, is_key))
        size_wh = (_CELLS_WH[0] * _CELL_PX, _CELLS_WH[1] * _CELL_PX)
        sample = as_levels(resized(image, size_wh, cv2.INTER_NEAREST))
        cells_NC = resized(sample, _CELLS_WH).reshape(-1, 3)
        before_NC = cells_NC if self._cells_NC is None else self._cells_NC
        self._cells_NC = cells_NC
        reach_px = _KEEP_OFF * face.width_px
        is_beside = abs(_COLUMNS * image.shape[1] - face.centre.real) > reach_px
        is_above = _ROWS * image.shape[0] < face.centre.imag - reach_px
        dimmest = np.minimum(cells_NC, before_NC).min(axis=1)
        is_lit = (dimmest > _DARKEST * dimmest.max()) & (cells_NC.max(axis=1) < _BRIGHTEST)
        free = (is_beside | is_above[:, None]).ravel() & is_lit
        # The middle half of the changes: what moves in a few cells is not the light.
        ranked = np.sort(cells_NC[free] / before_NC[free], axis=0)
        middle = ranked[len(ranked) // 4 : len(ranked) - len(ranked) // 4]
        is_known = len(ranked) >= _FEWEST_CELLS
        self._changes.extend(np.log(middle, dtype=float).mean(axis=0) if is_known else (0, 0, 0))

    def forget(self, n_frames: int) -> None:
        drop_first(n_frames, len(self._changes) // 3, self._changes, self._others)

    def around_TK(self) -> np.ndarray:
        """With the columns of `signals.false_rhythms`. The light starts from 0."""
        x_px, y_px, widths_px, is_key = np.reshape(self._others, (-1, 4)).T
        light_TC, width_px = np.reshape(self._changes, (-1, 3)).cumsum(axis=0), np.median(widths_px)
        return np.column_stack([light_TC, x_px / width_px, y_px / width_px, is_key])
