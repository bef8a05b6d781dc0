"""Another tool's predicted waves and their labels, from a CSV or .npz file."""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from rppgkit.core.arrays import as_wave, checked_rate, checked_times_s
from rppgkit.core.errors import InputError
from rppgkit.core.files.table_reader import plain_name, read_table
from rppgkit.core.predictions import Prediction
from rppgkit.core.signals.resampling import is_even, mean_rate_hz
from rppgkit.evaluation.predictions.waves import UNKNOWN_DATASET, paired

_WAVE = "(bvp|r?ppg|pulse|wave(form)?|signal|y)"
_SIDES = {
    "prediction": "pred(s|ictions?|icted)?|est(imates?|imated)?|outputs?",
    "label": "labels?|gts?|ground_?truths?|true|truth|targets?|ref(erences?)?",
}
_NAMES = {
    **{side: f"({_WAVE}_?)?({words})(_?{_WAVE})?" for side, words in _SIDES.items()},
    "recording": "(recording|video|file)s?(_?(id|name))?|id",
    "subject": "(subject|participant|person)s?(_?id)?",
    "method": "method|model",
    "dataset": "dataset",
    "fps": "fps|fs(_hz)?|(frame|sampling|sample)_?rate(_hz)?",
    "time_s": "(time|timestamp|t)s?(_?(s|sec|seconds))?",
    "time_ms": "(time|timestamp|t)s?_?ms",
}
_PATTERNS = {name: re.compile(pattern) for name, pattern in _NAMES.items()}
_GROUPS = ("method", "dataset", "recording", "subject")
_WANTED = "prediction and label, with the two waveforms"

Columns = dict[str, np.ndarray]


def read_prediction_table(path: Path, fps: float | None, is_derivative: bool) -> list[Prediction]:
    """A row for each frame. In an .npz, each array is a column, or has a row for each recording."""
    columns = _npz_columns(path) if zipfile.is_zipfile(path) else _csv_columns(path)
    try:
        for side in _SIDES.keys() - columns.keys():
            raise InputError(f"it has no {side}. It needs {_WANTED}.")
        return list(_predictions(columns, fps, is_derivative, path.stem))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _csv_columns(path: Path) -> Columns:
    def is_known(name: str) -> bool:
        return any(pattern.fullmatch(name) for pattern in _PATTERNS.values())

    table = read_table(path, is_known, f"the columns {_WANTED}")
    places = {name: table.column(pattern) for name, pattern in _PATTERNS.items()}
    return {
        name: np.array(table.texts(place)) if name in _GROUPS else table.numbers(place)
        for name, place in places.items()
        if place is not None
    }


def _npz_columns(path: Path) -> Columns:
    columns: Columns = {}
    try:
        with np.load(path, allow_pickle=False) as arrays:
            for key in arrays:
                for name in (
                    n for n, known in _PATTERNS.items() if known.fullmatch(plain_name(key))
                ):
                    if name in columns:
                        raise InputError(f"{path}: it has two arrays for the {name}. Keep one.")
                    columns[name] = np.squeeze(arrays[key])
    except (OSError, ValueError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{path}: it is damaged, or holds Python objects, which are never loaded ({error}). "
            "Save plain arrays, as in np.savez(file, prediction=..., label=..., fps=30)."
        ) from error
    return columns


def _predictions(
    columns: Columns, fps: float | None, is_derivative: bool, stem: str
) -> Iterator[Prediction]:
    pulse = columns["prediction"]
    if pulse.shape != columns["label"].shape or pulse.ndim not in (1, 2):
        raise InputError(
            f"the predictions' shape is {pulse.shape} and the labels' {columns['label'].shape}. "
            "Give both as (time,) or as (recordings, time)."
        )
    if pulse.ndim == 2 and not columns.keys() & {"recording", "subject"}:
        columns["recording"] = np.arange(len(pulse)) + 1
    flat = {name: _for_each_sample(name, values, pulse.shape) for name, values in columns.items()}
    names = {"method": stem, "dataset": UNKNOWN_DATASET, "recording": flat.get("subject", stem)}
    names["subject"] = flat.get("recording", names["recording"])
    keys = zip(
        *(np.broadcast_to(flat.get(g, names[g]), pulse.size).astype(str).tolist() for g in _GROUPS),
        strict=True,
    )
    groups: dict[tuple[str, ...], list[int]] = {}
    for row, key in enumerate(keys):
        groups.setdefault(key, []).append(row)
    is_repeated = len({key[:3] for key in groups}) < len(groups)  # as with each subject's "rest"
    for (method, dataset, recording, subject), rows in groups.items():
        if not all((method, dataset, recording, subject)):
            raise InputError(f"row {rows[0] + 1} has an empty name. Fill it in on every row.")
        if "\ufffd" in method + dataset + recording + subject:  # which could join two recordings
            raise InputError(f"a name in row {rows[0] + 1} is not in UTF-8. Save it as CSV UTF-8.")
        if len(rows) == 1:
            raise InputError(
                f"row {rows[0] + 1} is the only one of {recording!r}. Give each recording a row "
                "for every frame, with the waveforms and not the rates, and remove any other row."
            )
        own = {name: values[rows] for name, values in flat.items()}
        name = f"{subject}_{recording}" if is_repeated else recording
        pulse_T, label_T = (as_wave(own[side], f"the {side} of '{name}'") for side in _SIDES)
        found = paired(name, pulse_T, label_T, _rate_hz(own, fps, name), is_derivative, method)
        yield replace(found, dataset=dataset, subject=subject)


def _for_each_sample(name: str, values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A value may also be given once for the file, or once for each row of the waves."""
    is_by_row = values.ndim == 1 and len(shape) == 2 and not name.startswith("time")
    try:
        return np.broadcast_to(values[:, None] if is_by_row else values, shape).ravel()
    except ValueError:
        raise InputError(
            f"{name} has the shape {values.shape}, and the waveforms {shape}. Give one for each "
            "sample or for each row."
        ) from None


def _rate_hz(own: Columns, fps: float | None, recording: str) -> float:
    """Times are checked even where a rate is given: they show a gap, or two joined recordings."""
    stated = {checked_rate(rate) for rate in np.unique(own.get("fps", [])).tolist() if rate == rate}
    rates_hz = ([] if fps is None else [checked_rate(fps)]) + sorted(stated)
    if "time_s" in own or "time_ms" in own:
        times_s = checked_times_s(own["time_s"] if "time_s" in own else own["time_ms"] / 1000, None)
        if not is_even(times_s):
            raise InputError(
                f"the times of '{recording}' are uneven. Resample both waveforms to one rate."
            )
        rates_hz.append(mean_rate_hz(times_s))
    if not rates_hz:
        raise InputError(
            "it has no frame rate. Give --fps 30 (fps=30 in Python), or add fps or time_s to it."
        )
    if max(rates_hz) > 1.01 * min(rates_hz):
        raise InputError(
            f"'{recording}' is given both {min(rates_hz):g} and {max(rates_hz):g} frames a second. "
            "Keep the true rate."
        )
    return rates_hz[0]
