"""A user's own YOLO5Face (Qi et al. 2021) as an ONNX file, with the steps before and after it."""

import hashlib
from functools import cache
from pathlib import Path

import cv2
import numpy as np
import scipy

from rppgkit.core.errors import ModelError
from rppgkit.core.files.onnx_session import open_session

_LEAST_SCORE = 0.6
# As intersection over union. Of two boxes that overlap more, the less sure one is dropped.
_SAME_FACE = 0.5
# For a file that leaves the picture's size open.
_USUAL_SIDE_PX, _LARGEST_STRIDE_PX = 640, 64
_PADDING_LEVEL = 114
# A candidate is a box's centre and size, its objectness, five landmarks, and the class's score.
_N_VALUES, _OBJECTNESS, _CLASS = 16, 4, 15
# Each head's three anchors as width and height, by its stride. Models named like "s6" have four.
_ANCHORS_PX = (
    {
        8: ((4, 5), (8, 10), (13, 16)),
        16: ((23, 29), (43, 55), (73, 105)),
        32: ((146, 217), (231, 300), (335, 433)),
    },
    {
        8: ((6, 7), (9, 11), (13, 16)),
        16: ((18, 23), (26, 33), (37, 47)),
        32: ((54, 67), (77, 104), (112, 154)),
        64: ((174, 238), (258, 355), (445, 568)),
    },
)
# ONNX Runtime's sigmoid is an approximation, which may stray just outside 0 to 1.
_ROUNDING = 0.01
_INPUT_TYPES = {"tensor(float)": np.float32, "tensor(float16)": np.float16}


