"""iBVP's thermal camera, alone or as a fourth channel beside its colour camera."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from rppgkit.core.errors import RecordingError
from rppgkit.core.names import natural_key
from rppgkit.dataset.video.frames import FileSource, Frame, FrameSource, files_fingerprint

_SHAPE = (512, 640)
_KELVIN_A_LEVEL = 0.04
# What black and white stand for in the grey picture that detectors and GREEN see.
_PICTURE_CELSIUS = (15.0, 45.0)


@dataclass(frozen=True)
class ThermalFolder(FileSource):
    """A headerless .raw file a frame. Its planes are degrees Celsius, after those of `colour`."""

    colour: FrameSource | None = None

    def fingerprint(self) -> object:
        return [files_fingerprint(self._files()), self.colour and self.colour.fingerprint()]

    def frames(self) -> Generator[Frame, None, None]:
        files, fps = self._files(), self.required_fps()
        if self.colour is None:
            for index, path in enumerate(files):
                yield Frame(index / fps, partial(_picture, path), partial(_celsius, path))
            return
        with closing(self.colour.frames()) as frames:
            for path, frame in zip(files, frames, strict=False):  # to the end of the shorter
                yield Frame(frame.time_s, frame.rgb, partial(_four_planes, frame, path))

    def _files(self) -> list[Path]:
        files = [p for p in self.path.iterdir() if p.suffix.lower() == ".raw" and p.name[0] != "."]
        if not files:
            raise RecordingError(f"{self.path}: it has no .raw frames. Download it again.")
        return sorted(files, key=lambda path: natural_key(path.stem))


def _celsius(path: Path) -> np.ndarray:
    levels = np.fromfile(path, "<u2")
    if levels.size != np.prod(_SHAPE):
        raise RecordingError(f"{path}: this is not a whole 640x512 frame. Download it again.")
    return levels.reshape(*_SHAPE, 1) * np.float32(_KELVIN_A_LEVEL) - np.float32(273.15)


def _picture(path: Path) -> np.ndarray:
    black, white = _PICTURE_CELSIUS
    shares = ((_celsius(path) - black) / (white - black)).clip(0, 1)
    return cv2.cvtColor(np.rint(shares * 0xFFFF).astype(np.uint16), cv2.COLOR_GRAY2RGB)


def _four_planes(frame: Frame, path: Path) -> np.ndarray:
    image = frame.rgb()
    # The top 480 rows are the ones that the colour camera's 640x480 picture shows.
    thermal = cv2.resize(_celsius(path)[:480], image.shape[1::-1], interpolation=cv2.INTER_AREA)
    return np.dstack([image, thermal])
