"""What every frame source offers."""

import hashlib
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from rppgkit.core.errors import RecordingError
from rppgkit.core.limits import MAX_FRAME_SIDE_PX, MIN_DURATION_S
from rppgkit.core.names import digest

_SAMPLES = 32
_SAMPLE_BYTES = 4096


@dataclass(frozen=True)
class Frame:
    """`rgb()` gives the upright picture, (height, width, 3) in uint8 or uint16.

    It is a call so that frames which a stage passes over are never converted.
    `planes()`, where a network is to get something else than that picture, gives it in float32.
    `is_key` marks a frame that a codec stored whole. `warning` is what the user should know of
    the file from this frame on.
    """

    time_s: float
    rgb: Callable[[], np.ndarray]
    planes: Callable[[], np.ndarray] | None = None
    is_key: bool = False
    warning: str = ""


class CutOffError(RecordingError):
    """A file cannot be read to its end. The frames that it gave before are sound."""

    def __init__(self, message: str, problem: str = "") -> None:
        super().__init__(message)
        self.problem = problem


class Named(Protocol):
    @property
    def name(self) -> str:
        """How messages refer to it."""


class FrameSource(Named, Protocol):
    @property
    def has_clock(self) -> bool:
        """False where the times only count frames, at a rate that was given from outside."""

    def frames(self) -> Generator[Frame, None, None]:
        """All frames from the start, one at a time, in the order that they are shown."""

    def fingerprint(self) -> object:
        """A JSON value that changes when the frames or their times do."""


@dataclass(frozen=True)
class FileSource:
    """The part that sources on disk share."""

    path: Path
    fps: float | None

    @property
    def name(self) -> str:
        return str(self.path)

    @property
    def has_clock(self) -> bool:
        return False

    def fingerprint(self) -> object:
        return [file_fingerprint(self.path), self.fps]

    def required_fps(self) -> float:
        if self.fps is None:
            raise RecordingError(
                f"{self.path}: these frames carry no times, and the heart rate depends on them. "
                "Give the frame rate, as in --fps 30."
            )
        return self.fps


def noting_warnings(frames: Iterable[Frame], warnings: list[str]) -> Iterator[Frame]:
    for frame in frames:
        if frame.warning and frame.warning not in warnings:
            warnings.append(frame.warning)
        yield frame


def until_cut_off(frames: Iterable[Frame], warnings: list[str]) -> Iterator[Frame]:
    """What an interrupted recording holds, if that is long enough to measure."""
    first_s, read_s = None, 0.0
    try:
        for frame in frames:
            first_s = frame.time_s if first_s is None else first_s
            read_s = frame.time_s - first_s
            yield frame
    except CutOffError as error:
        if read_s < MIN_DURATION_S:
            raise
        warnings.append(f"Only the first {read_s:.1f} s are read, since {error.problem}.")


def check_frame_size(name: object, width: int, height: int) -> None:
    if max(width, height) > MAX_FRAME_SIDE_PX:
        raise RecordingError(
            f"{name}: a frame of {width}x{height} exceeds the limit of {MAX_FRAME_SIDE_PX} pixels "
            "a side. Scale it down."
        )


def files_fingerprint(paths: Iterable[Path]) -> str:
    """For the thousands of files of one video: their names, sizes and times."""
    statuses = {path.name: path.stat() for path in paths}
    return digest({name: [s.st_size, s.st_mtime_ns] for name, s in statuses.items()})


def file_fingerprint(path: Path) -> list[object]:
    """Name, size and time, and a sample of the bytes: a copy can keep the first three."""
    status = path.stat()
    sample = hashlib.sha256()
    with path.open("rb") as file:
        for offset in range(0, status.st_size, max(_SAMPLE_BYTES, status.st_size // _SAMPLES)):
            file.seek(offset)
            sample.update(file.read(_SAMPLE_BYTES))
    return [path.name, status.st_size, status.st_mtime_ns, sample.hexdigest()]
