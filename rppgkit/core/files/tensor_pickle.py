"""Unpickling tensors and arrays without torch, and without running anything that a file names."""

import io
import pickle
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from rppgkit.core.errors import InputError

_STORAGE_TYPES = {
    "DoubleStorage": "<f8",
    "FloatStorage": "<f4",
    "HalfStorage": "<f2",
    "LongStorage": "<i8",
    "IntStorage": "<i4",
}


class ForbiddenGlobalError(pickle.UnpicklingError):
    """The file asks for a function or class that plain data does not need."""


@contextmanager
def explain_pickle_errors(path: Path, fault: str, remedy: str) -> Iterator[None]:
    """`fault` says what the file is not, as in "holds no saved predictions"."""
    try:
        yield
    except ForbiddenGlobalError as error:
        raise InputError(
            f"{path}: loading it would run code ({error}), so it is refused. {remedy}"
        ) from error
    except Exception as error:  # a damaged pickle can raise nearly anything
        raise InputError(f"{path}: it is cut off, or {fault} ({error!r}). {remedy}") from error


def load_tensors(file: BinaryIO) -> Any:
    """The pickled value, with each torch tensor as a NumPy array."""
    return _Unpickler(file, _ALLOWED).load()


def load_cells(file: BinaryIO) -> np.ndarray:
    """A pickled array of text, lists and arrays, as pandas stores a table's mixed columns."""
    return np.asarray(_Unpickler(file, _ALLOWED | {"numpy.dtype": _CellType}).load())


class _Unpickler(pickle.Unpickler):
    def __init__(self, file: BinaryIO, allowed: dict[str, Any]) -> None:
        super().__init__(file)
        self._allowed = allowed

    def find_class(self, module: str, name: str) -> Any:
        if module == "torch" and name in _STORAGE_TYPES:
            return _STORAGE_TYPES[name]
        key = f"{module.replace('numpy.core', 'numpy._core')}.{name}"
        if key not in self._allowed:
            raise ForbiddenGlobalError(f"{module}.{name}")
        return self._allowed[key]

    def persistent_load(self, pid: Any) -> Any:
        return pid


def _load_storage(content: bytes) -> np.ndarray:
    """torch's legacy layout: three header pickles, the storage's own, its key, and the values."""
    file = io.BytesIO(content)
    _, _, _, (_, dtype, *_), _ = (load_tensors(file) for _ in range(5))
    if dtype not in _STORAGE_TYPES.values():
        raise pickle.UnpicklingError("a tensor has an unknown type")
    count = int.from_bytes(file.read(8), "little")
    return np.frombuffer(content, dtype, count, offset=file.tell())


def _rebuild_tensor(
    storage: np.ndarray, offset: int, shape: tuple[int, ...], strides: tuple[int, ...], *_: Any
) -> np.ndarray:
    size = storage.itemsize
    # The constructor refuses a view that reaches outside its buffer.
    return np.ndarray(shape, storage.dtype, storage, offset * size, [s * size for s in strides])


class _NumberType:
    """Stands in for a pickled dtype. NumPy's own lets a file smuggle in object pointers."""

    kinds = "fiuU"

    def __init__(self, code: str, *_: Any) -> None:
        self.dtype = np.dtype(code)
        if self.dtype.kind not in self.kinds:
            raise pickle.UnpicklingError(f"an array holds {self.dtype}, not numbers")

    def __setstate__(self, state: tuple) -> None:
        self.dtype = self.dtype.newbyteorder(state[1])


class _CellType(_NumberType):
    """Objects too. They are taken from a list of unpickled values, and never from bytes."""

    kinds = "fiuUO"


class _PickledArray:
    """Stands in for an array of pickle protocol 4 or less, whose values arrive as its state."""

    def __init__(self, *_: Any) -> None:
        self._values = np.empty(0)

    def __setstate__(self, state: tuple) -> None:
        _, shape, kind, is_fortran, content = state
        if kind.dtype.hasobject:  # NumPy lists these row by row, whatever their order in memory
            self._values = np.fromiter(content, object, len(content)).reshape(shape)
        else:
            self._values = _array_from(content, kind, shape, "F" if is_fortran else "C")

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return self._values


def _array_from(content: bytes, kind: _NumberType, shape: tuple, order: Any) -> np.ndarray:
    return np.frombuffer(content, kind.dtype).reshape(shape, order=order)


_ALLOWED = {
    "collections.OrderedDict": OrderedDict,
    "torch._utils._rebuild_tensor_v2": _rebuild_tensor,
    "torch.storage._load_from_bytes": _load_storage,
    "numpy.dtype": _NumberType,
    "numpy.ndarray": _PickledArray,
    "numpy._core.multiarray._reconstruct": _PickledArray,
    "numpy._core.multiarray.scalar": lambda kind, content: _array_from(
        content, kind, (), "C"
    ).item(),
    "numpy._core.numeric._frombuffer": _array_from,
}
