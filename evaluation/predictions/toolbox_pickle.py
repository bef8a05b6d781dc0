"""rPPG-Toolbox's `<name>_outputs.pickle`."""

from pathlib import Path
from typing import Any

import numpy as np

from rppgkit.core.files.tensor_pickle import explain_pickle_errors, load_tensors
from rppgkit.core.limits import MAX_FS_HZ, MIN_FS_HZ
from rppgkit.core.names import natural_key
from rppgkit.core.predictions import Prediction, Skipped
from rppgkit.evaluation.predictions.hdf5 import SavedPredictions
from rppgkit.evaluation.predictions.waves import UNKNOWN_DATASET

_EXPECTED = "Give a run's predictions.h5, an _outputs.pickle of rPPG-Toolbox, or a .csv or .npz."


def read_toolbox_outputs(path: Path) -> SavedPredictions:
    with (
        explain_pickle_errors(path, "holds no saved predictions", _EXPECTED),
        path.open("rb") as file,
    ):
        return _predictions(path.stem.removesuffix("_outputs"), load_tensors(file))


def _predictions(method: str, saved: dict[str, Any]) -> SavedPredictions:
    fs_hz, label_type = float(saved["fs"]), saved["label_type"].casefold()
    if not MIN_FS_HZ <= fs_hz <= MAX_FS_HZ:
        raise ValueError(f"fs is {fs_hz:g}")
    if label_type not in ("raw", "standardized", "diffnormalized"):
        raise ValueError(f"label_type is {saved['label_type']}")
    pulses, labels = saved["predictions"], saved["labels"]
    predictions, skipped = [], []
    for key in sorted({*pulses, *labels}, key=lambda key: natural_key(str(key))):
        name = str(key)
        chunks = sorted(pulses.get(key, ()), key=int)
        if not chunks or chunks != sorted(labels.get(key, ()), key=int):
            reason = "its predictions and labels have different chunks. Run the test again."
            skipped.append(Skipped(UNKNOWN_DATASET, name, reason, method))
            continue
        pulse, label = (_joined([side[key][k] for k in chunks]) for side in (pulses, labels))
        if len(pulse) != len(label):
            raise ValueError(f"{name} has {len(pulse)} predictions and {len(label)} labels")
        is_derivative = label_type == "diffnormalized"
        predictions.append(
            Prediction(method, UNKNOWN_DATASET, name, name, fs_hz, pulse, label, is_derivative)
        )
    if not predictions:
        raise ValueError("there are no recordings")
    return SavedPredictions(predictions, skipped)


def _joined(chunks: list[Any]) -> np.ndarray:
    waves = [np.asarray(chunk).squeeze() for chunk in chunks]
    if any(wave.ndim > 1 for wave in waves):
        raise ValueError(f"a chunk has shape {waves[0].shape}, and not one value a frame")
    return np.hstack(waves).astype(np.float64)
