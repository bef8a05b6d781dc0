"""What else could make a rhythm in the face: the room's light, the head's moves, key frames."""

from array import array

import cv2
import numpy as np

from rppgkit.dataset.faces.face import Face
from rppgkit.dataset.video.images import as_levels, resized

_CELLS_WH, _CELL_PX = (12, 9), 12
_COLUMNS, _ROWS = ((np.arange(count) + 0.5) / count for count in _CELLS_WH)
# In face widths from the face's centre. Below the face is left out too, for the neck.
_KEEP_OFF = 0.8
_DARKEST, _BRIGHTEST = 0.04, 250.0
_FEWEST_CELLS, _BATCH_FRAMES = 4, 64


class Surroundings:
    """Frames wait until there are a few dozen, which cost hardly more to compare than one."""

    def __init__(self) -> None:
        self._latest_NC: np.ndarray | None = None
        self._waiting: list[tuple[np.ndarray, complex, complex]] = []
        self._changes, self._others = array("d"), array("d")

    def add(self, image: np.ndarray, face: Face, is_key: bool) -> None:
        centre, width_px = face.centre, face.width_px
        self._others.extend((centre.real, centre.imag, width_px, is_key))
        size_wh = (_CELLS_WH[0] * _CELL_PX, _CELLS_WH[1] * _CELL_PX)
        sample = as_levels(resized(image, size_wh, cv2.INTER_NEAREST))
        height, width = image.shape[:2]
        self._waiting.append(
            (
                resized(sample, _CELLS_WH).reshape(-1, 3),
                complex(centre.real / width, centre.imag / height),
                _KEEP_OFF * width_px * complex(1 / width, 1 / height),
            )
        )
        if len(self._waiting) == _BATCH_FRAMES:
            self._compare()

    def forget(self, n_frames: int) -> None:
        if 3 * n_frames > len(self._changes):
            self._compare()
        del self._changes[: 3 * n_frames], self._others[: 4 * n_frames]

    def around_TK(self) -> np.ndarray:
        """With the columns of `signals.false_rhythms`. The light starts from 0."""
        self._compare()
        x_px, y_px, widths_px, is_key = np.reshape(self._others, (-1, 4)).T
        light_TC, width_px = np.reshape(self._changes, (-1, 3)).cumsum(axis=0), np.median(widths_px)
        return np.column_stack([light_TC, x_px / width_px, y_px / width_px, is_key])

    def _compare(self) -> None:
        """Note how the light changes in each waiting frame."""
        if not self._waiting:
            return
        cells_TNC, centres_T, reaches_T = map(np.array, zip(*self._waiting, strict=True))
        first_NC = cells_TNC[0] if self._latest_NC is None else self._latest_NC
        before_TNC = np.concatenate([first_NC[None], cells_TNC[:-1]])
        self._latest_NC, self._waiting = cells_TNC[-1], []

        is_beside = abs(_COLUMNS - centres_T.real[:, None]) > reaches_T.real[:, None]
        is_above = (centres_T - reaches_T).imag[:, None] > _ROWS
        is_clear_TN = (is_beside[:, None] | is_above[..., None]).reshape(len(cells_TNC), -1)
        dimmest_TN = np.minimum.reduce([*np.minimum(cells_TNC, before_TNC).T]).T
        is_lit_TN = dimmest_TN > _DARKEST * dimmest_TN.max(axis=1, keepdims=True)
        is_free_TN = is_clear_TN & is_lit_TN & (np.maximum.reduce([*cells_TNC.T]).T < _BRIGHTEST)
        gains_TNC = np.full_like(cells_TNC, np.inf)
        np.divide(cells_TNC, before_TNC, out=gains_TNC, where=is_free_TN[..., None])
        self._changes.frombytes(_middle_logs(gains_TNC, is_free_TN.sum(axis=1)).tobytes())


def _middle_logs(gains_TNC: np.ndarray, n_free_T: np.ndarray) -> np.ndarray:
    """The mean logarithm of the middle half: what moves in a few cells is not the light."""
    n_free_T11, ranks_N = n_free_T[:, None, None], np.arange(gains_TNC.shape[1])
    is_middle_T1N = (ranks_N >= n_free_T11 // 4) & (ranks_N < n_free_T11 - n_free_T11 // 4)
    is_middle_T1N &= n_free_T11 >= _FEWEST_CELLS
    ranked_TCN = np.sort(gains_TNC.swapaxes(1, 2))
    logs_TCN = np.log(np.where(is_middle_T1N, ranked_TCN, 1), dtype=float)
    return logs_TCN.sum(axis=2) / is_middle_T1N.sum(axis=2).clip(1)
