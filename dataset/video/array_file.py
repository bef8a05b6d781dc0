"""A video saved as one .npy array."""

from collections.abc import Generator
from functools import partial

import numpy as np

from rppgkit.core.errors import RecordingError
from rppgkit.core.files.npy import NpyFile
from rppgkit.dataset.video.frames import FileSource, Frame, check_frame_size

_SCALE_SAMPLES = 5
# Interpolation and networks overshoot the range a little.
_OVERSHOOT = 0.1
# Floats that pass this run up to 255, and others up to 1.
BRIGHTEST_SHARE = 2.0


class ArrayFile(FileSource):
    """(frames, height, width[, channels]) in RGB: uint8, uint16, or numbers up to 1 or 255."""

    def frames(self) -> Generator[Frame, None, None]:
        array = NpyFile(self.path)
        is_video = len(array.shape) == 3 or array.shape[3:] in ((1,), (3,), (4,))
        if not is_video or min(array.shape[1:3]) < 5 or array.dtype.kind not in "uif":
            raise RecordingError(
                f"{self.path}: the array is {array.dtype} of shape {array.shape}. Save numbers "
                "as (frames, height, width, 3), or as (frames, height, width) for grey."
            )
        check_frame_size(self.path, array.shape[2], array.shape[1])
        fps = self.required_fps()
        white = _white_level(array)
        for index in range(len(array)):
            yield Frame(index / fps, partial(self._rgb, array, index, white))

    def _rgb(self, array: NpyFile, index: int, white: float) -> np.ndarray:
        return frame_as_rgb(array.read(index, index + 1)[0], white, f"{self.path}: frame {index}")


def frame_as_rgb(frame: np.ndarray, white: float, name: str) -> np.ndarray:
    """In uint8 or uint16. `white` is the top of a frame of floats."""
    image = np.atleast_3d(frame)[..., :3]
    if image.dtype not in (np.uint8, np.uint16):
        is_whole = image.dtype.kind != "f"
        share = image.astype(np.float32) / (255 if is_whole else white)
        if not (image.min() >= -_OVERSHOOT and share.max() <= 1 + _OVERSHOOT):
            raise RecordingError(
                f"{name} has values from {image.min():g} to {image.max():g}. Give raw frames, "
                "from 0 to 1 or from 0 to 255."
            )
        levels = np.rint(share.clip(0, 1) * (255 if is_whole else 65535))
        image = levels.astype(np.uint8 if is_whole else np.uint16)
    return np.ascontiguousarray(np.broadcast_to(image, (*image.shape[:2], 3)))


def _white_level(array: NpyFile) -> float:
    if array.dtype.kind != "f" or not len(array):
        return 255.0
    indices = np.linspace(0, len(array) - 1, _SCALE_SAMPLES).astype(int)
    brightest = max(array.read(index, index + 1).max() for index in indices)
    return 255.0 if brightest > BRIGHTEST_SHARE else 1.0
