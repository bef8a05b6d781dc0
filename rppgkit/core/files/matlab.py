"""Opening MATLAB and HDF5 files, whose libraries raise all manner of errors on a damaged one."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from rppgkit.core.errors import RecordingError, RppgError


@contextmanager
def explain_damage(path: Path, kind: str) -> Iterator[None]:
    try:
        yield
    except (RppgError, MemoryError):
        raise
    except Exception as error:
        raise RecordingError(
            f"{path}: cannot be read as {kind} ({error}). The file is cut off, damaged or of "
            "another kind: download it again."
        ) from error


def read_mat(path: Path, *keys: str) -> dict[str, np.ndarray]:
    """Variables of a MAT v5 file. The others are passed over, unread."""
    with explain_damage(path, "a MAT v5 file"):
        variables = scipy.io.loadmat(path, variable_names=keys)
    _require(path, keys, variables)
    return variables


@contextmanager
def open_hdf5(path: Path, *keys: str) -> Iterator[Any]:
    import h5py

    with explain_damage(path, "HDF5"), h5py.File(path, "r", locking=False) as file:
        _require(path, keys, file)
        yield file


def flat(array: Any) -> np.ndarray:
    return np.asarray(array, float).ravel()


def _require(path: Path, keys: Iterable[str], present: Any) -> None:
    if missing := [key for key in keys if key not in present]:
        raise RecordingError(
            f"{path}: it has no variable {missing[0]}, so it is cut off or not the dataset's own. "
            "Download it again."
        )
