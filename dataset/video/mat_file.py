"""Video in a MATLAB array of numbers from 0 to 1, whose time axis varies fastest on disk."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from itertools import product

import numpy as np

from rppgkit.core.errors import RecordingError
from rppgkit.core.files.matlab import open_hdf5, read_mat
from rppgkit.dataset.video.frames import FileSource, Frame

# One frame touches every cache line that this many do.
_FRAMES_AT_ONCE = 16
# An HDF5 chunk may span all frames, so each pass over the file should take as many as it can.
_PASS_BYTES = 160 << 20


@dataclass(frozen=True)
class MatVideo(FileSource):
    """MAT v5, which cannot be read in parts, with `key` as (time, height, width, 3)."""

    key: str

    def frames(self) -> Generator[Frame, None, None]:
        n_frames, read = self._reader
        fps = self.required_fps()
        for index in range(n_frames):
            yield Frame(index / fps, partial(_frame, read, index))

    @cached_property
    def _reader(self) -> tuple[int, Callable[[int], np.ndarray]]:
        video = read_mat(self.path, self.key)[self.key]
        self._check_shape(video.shape)

        def read(start: int) -> np.ndarray:
            return self._levels(np.asfortranarray(video[start : start + _FRAMES_AT_ONCE]))

        return len(video), lru_cache(1)(read)

    def _check_shape(self, shape_THWC: tuple[int, ...]) -> None:
        if len(shape_THWC) != 4 or shape_THWC[3] != 3:
            raise RecordingError(
                f"{self.path}: {self.key} has the size {shape_THWC}, and not (frames, height, "
                "width, 3). Download the file again."
            )

    def _levels(self, shares: np.ndarray) -> np.ndarray:
        if shares.dtype == np.uint8:
            return shares
        if not (shares.min() >= -0.1 and shares.max() <= 1.1):
            raise RecordingError(
                f"{self.path}: {self.key} has values from {shares.min():g} to {shares.max():g}, "
                "and not from 0 to 1. Download the file again."
            )
        return np.rint(shares.clip(0, 1) * 255).astype(np.uint8)


class Mat73Video(MatVideo):
    """MAT v7.3, which is HDF5 with the axes reversed, and is read a part at a time."""

    @cached_property
    def _reader(self) -> tuple[int, Callable[[int], np.ndarray]]:
        with open_hdf5(self.path, self.key) as file:
            shape = file[self.key].shape
        self._check_shape(shape[::-1])
        blocks = max(1, _PASS_BYTES // (_FRAMES_AT_ONCE * int(np.prod(shape[:3]))))
        length = _FRAMES_AT_ONCE * blocks
        held: dict[int, np.ndarray] = {}

        def read(start: int) -> np.ndarray:
            first = start - start % length
            if first not in held:
                held.clear()
                held[first] = self._read_pass(first, min(first + length, shape[3]))
            return np.asfortranarray(held[first][start - first :][:_FRAMES_AT_ONCE].copy("K"))

        return shape[3], lru_cache(1)(read)

    def _read_pass(self, start: int, stop: int) -> np.ndarray:
        with open_hdf5(self.path, self.key) as file:
            video = file[self.key]
            levels = np.empty((*video.shape[:3], stop - start), np.uint8)
            # Whole chunks are read, so that none is unpacked twice in a pass.
            steps = list(video.chunks or (1, 1, *video.shape[2:]))
            for axis in (3, 2):  # small chunks are joined, since each read has a fixed cost
                while steps[axis] < video.shape[axis] and np.prod(steps) < 1 << 18:
                    steps[axis] *= 2
            ranges = [range(0, size, step) for size, step in zip(video.shape, steps, strict=True)]
            ranges[3] = range(start - start % steps[3], stop, steps[3])
            for *corner, time in product(*ranges):
                area = [slice(at, at + step) for at, step in zip(corner, steps, strict=False)]
                first, last = max(time, start), min(time + steps[3], stop)
                part = self._levels(video[*area, first:last])
                levels[*area, first - start : last - start] = part
        return levels.T


def _frame(read: Callable[[int], np.ndarray], index: int) -> np.ndarray:
    place = index % _FRAMES_AT_ONCE
    return np.ascontiguousarray(read(index - place)[place])
