"""Signals in NumPy, MATLAB and EDF files. Nothing in them is run."""

import re
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from rppgkit.core.errors import InputError
from rppgkit.core.extras import import_extra
from rppgkit.core.files.matlab import explain_damage, open_hdf5
from rppgkit.core.files.signals import RATE_NAME, Signal

ARRAY_SUFFIXES = (".npy", ".npz", ".mat", ".edf", ".bdf")
_RATE = re.compile(rf"(.*[._])?({RATE_NAME})(_?hz)?", re.I)
_MOST_COLUMNS = 256


def read_signal_arrays(path: Path) -> list[Signal]:
    """A matrix gives a signal for each column, or for each row if it is wider than long."""
    if not path.is_file():
        raise InputError(f"{path}: cannot be read (there is no such file). Check the path.")
    suffix = path.suffix.lower()
    if suffix in (".edf", ".bdf"):
        signals = _edf_signals(path)
    else:
        signals = _signals_among(_mat_variables(path) if suffix == ".mat" else _npy_arrays(path))
    if not signals:
        raise InputError(
            f"{path}: it holds no signal. Save a vector of numbers, or a matrix with a column for "
            "each signal."
        )
    return signals


def _npy_arrays(path: Path) -> dict[str, Any]:
    with explain_damage(path, "a NumPy array of numbers"), path.open("rb") as file:
        try:
            content = np.load(file, allow_pickle=False)
            return {"": content} if isinstance(content, np.ndarray) else dict(content)
        except ValueError as error:
            if "pickle" not in str(error):
                raise
            raise InputError(
                f"{path}: it holds Python objects or is not a NumPy file, and loading a pickle "
                "could run code. Save plain arrays, as with np.savez(path, ppg=ppg, fs=60)."
            ) from error


def _mat_variables(path: Path) -> dict[str, Any]:
    import h5py

    if not h5py.is_hdf5(path):
        with explain_damage(path, "a MAT file"):
            variables = scipy.io.loadmat(path, simplify_cells=True)
        return {name: value for name, value in variables.items() if not name.startswith("__")}
    found = {}

    def keep(name: str, item: Any) -> None:
        is_text = item.attrs.get("MATLAB_class") in (b"char", "char")
        if isinstance(item, h5py.Dataset) and item.ndim <= 2 and name[0] != "#" and not is_text:
            found[name.replace("/", ".")] = item[()]

    with open_hdf5(path) as file:
        file.visititems(keep)
    return found


def _numeric(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    """The arrays of numbers in `value`, with a struct's fields named as in data.ppg."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {field: value[field] for field in value.dtype.names}
    if isinstance(value, Mapping):
        for field, inner in value.items():
            yield from _numeric(f"{name}.{field}".lstrip("."), inner)
    elif not isinstance(value, list) and np.asarray(value).dtype.kind in "fiub":
        yield name, np.squeeze(value)


def _signals_among(variables: Mapping[str, Any]) -> list[Signal]:
    arrays = dict(_numeric("", variables))
    rates_hz = {n: float(a) for n, a in arrays.items() if not a.ndim and _RATE.fullmatch(n)}
    signals = []
    for name, array in arrays.items():
        # Of several rates, ppg takes ppg_fs, and ppg.data takes ppg.fs.
        stem = name.rpartition(".")[0] or name
        own = {hz for key, hz in rates_hz.items() if stem.casefold() in key.casefold()}
        stated = own or {hz for key, hz in rates_hz.items() if not _is_anothers(key, arrays)}
        fs_hz = stated.pop() if len(stated) == 1 else None
        if array.ndim == 1 and array.size:
            signals.append(Signal(name, array, fs_hz=fs_hz))
        elif array.ndim == 2 and 0 < min(array.shape) <= _MOST_COLUMNS:
            columns = array.T if len(array) >= array.shape[1] else array
            signals += [Signal(name, column, fs_hz=fs_hz) for column in columns]
    return signals


def _is_anothers(rate_name: str, arrays: Mapping[str, np.ndarray]) -> bool:
    match = _RATE.fullmatch(rate_name)
    owner = (match[1] or "")[:-1] if match else ""
    return bool(owner) and (owner in arrays or owner.casefold() in ("video", "camera"))


def _edf_signals(path: Path) -> list[Signal]:
    edfio = import_extra("edfio", "ecg", "Reading an EDF or BDF file")
    with explain_damage(path, "EDF or BDF"), warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)  # which is how it tells of a cut-off file
        file = (edfio.read_bdf if path.suffix.lower() == ".bdf" else edfio.read_edf)(path)
        if not file.is_continuous:
            raise InputError(f"{path}: its recording has pauses. Export one continuous segment.")
        return [
            Signal(signal.label, signal.data, signal.physical_dimension, signal.sampling_frequency)
            for signal in file.signals
        ]
