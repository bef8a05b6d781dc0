"""Reading and writing .npy files a few frames at a time.

Plain reads and writes, not memory maps: mapped pages count as the process's memory, and a full
disk under a map is a crash where a write gives an error.
"""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, Protocol

import numpy as np
from numpy.lib import format as npy_format

from rppgkit.core.errors import RecordingError
from rppgkit.core.files.writing import atomic_write

_BLOCK_VALUES = 1 << 18


def block_length(frame_shape: tuple[int, ...]) -> int:
    """How many frames to work on at once, so that they stay in the processor's cache."""
    return max(1, _BLOCK_VALUES // max(1, math.prod(frame_shape)))


class Rows(Protocol):
    """An array that is read along its first axis, from a file or from memory."""

    @property
    def shape(self) -> tuple[int, ...]: ...
    def read(self, start: int, stop: int) -> np.ndarray: ...


class NpyFile:
    """An array on disk, read along its first axis."""

    def __init__(self, path: Path) -> None:
        try:
            mapped = npy_format.open_memmap(path, mode="r")
        except (ValueError, EOFError, OSError) as error:
            raise RecordingError(
                f"{path}: cannot be read as a .npy array of numbers ({error}). The file is "
                "missing, cut off or of another kind: copy or make it again."
            ) from error
        self.path = path
        self.shape: tuple[int, ...] = mapped.shape
        self.dtype = mapped.dtype
        self._offset = mapped.offset
        self._is_row_major = mapped.flags.c_contiguous

    def __len__(self) -> int:
        return self.shape[0]

    def read(self, start: int, stop: int) -> np.ndarray:
        stop = min(stop, len(self))
        if not self._is_row_major:
            return np.array(npy_format.open_memmap(self.path, mode="r")[start:stop], order="C")
        frame_size = math.prod(self.shape[1:])
        offset = self._offset + start * frame_size * self.dtype.itemsize
        values = np.fromfile(self.path, self.dtype, (stop - start) * frame_size, offset=offset)
        return values.reshape(stop - start, *self.shape[1:])

    def read_into(self, target: np.ndarray, start: int) -> None:
        """Fill the contiguous `target` with the rows from `start` on, with no copy in between."""
        if not self._is_row_major or target.dtype != self.dtype:
            target[:] = self.read(start, start + len(target))
            return
        with self.path.open("rb") as file:
            file.seek(self._offset + start * target[0].nbytes)
            if file.readinto(target.data) != target.nbytes:
                raise RecordingError(f"{self.path}: it was cut off while in use. Run again.")

    def blocks(self) -> Iterator[np.ndarray]:
        length = block_length(self.shape[1:])
        return (self.read(start, start + length) for start in range(0, len(self), length))


def write_blocks(path: Path, blocks: Iterable[np.ndarray]) -> None:
    """Write the blocks, joined along their first axis, as one .npy file."""
    with atomic_write(path) as file:
        n_frames = 0
        block = np.empty(0)
        for block in blocks:
            if not n_frames:
                _write_header(file, block, 0)
            file.write(np.ascontiguousarray(block).data)
            n_frames += len(block)
        # NumPy pads the header so that the length of the first axis can be filled in later.
        file.seek(0)
        _write_header(file, block, n_frames)


def _write_header(file: BinaryIO, block: np.ndarray, n_frames: int) -> None:
    shape = (n_frames, *block.shape[1:])
    header = {"descr": block.dtype.str, "fortran_order": False, "shape": shape}
    npy_format.write_array_header_1_0(file, header)
