"""A folder with one image a frame."""

import re
from collections.abc import Generator
from functools import partial
from itertools import pairwise
from pathlib import Path

import cv2
import numpy as np

from dataset.video.frames import FileSource, Frame
from rppg_core.errors import RecordingError
from rppg_core.names import counted, digest, natural_key

_SUFFIXES = {".bmp", ".jpeg", ".jpg", ".pgm", ".png", ".ppm", ".tif", ".tiff", ".webp"}
_FEWEST_IMAGES = 10


def is_image(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES and not path.name.startswith(".")


class ImageFolder(FileSource):
    def frames(self) -> Generator[Frame, None, None]:
        images = self._images()
        fps = self.required_fps()
        first = _read_rgb(images[0])
        for index, path in zip(_frame_numbers(images), images, strict=True):
            yield Frame(index / fps, partial(_read_like, path, first))

    def fingerprint(self) -> object:
        statuses = {path.name: path.stat() for path in self._images()}
        return [digest({k: [s.st_size, s.st_mtime_ns] for k, s in statuses.items()}), self.fps]

    def _images(self) -> list[Path]:
        images = sorted(filter(is_image, self.path.iterdir()), key=lambda p: natural_key(p.stem))
        if len(images) < _FEWEST_IMAGES:
            raise RecordingError(
                f"{self.path}: there is no video here, only {counted(len(images), 'image')}. "
                "Give a video file, or a folder with one image for each frame."
            )
        return images


def _frame_numbers(images: list[Path]) -> list[int]:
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


def _read_like(path: Path, first: np.ndarray) -> np.ndarray:
    image = _read_rgb(path)
    if image.shape != first.shape or image.dtype != first.dtype:
        raise RecordingError(
            f"{path}: its size or bit depth differs from the first image's. Keep only the frames "
            "of one video in the folder."
        )
    return image


def _read_rgb(path: Path) -> np.ndarray:
    # imread cannot open a path with accents on Windows.
    encoded = np.fromfile(path, np.uint8)
    image = cv2.imdecode(encoded, cv2.IMREAD_COLOR | cv2.IMREAD_ANYDEPTH) if encoded.size else None
    if image is None or image.dtype not in (np.uint8, np.uint16):
        raise RecordingError(
            f"{path}: the image is empty, cut off or not of 8 or 16 bits. Copy or export it again."
        )
    return image[..., ::-1]
