"""Checkpoint files that say what they are, and reading any file of weights safely."""

import io
import pickle
import re
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from rppg_core import __version__
from rppg_core.config.data import Preprocess
from rppg_core.config.model import Model
from rppg_core.config.settings import from_tree, to_tree
from rppg_core.errors import InputError
from rppg_core.files import check_format, write_files
from rppg_core.limits import MAX_FS_HZ, MIN_FS_HZ

FORMAT_VERSION = 1
Weights = dict[str, Tensor]


@dataclass(frozen=True)
class Description:
    """All that is needed to rebuild a network and to feed it.

    `signals` are the outputs that were trained. `training` says on what, and is empty where
    that is not known.
    """

    network: str
    model: Model
    preprocess: Preprocess
    fs_hz: float
    n_channels: int
    signals: tuple[str, ...]
    training: dict[str, Any] = field(default_factory=dict)

    @property
    def label_type(self) -> str:
        return self.preprocess.label_type or "Raw"

    @property
    def seen(self) -> list[dict[str, Any]]:
        """The dataset, source and subjects of its training, and of those that it started from."""
        if not self.training:
            return []
        own = {key: self.training[key] for key in ("dataset", "source", "subjects")}
        return [*self.training.get("earlier", ()), own, *self.training.get("more", ())]

    def to_plain(self) -> dict[str, Any]:
        return {
            "format": FORMAT_VERSION,
            "rppgkit": __version__,
            "network": self.network,
            "settings": to_tree(self.model),
            "preprocessing": to_tree(self.preprocess),
            "fs_hz": self.fs_hz,
            "channels": self.n_channels,
            "label_type": self.label_type,
            "signals": list(self.signals),
            "training": self.training,
        }

    @classmethod
    def from_plain(cls, path: Path, content: dict[str, Any]) -> "Description":
        check_format(path, content.get("format"), FORMAT_VERSION)
        try:
            described = cls(
                content["network"],
                from_tree(Model, content["settings"]),
                from_tree(Preprocess, content["preprocessing"]),
                float(content["fs_hz"]),
                int(content["channels"]),
                tuple(content["signals"]),
                dict(content["training"]),
            )
            is_usable = MIN_FS_HZ <= described.fs_hz <= MAX_FS_HZ and "pulse" in described.signals
            if not is_usable or not all(entry["subjects"] for entry in described.seen):
                raise ValueError("its frame rate, signals or subjects are impossible")
            return described
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"{path}: its description is damaged ({error!r}). Copy the checkpoint again."
            ) from error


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
