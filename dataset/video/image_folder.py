"""A folder with one image a frame."""

from collections.abc import Generator
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from dataset.video.frames import FileSource, Frame
from rppg_core.errors import RecordingError
from rppg_core.names import digest, natural_key

_SUFFIXES = {".bmp", ".jpeg", ".jpg", ".pgm", ".png", ".ppm", ".tif", ".tiff", ".webp"}


def is_image(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES and not path.name.startswith(".")


class ImageFolder(FileSource):
    def frames(self) -> Generator[Frame, None, None]:
        images = self._images()
        fps = self.required_fps()
        first = _read_rgb(images[0])
        for index, path in enumerate(images):
            yield Frame(index / fps, partial(_read_like, path, first))

    def fingerprint(self) -> object:
        statuses = {path.name: path.stat() for path in self._images()}
        return [digest({k: [s.st_size, s.st_mtime_ns] for k, s in statuses.items()}), self.fps]

    def _images(self) -> list[Path]:
        images = sorted(filter(is_image, self.path.iterdir()), key=lambda p: natural_key(p.stem))
        if not images:
            raise RecordingError(
                f"{self.path}: there are no images in this folder. Give a video file, or a "
                "folder with one image for each frame."
            )
        return images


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
