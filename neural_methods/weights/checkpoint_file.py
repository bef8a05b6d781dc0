"""Writing checkpoint files, and reading any file of weights safely."""

import io
import pickle
import re
import warnings
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from rppgkit.core.errors import InputError
from rppgkit.core.files.writing import write_files

Weights = dict[str, Tensor]


def is_described(content: Any) -> bool:
    return isinstance(content, dict) and "rppgkit" in content and "weights" in content


def portable(weights: Weights) -> Weights:
    return {key: tensor.detach().cpu().contiguous() for key, tensor in weights.items()}


def write_torch_file(path: Path, content: Any) -> None:
    # Through memory, since torch's writer turns a full disk into an obscure error.
    buffer = io.BytesIO()
    torch.save(content, buffer)
    write_files({path: buffer.getvalue()})


def read_torch_file(path: Path) -> Any:
    """Tensors and plain data only: nothing that the file names is ever run."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such checkpoint file. Check the path.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about the pickle protocol of a file of another kind
            return torch.load(path, map_location="cpu", weights_only=True)
    except Exception as error:  # a damaged file can raise nearly anything
        named = re.search(r"GLOBAL ([\w.]+)", str(error))
        if isinstance(error, pickle.UnpicklingError) and named:
            raise InputError(
                f"{path}: loading it would run code ({named[1]}), so it is refused. Ask for a "
                "file with the weights alone, saved from state_dict()."
            ) from error
        raise InputError(
            f"{path}: it is cut off, damaged or not a checkpoint. Copy or download it again."
        ) from error
