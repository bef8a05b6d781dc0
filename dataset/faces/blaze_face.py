"""What MediaPipe does before and after its face detectors, so that the boxes are the same."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

# Of the boxes' overlap, as intersection over union. Boxes that overlap more show one face.
_SAME_FACE = 0.3


@dataclass(frozen=True)
class BlazeFace:
    """`grids` has, for each layer of anchors, the cells along a side and the anchors in a cell."""

    side_px: int
    grids: tuple[tuple[int, int], ...]
    least_score: float

    def letterboxed(self, image: np.ndarray) -> np.ndarray:
        """In the middle of a black square, from -1 to 1."""
        left, top, side = _square_around(image)
        scale, size = self.side_px / side, (self.side_px, self.side_px)
        # cv2.resize samples half a pixel elsewhere, which moves the boxes.
        matrix = np.array([[scale, 0, -scale * left], [0, scale, -scale * top], [0, 0, 1]])
        return cv2.warpPerspective(image, matrix, size).astype(np.float32) / 127.5 - 1

    def boxes_xywh(
        self, image: np.ndarray, offsets_AK: np.ndarray, logits_A: np.ndarray
    ) -> np.ndarray:
        """In the image's pixels, the surest first, from the model's outputs for each anchor."""
        scores_A = 1 / (1 + np.exp(-logits_A.astype(float).clip(-100, 100)))
        is_face = (scores_A >= self.least_score) & (offsets_AK[:, 2:4] > 0).all(axis=1)
        offsets_N4 = offsets_AK[is_face, :4].astype(float) / self.side_px
        centres_N2, sizes_N2 = self._anchors_A2[is_face] + offsets_N4[:, :2], offsets_N4[:, 2:]
        merged_N4 = _merged(np.hstack([centres_N2 - sizes_N2 / 2, sizes_N2]), scores_A[is_face])
        left, top, side = _square_around(image)
        return merged_N4 * side + (left, top, 0, 0)

    @cached_property
    def _anchors_A2(self) -> np.ndarray:
        anchors = []
        for n_cells, n_anchors in self.grids:
            middles = (np.arange(n_cells) + 0.5) / n_cells
            cells = np.stack(np.meshgrid(middles, middles), axis=-1).reshape(-1, 2)
            anchors.append(cells.repeat(n_anchors, axis=0))
        return np.concatenate(anchors)


FULL_RANGE = BlazeFace(192, ((48, 1),), least_score=0.6)
SHORT_RANGE = BlazeFace(128, ((16, 2), (8, 6)), least_score=0.5)


def _square_around(image: np.ndarray) -> tuple[float, float, int]:
    height, width = image.shape[:2]
    side = max(height, width)
    return (width - side) / 2, (height - side) / 2, side


def _merged(boxes_N4: np.ndarray, scores_N: np.ndarray) -> np.ndarray:
    """A face's box is the mean, weighted by score, of those that overlap its best one."""
    faces = []
    while len(scores_N):
        best = boxes_N4[scores_N.argmax()]
        starts_N2, sizes_N2 = boxes_N4[:, :2], boxes_N4[:, 2:]
        ends_N2 = np.minimum(starts_N2 + sizes_N2, best[:2] + best[2:])
        shared_N = (ends_N2 - np.maximum(starts_N2, best[:2])).clip(0).prod(axis=1)
        is_same = shared_N > _SAME_FACE * (sizes_N2.prod(axis=1) + best[2:].prod() - shared_N)
        faces.append(np.average(boxes_N4[is_same], axis=0, weights=scores_N[is_same]))
        boxes_N4, scores_N = boxes_N4[~is_same], scores_N[~is_same]
    return np.reshape(faces, (-1, 4))
