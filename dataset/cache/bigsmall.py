"""rPPG-Toolbox's BigSmall cache: each clip a pickle of two streams, each label 49 columns."""

from collections.abc import Iterator

import numpy as np

from rppgkit.core.errors import RecordingError
from rppgkit.core.files.tensor_pickle import load_tensors
from rppgkit.dataset.preprocessing.clips import StoredClips

_PRESSURE_COLUMN, _RESPIRATION_COLUMN, _PSEUDO_PULSE_COLUMN = 0, 5, 48
_ACTION_UNIT_COLUMNS = [8, 9, 10, 12, 14, 16, 19, 22, 24, 26, 32, 33]
N_COLUMNS = 49


class BigSmallClips(StoredClips):
    def frames(self, index: int) -> np.ndarray:
        """The small stream is blown up to the big one's size, which the network undoes exactly."""
        try:
            with self.inputs[index].open("rb") as file:
                streams = load_tensors(file)
            big, small = np.asarray(streams[0]), np.asarray(streams[1])
            factor = big.shape[1] // small.shape[1]
            blown_up = small.repeat(factor, axis=1).repeat(factor, axis=2)
            return np.concatenate([big, blown_up], axis=-1, dtype=np.float32)
        except Exception as error:  # a damaged pickle can raise nearly anything
            raise RecordingError(
                f"{self.inputs[index]}: this is not a whole BigSmall clip of two plain arrays "
                f"({error!r}). Preprocess the recording again."
            ) from error

    def blocks(self, index: int) -> Iterator[np.ndarray]:
        yield self.frames(index)

    def shape(self, index: int) -> tuple[int, ...]:
        return self.frames(index).shape


def split_columns(table: np.ndarray, use_pseudo_label: bool) -> dict[str, np.ndarray]:
    return {
        "pulse": table[:, _PSEUDO_PULSE_COLUMN if use_pseudo_label else _PRESSURE_COLUMN],
        "respiration": table[:, _RESPIRATION_COLUMN],
        "action_units": table[:, _ACTION_UNIT_COLUMNS],
    }
