"""A recording's clips: computed from its crops, or read from files in the toolbox's layout."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rppgkit.core.config.data import MASKED_TYPES
from rppgkit.core.files.npy import NpyFile, Rows, block_length
from rppgkit.core.signals.resampling import Resampler
from rppgkit.dataset.preprocessing.normalisation import PixelStatistics, normalise_frames


class Clips(ABC):
    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def blocks(self, index: int) -> Iterator[np.ndarray]:
        """The frames of one clip, a few at a time, for a clip too long to hold."""

    @abstractmethod
    def label(self, index: int) -> np.ndarray: ...

    def frames(self, index: int) -> np.ndarray:
        """One clip as float32 (time, height, width, channels)."""
        return np.concatenate(list(self.blocks(index)), dtype=np.float32)


@dataclass(frozen=True)
class AlignedCrops:
    """Stored crops as they fall on the experiment's clock. `times_s` are their own true times."""

    crops: Rows
    resampler: Resampler
    times_s: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.resampler)

    def read(self, start: int, stop: int) -> np.ndarray:
        part = self.resampler[start:stop]
        first, last = part.sources.min(), part.sources.max()
        shifted = dataclasses.replace(part, sources=part.sources - first)
        return shifted.apply(self.crops.read(first, last + 1), np.float32)

    def spans(self, start: int, stop: int) -> Iterator[tuple[int, int]]:
        length = block_length(self.crops.shape[1:])
        return ((first, min(first + length, stop)) for first in range(start, stop, length))

    def statistics(self, has_mask: bool) -> PixelStatistics:
        return PixelStatistics.of((self.read(*span) for span in self.spans(0, len(self))), has_mask)


@dataclass(frozen=True)
class ComputedClips(Clips):
    """`chunk_length` is None for one clip that holds the whole recording."""

    crops: AlignedCrops
    statistics: PixelStatistics
    data_types: tuple[str, ...]
    whole_label: np.ndarray
    chunk_length: int | None

    def __len__(self) -> int:
        if self.chunk_length is None:
            return 1
        return min(len(self.crops), len(self.whole_label)) // self.chunk_length

    @property
    def n_colours(self) -> int:
        """The crops' channels, less any mask."""
        return self.crops.crops.shape[-1] - (not MASKED_TYPES.isdisjoint(self.data_types))

    def blocks(self, index: int) -> Iterator[np.ndarray]:
        for start, stop in self.crops.spans(*self.bounds(index, len(self.crops))):
            frames = self.crops.read(start, stop + 1)
            yield normalise_frames(frames, stop - start, self.data_types, self.statistics)

    def label(self, index: int) -> np.ndarray:
        start, stop = self.bounds(index, len(self.whole_label))
        return self.whole_label[start:stop].astype(np.float32)

    def bounds(self, index: int, whole_length: int) -> tuple[int, int]:
        if not 0 <= index < len(self):
            raise IndexError(f"There is no clip {index} among {len(self)}.")
        length = self.chunk_length or whole_length
        return index * length, (index + 1) * length


@dataclass(frozen=True)
class StoredClips(Clips):
    inputs: tuple[Path, ...]

    def __len__(self) -> int:
        return len(self.inputs)

    def blocks(self, index: int) -> Iterator[np.ndarray]:
        return NpyFile(self.inputs[index]).blocks()

    def frames(self, index: int) -> np.ndarray:
        file = NpyFile(self.inputs[index])
        return file.read(0, len(file)).astype(np.float32, copy=False)

    def shape(self, index: int) -> tuple[int, ...]:
        return NpyFile(self.inputs[index]).shape

    def label(self, index: int) -> np.ndarray:
        file = NpyFile(label_path(self.inputs[index]))
        return file.read(0, len(file))


def label_path(input_path: Path) -> Path:
    """Only the file's last `_input` changes: a folder or an id may hold that word too."""
    recording_id, _, number = input_path.stem.rpartition("_input")
    return input_path.with_name(f"{recording_id}_label{number}.npy")