class Yolo5Face:
    def __init__(self, path: Path) -> None:
        self._path, self._session = path, open_session(path, "face detector")
        inputs = self._session.get_inputs()
        if len(inputs) != 1 or len(inputs[0].shape) != 4 or inputs[0].type not in _INPUT_TYPES:
            takes = ", ".join(f"{entry.type} {entry.shape}" for entry in inputs) or "nothing"
            raise self._wrong_file(f"it takes {takes}, and not one picture of floats")
        [self._input] = inputs
        if isinstance(n_channels := self._input.shape[1], int) and n_channels != 3:
            raise self._wrong_file(f"it takes {self._input.shape}, and not [1, 3, height, width]")
        self.digest = hashlib.sha256(path.read_bytes()).hexdigest()[:16]
        # So that a wrong file is refused before any video is opened.
        self.boxes_xywh(np.full((64, 64, 3), _PADDING_LEVEL, np.uint8))

    def boxes_xywh(self, image: np.ndarray) -> list[list[int]]:
        """In the image's pixels and within its edges, the surest first."""
        canvas, scale, corner_xy = self._letterboxed(image)
        rows_NK = self._candidates(canvas)
        scores_N = rows_NK[:, _OBJECTNESS] * rows_NK[:, _CLASS]
        is_face = scores_N > _LEAST_SCORE
        centres_N2, sizes_N2 = rows_NK[is_face, :2], rows_NK[is_face, 2:4]
        boxes_N4 = np.hstack([centres_N2 - sizes_N2 / 2, sizes_N2])
        kept = cv2.dnn.NMSBoxes(boxes_N4.tolist(), scores_N[is_face].tolist(), 0, _SAME_FACE)
        boxes = []
        for box in boxes_N4[np.array(kept, int)]:
            corners = (np.array([box[:2], box[:2] + box[2:]]) - corner_xy) / scale
            start, end = np.rint(corners.clip(0, image.shape[1::-1])).astype(int)
            if (end > start).all():
                boxes.append([*start.tolist(), *(end - start).tolist()])
        return boxes

    def _letterboxed(self, image: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
        """The image in the middle of a grey canvas, its scale there, and its top left corner."""
        size_wh, fixed_wh = np.array(image.shape[1::-1]), self._input.shape[:1:-1]
        is_fixed = np.array([isinstance(side, int) and side > 0 for side in fixed_wh])
        room_wh = np.where(is_fixed, np.array(fixed_wh, object), _USUAL_SIDE_PX).astype(int)
        scale = float((room_wh / size_wh).min())
        width, height = scaled_wh = np.rint(scale * size_wh).clip(1).astype(int)
        canvas_wh = np.where(is_fixed, room_wh, scaled_wh + -scaled_wh % _LARGEST_STRIDE_PX)
        left, top = corner_xy = (canvas_wh - scaled_wh) // 2
        canvas = np.full((*canvas_wh[::-1], 3), _PADDING_LEVEL, np.uint8)
        how = cv2.INTER_AREA if scale < 1 else cv2.INTER_LINEAR
        canvas[top : top + height, left : left + width] = cv2.resize(
            image, (width, height), interpolation=how
        )
        return canvas, scale, corner_xy

    def _candidates(self, canvas: np.ndarray) -> np.ndarray:
        """A row for each anchor, with the box in the canvas's pixels and scores from 0 to 1."""
        batch = (canvas.transpose(2, 0, 1)[None] / 255).astype(_INPUT_TYPES[self._input.type], "C")
        try:
            outputs = self._session.run(None, {self._input.name: batch})
        except Exception as error:  # its errors share no other base
            raise self._wrong_file(f"it fails on a picture of {list(batch.shape)}") from error
        rows_NK = _as_rows(outputs)
        if rows_NK is None:
            shapes = ", ".join(str(list(np.shape(output))) for output in outputs)
            raise self._wrong_file(f"it gives {shapes}, and not {_N_VALUES} values for each anchor")
        if not np.isfinite(rows_NK).all():
            raise self._wrong_file("it gives NaN or infinite values")
        # Logits are far below 0 wherever there is no face.
        if rows_NK[:, _OBJECTNESS].min() < -_ROUNDING:
            return self._decoded(rows_NK, *canvas.shape[:2])
        if rows_NK[:, [_OBJECTNESS, _CLASS]].max() > 1 + _ROUNDING or rows_NK[:, :2].max() <= 2:
            raise self._wrong_file("its boxes are not in pixels, or its scores not from 0 to 1")
        return rows_NK

    def _decoded(self, logits_NK: np.ndarray, height: int, width: int) -> np.ndarray:
        for anchors_px in _ANCHORS_PX:
            priors_N5 = _priors(anchors_px, height, width)
            if len(priors_N5) == len(logits_NK):
                rows_NK = scipy.special.expit(logits_NK)
                rows_NK[:, :2] = (2 * rows_NK[:, :2] - 0.5 + priors_N5[:, :2]) * priors_N5[:, 4:]
                rows_NK[:, 2:4] = (2 * rows_NK[:, 2:4]) ** 2 * priors_N5[:, 2:4]
                return rows_NK
        raise self._wrong_file(f"it has {len(logits_NK)} anchors for {width} x {height} pixels")

    def _wrong_file(self, cause: str) -> ModelError:
        return ModelError(
            f"{self._path}: it is no YOLO5Face detector that can be used: {cause}. Export one to "
            "ONNX with a batch of 1 and without NMS, or set BACKEND to Y5F."
        )


def _as_rows(outputs: list[np.ndarray]) -> np.ndarray | None:
    """From one table of all anchors, or else from a map for each head, the finest first."""
    heads = []
    for output in outputs:
        shape = np.shape(output)
        if len(shape) in (2, 3) and shape[-1] == _N_VALUES and np.size(output):
            return output.reshape(-1, _N_VALUES).astype(float)
        if len(shape) == 4 and shape[1] == 3 * _N_VALUES:
            heads.append(np.moveaxis(output.reshape(3, _N_VALUES, -1), 1, -1))
        elif len(shape) == 5 and (shape[1], shape[-1]) == (3, _N_VALUES):
            heads.append(output)
    tables = [head.reshape(-1, _N_VALUES) for head in heads]
    return np.concatenate(sorted(tables, key=len, reverse=True)).astype(float) if tables else None


def _priors(anchors_px: dict[int, tuple], height: int, width: int) -> np.ndarray:
    """For each candidate: its cell's column and row, its anchor's size, and its head's stride."""
    priors = []
    for stride, anchors in anchors_px.items():
        anchor, row, column = np.indices((3, height // stride, width // stride)).reshape(3, -1)
        sizes_N2 = np.array(anchors)[anchor]
        priors.append(np.column_stack([column, row, sizes_N2, np.full(len(row), stride)]))
    return np.concatenate(priors)


def load_yolo5face(path: str) -> Yolo5Face:
    file = Path(path).absolute()
    return _load(file, file.stat().st_mtime_ns if file.is_file() else 0)


@cache
def _load(path: Path, modified_ns: int) -> Yolo5Face:
    return Yolo5Face(path)
