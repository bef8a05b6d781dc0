"""A folder with one image a frame."""

import io
import re
import warnings
from collections.abc import Generator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path

import cv2
import numpy as np

from rppgkit.core.errors import RecordingError
from rppgkit.core.names import counted, natural_key
from rppgkit.dataset.video.frames import FileSource, Frame, check_frame_size, files_fingerprint

_SUFFIXES = {".bmp", ".jpeg", ".jpg", ".pgm", ".png", ".ppm", ".tif", ".tiff", ".webp"}
FEWEST_IMAGES = 10
_GAIN_SAMPLES = 8


def is_image(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES and not path.name.startswith(".")


@dataclass(frozen=True)
class ImageFolder(FileSource):
    """Only images whose name `pattern` matches count. `bayer` is OpenCV's code for a raw mosaic."""

    pattern: str = ".*"
    bayer: int | None = None

    def frames(self) -> Generator[Frame, None, None]:
        images = self.images()
        fps = self.required_fps()
        first, gain = self._read(images[0]), 1
        if first.dtype == np.uint16:
            # Cameras put 10 or 12 bits at the bottom of 16, where an 8-bit crop would lose them.
            some = images[:: max(1, len(images) // _GAIN_SAMPLES)]
            gain = 16 if max(self._read(path).max() for path in some) < 1 << 12 else 1
        for index, path in zip(frame_numbers(images), images, strict=True):
            yield Frame(index / fps, partial(self._read_like, path, first, gain))

    def fingerprint(self) -> object:
        return [files_fingerprint(self.images()), self.fps]

    def images(self) -> list[Path]:
        found = [p for p in self.path.iterdir() if re.fullmatch(self.pattern, p.name, re.I)]
        images = sorted(filter(is_image, found), key=lambda path: natural_key(path.stem))
        if len(images) < FEWEST_IMAGES:
            raise RecordingError(
                f"{self.path}: there is no video here, only {counted(len(images), 'image')}. "
                "Give a video file, or a folder with one image for each frame."
            )
        return images

    def _read(self, path: Path) -> np.ndarray:
        # imread cannot open a path with accents on Windows.
        image = decode_rgb(np.fromfile(path, np.uint8), str(path))
        return image if self.bayer is None else cv2.cvtColor(image[..., 0].copy(), self.bayer)

    def _read_like(self, path: Path, first: np.ndarray, gain: int) -> np.ndarray:
        image = self._read(path)
        if image.shape != first.shape or image.dtype != first.dtype:
            raise RecordingError(
                f"{path}: its size or bit depth differs from the first image's. Keep only the "
                "frames of one video in the folder."
            )
        return image if gain == 1 else np.minimum(image, 0xFFFF // gain) * np.uint16(gain)


def frame_numbers(images: list[Path]) -> list[int]:
    """Where the names count frames, a missing number is a dropped frame."""
    names = [re.fullmatch(r"(.*?)(\d+)(\D*)", path.stem) for path in images]
    if len({(name[1], name[3]) if name else None for name in names}) == 1 and names[0]:
        numbers = [int(name[2]) for name in names if name]
        steps = [later - earlier for earlier, later in pairwise(numbers)]
        step = min(steps)
        if not step:
            raise RecordingError(
                f"{images[steps.index(0)]}: another image has the same number. Keep one of each."
            )
        # Names that are timestamps step unevenly, and say nothing about their unit.
        if steps.count(step) >= len(steps) / 4 and not any(other % step for other in steps):
            return [(number - numbers[0]) // step for number in numbers]
    return list(range(len(images)))


def decode_rgb(encoded: np.ndarray, name: str) -> np.ndarray:
    _check_stated_size(encoded, name)
    image = cv2.imdecode(encoded, cv2.IMREAD_COLOR | cv2.IMREAD_ANYDEPTH) if encoded.size else None
    if image is None or image.dtype not in (np.uint8, np.uint16):
        raise RecordingError(
            f"{name}: the image is empty, cut off or not of 8 or 16 bits. Copy or export it again."
        )
    return image[..., ::-1]


def _check_stated_size(encoded: np.ndarray, name: str) -> None:
    """From the header, since a small file may unpack to gigabytes."""
    from PIL import Image  # which the workers of a video dataset are spared

    with warnings.catch_warnings(), suppress(OSError, ValueError):  # the decoder will say what
        warnings.simplefilter("ignore")
        try:
            check_frame_size(name, *Image.open(io.BytesIO(encoded.data)).size)
        except Image.DecompressionBombError as error:
            raise RecordingError(f"{name}: {error} Scale it down.") from error
