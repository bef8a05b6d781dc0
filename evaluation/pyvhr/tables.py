"""pyVHR's result tables: pandas frames in HDF5, with a row for each video and method.

Most of their columns are pickled. They are read as plain data, so that no code in them runs.
"""

import io
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from rppgkit.core.errors import InputError
from rppgkit.core.files.tensor_pickle import explain_pickle_errors, load_cells
from rppgkit.core.predictions import Skipped
from rppgkit.evaluation.pyvhr.datasets import recording_and_subject
from rppgkit.evaluation.scoring.windows import SCORED, WindowScore

_NEEDED = ("method", "dataset", "videoFilename", "bpmES", "timeES", "bpmGT", "timeGT")
_EXPECTED = "Give an .h5 file that pyVHR's saveResults wrote, or the folder of a run."


@dataclass(frozen=True)
class ResultTable:
    """The datasets keep pyVHR's names. A window's `snr_db` is its video's mean, which is all that
    a table has."""

    windows: list[WindowScore]
    skipped: list[Skipped]
    window_s: float


def is_result_table(path: Path) -> bool:
    try:
        with h5py.File(path, "r") as file:
            return _frame_in(file) is not None
    except OSError:
        return False


def read_result_table(path: Path) -> ResultTable:
    with explain_pickle_errors(path, "is not a result table of pyVHR", _EXPECTED):
        rows = _read_rows(path)
        by_row = [list(_windows(row)) for row in rows]
    names = [_names(row) for row in rows]
    for (method, _, recording, _), count in Counter(names).items():
        if count > 1:
            raise InputError(
                f"{path}: it has {count} rows for {method} on {recording}. Save each experiment "
                "in a table of its own."
            )
    windows = [window for own in by_row for window in own]
    lengths_s = sorted({window.duration_s for window in windows if window.status == SCORED})
    if not lengths_s:
        raise InputError(f"{path}: there is no heart rate in it. Run the experiment again.")
    if len(lengths_s) > 1:
        raise InputError(
            f"{path}: it has windows of {lengths_s[0]:g} s and of {lengths_s[-1]:g} s. Save each "
            "experiment in a table of its own."
        )
    skipped = [
        Skipped(dataset, recording, "pyVHR gave it no rate.", method)
        for (method, dataset, recording, _), own in zip(names, by_row, strict=True)
        if all(window.status != SCORED for window in own)
    ]
    return ResultTable(windows, skipped, lengths_s[0])


def _frame_in(file: h5py.File) -> h5py.Group | None:
    groups = (file.get(name) for name in file)
    return next((g for g in groups if g is not None and "pandas_type" in g.attrs), None)


def _read_rows(path: Path) -> list[dict[str, Any]]:
    columns: dict[str, np.ndarray] = {}
    with h5py.File(path, "r") as file:
        if (frame := _frame_in(file)) is None:
            raise ValueError("it holds no data frame")
        for block in range(frame.attrs["nblocks"]):
            stored = frame[f"block{block}_values"]
            is_pickled = "PSEUDOATOM" in stored.attrs
            values = load_cells(io.BytesIO(stored[0].tobytes())) if is_pickled else stored[()]
            headings = (heading.decode() for heading in frame[f"block{block}_items"])
            columns |= dict(zip(headings, values.T, strict=True))
    if missing := [name for name in _NEEDED if name not in columns]:
        raise ValueError(f"it has no column {', '.join(missing)}")
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _names(row: dict[str, Any]) -> tuple[str, str, str, str]:
    dataset = str(row["dataset"])
    return str(row["method"]), dataset, *recording_and_subject(dataset, str(row["videoFilename"]))


def _numbers(cell: Any) -> np.ndarray:
    """A column that was not filled in holds empty text."""
    if cell is None or isinstance(cell, str):
        return np.empty(0)
    if isinstance(cell, list):  # of arrays with one value each
        return np.array([np.asarray(item, float).item() for item in cell])
    return np.asarray(cell, float).ravel()


def _windows(row: dict[str, Any]) -> Iterator[WindowScore]:
    """As in pyVHR's metrics, each is paired with the label's rate that is nearest in time."""
    rates_bpm, middles_s, labels_bpm, label_times_s = (_numbers(row[key]) for key in _NEEDED[3:])
    if not (len(rates_bpm) and len(labels_bpm)):
        return
    if (len(rates_bpm), len(labels_bpm)) != (len(middles_s), len(label_times_s)):
        raise ValueError(f"{row['videoFilename']} has not one time for each rate")
    names, length_s = _names(row), round(2 * float(middles_s[0]), 3)
    snr_db, mad_bpm = _numbers(row.get("SNR")), _numbers(row.get("MAD"))
    for at, (rate_bpm, middle_s) in enumerate(zip(rates_bpm, middles_s, strict=True)):
        label_bpm = labels_bpm[abs(label_times_s - middle_s).argmin()]
        status = SCORED if np.isfinite(label_bpm) else "label flat or NaN"
        yield WindowScore(
            *names,
            start_s=float(middle_s - length_s / 2),
            duration_s=length_s,
            label_bpm=float(label_bpm),
            estimate_bpm=float(rate_bpm),
            snr_db=float(snr_db[0]) if len(snr_db) else np.nan,
            mad_bpm=float(mad_bpm[at]) if len(mad_bpm) == len(rates_bpm) else np.nan,
            status=status if np.isfinite(rate_bpm) else "prediction flat or NaN",
        )
