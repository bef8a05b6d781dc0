"""The skin as a face-parsing model of the user's sees it."""

from functools import cache
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from rppgkit.core.config.data import Region
from rppgkit.core.errors import ModelError
from rppgkit.core.files.onnx_session import open_session
from rppgkit.dataset.faces.regions import CANVAS_WH, FACE_PX, REGIONS, RegionKind
from rppgkit.dataset.faces.tracker import Sighting

# What models trained on CelebAMask-HQ expect: the framing in face widths, and ImageNet's scale.
CROP_WIDTHS = 1.8
_MEAN_RGB, _SD_RGB = np.array([0.485, 0.456, 0.406]), np.array([0.229, 0.224, 0.225])
_USUAL_SIDE_PX = 512
_WANTED = "Give a model from one RGB picture to a score for each class and pixel."


def as_input(pictures: np.ndarray) -> np.ndarray:
    return ((pictures / 255 - _MEAN_RGB) / _SD_RGB).astype(np.float32)


class Parser:
    def __init__(self, path: Path) -> None:
        self._path, self._session = path, open_session(path, "face-parsing model")
        first, *more = self._session.get_inputs()
        if more or len(first.shape) != 4 or 3 not in (first.shape[1], first.shape[3]):
            raise ModelError(f"{path}: its input has the shape {first.shape}. {_WANTED}")
        self._input, self._is_channels_first = first.name, first.shape[1] == 3
        sides: list[Any] = first.shape[2:] if self._is_channels_first else first.shape[1:3]
        height, width = (side if isinstance(side, int) else _USUAL_SIDE_PX for side in sides)
        self.size_wh = (width, height)

    def skin(self, picture: np.ndarray, classes: tuple[int, ...]) -> np.ndarray:
        """A mask of the size of the model's output."""
        batch = as_input(picture)[None]
        batch = batch.transpose(0, 3, 1, 2) if self._is_channels_first else batch
        try:
            output = self._session.run(None, {self._input: np.ascontiguousarray(batch)})[0][0]
        except Exception as error:
            raise ModelError(f"{self._path}: it fails on a picture ({error}). {_WANTED}") from error
        if output.ndim not in (2, 3):
            raise ModelError(f"{self._path}: its output has the shape {output.shape}. {_WANTED}")
        if output.ndim == 3 and not self._is_channels_first:
            output = output.transpose(2, 0, 1)
        scores_KHW = output.reshape(-1, *output.shape[-2:])
        if len(scores_KHW) > 1:
            if max(classes) >= len(scores_KHW):
                raise ModelError(
                    f"{self._path}: its classes run from 0 to {len(scores_KHW) - 1}, and the skin "
                    f"is said to be {max(classes)}. Correct the skin classes."
                )
            return np.isin(scores_KHW.argmax(axis=0), classes)
        if np.issubdtype(output.dtype, np.integer):
            return np.isin(scores_KHW[0], classes)
        is_logit = output.min() < 0 or output.max() > 1
        return scores_KHW[0] > (0 if is_logit else 0.5)


def load_parser(path: str) -> Parser:
    file = Path(path).absolute()
    return _load(file, file.stat().st_mtime_ns if file.is_file() else 0)


@cache
def _load(path: Path, modified_ns: int) -> Parser:
    return Parser(path)


def _parsed(sighting: Sighting, canvas: np.ndarray, region: Region) -> np.ndarray:
    parser, view = load_parser(region.model), sighting.view
    side_px = max(parser.size_wh)
    square = view.upright(view.bright, sighting.face, (side_px, side_px), side_px / CROP_WIDTHS)
    skin = parser.skin(cv2.resize(square, parser.size_wh), region.skin_classes)
    on_canvas_px = 2 * round(CROP_WIDTHS * FACE_PX / 2)
    scaled = cv2.resize(skin.astype(np.float32), (on_canvas_px, on_canvas_px))
    left, top = ((on_canvas_px - side) // 2 for side in CANVAS_WH)
    return scaled[top:-top, left:-left] > 0.5


REGIONS.add("parsing", RegionKind(_parsed, "The skin that your ONNX face parser finds.", False))
