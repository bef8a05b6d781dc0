"""predictions.h5: every wave of a run, and all that is needed to score it again."""

from __future__ import annotations

import io
import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rppgkit.core.errors import InputError
from rppgkit.core.files.writing import check_format
from rppgkit.core.predictions import Colours, Prediction, SignalPair, Skipped, Span
from rppgkit.evaluation.protocols import Protocol

if TYPE_CHECKING:  # a run loads it only when its workers have ended
    import h5py

FORMAT_VERSION = 1
_RUN_FACTS = (
    *("warnings", "seed", "device", "training", "tested_checkpoint", "folds", "cell"),
    "teacher",
)
_NAMES = ("method", "dataset", "recording", "subject", "label_source")
_SHARED_ARRAYS = ("label", "skin_TC", "around_TK", "breathing", "times_s")


@dataclass(frozen=True)
class SavedPredictions:
    """With the facts of the run that made them, where those are known. `cell` is a sweep's."""

    predictions: Sequence[Prediction]
    skipped: Sequence[Skipped] = ()
    protocol: Protocol | None = None
    warnings: Sequence[str] = ()
    seed: int | None = None
    device: str = "cpu"
    training: dict[str, Any] | None = None
    tested_checkpoint: str | None = None
    folds: int | None = None
    cell: dict[str, Any] | None = None
    teacher: str | None = None  # of the labels, where they are pseudo labels


def prediction_file_bytes(saved: SavedPredictions) -> bytes:
    """Built in memory: HDF5 handles a full disk badly."""
    import h5py

    content = io.BytesIO()
    with h5py.File(content, "w") as file:
        file.attrs["format"] = FORMAT_VERSION
        file.attrs["protocol"] = json.dumps(saved.protocol and asdict(saved.protocol))
        file["skipped"] = json.dumps([asdict(skipped) for skipped in saved.skipped])
        file["run"] = json.dumps({key: getattr(saved, key) for key in _RUN_FACTS})
        groups = file.create_group("predictions")
        stored: dict[int, h5py.Dataset] = {}
        # Numbered, since a name may hold a slash.
        for index, prediction in enumerate(saved.predictions):
            group = groups.create_group(str(index))
            for key in (*_NAMES, "fs_hz", "is_derivative", "video_digest", "sign", "label_sign"):
                group.attrs[key] = getattr(prediction, key)
            group.attrs["conditions"] = json.dumps(dict(prediction.conditions))
            for key in ("blind", "unlabelled"):
                group[key] = np.array(getattr(prediction, key), int).reshape(-1, 2)
            group["pulse"] = prediction.pulse
            # For those who read the file with other programs. It is a link where the two are equal.
            is_turned = prediction.sign < 0
            group["upright_pulse"] = prediction.waves.upright if is_turned else group["pulse"]
            for name, pair in prediction.others.items():
                group[f"others/{name}/predicted"], group[f"others/{name}/label"] = pair
            if prediction.regions_RT is not None:
                group["regions_RT"] = prediction.regions_RT
            # The methods of a run share these, so all but the first get a link.
            for key in _SHARED_ARRAYS:
                if (array := getattr(prediction, key)) is not None:
                    group[key] = stored.get(id(array), array)
                    stored[id(array)] = group[key]
            if colours := prediction.colours:
                # Those of many regions are large, and are kept only if the scores depend on them.
                is_needed = saved.protocol and saved.protocol.reads_as_pyvhr
                if not is_needed and prediction.regions_RT is not None:
                    colours = replace(colours, mean_TRC=None, moment_TRCC=None)
                _write_colours(group.create_group("colours"), colours, stored)
    return content.getvalue()


def _write_colours(group: h5py.Group, colours: Colours, stored: dict[int, h5py.Dataset]) -> None:
    settings = dict(vars(colours))
    for key, kind in (("mean_TRC", np.float32), ("moment_TRCC", np.float64)):
        if (array := settings.pop(key)) is not None:
            group[key] = stored[id(array)] if id(array) in stored else array.astype(kind)
            stored[id(array)] = group[key]
    group.attrs["settings"] = json.dumps(settings)


def _read_colours(group: h5py.Group, read: Callable[[h5py.Dataset], np.ndarray]) -> Colours:
    means, moments = (read(group[k]) if k in group else None for k in ("mean_TRC", "moment_TRCC"))
    return Colours(means, moments, **json.loads(group.attrs["settings"]))


def read_prediction_file(path: Path) -> SavedPredictions:
    import h5py

    try:
        with h5py.File(path, "r") as file:
            check_format(path, file.attrs["format"], FORMAT_VERSION)
            groups = file["predictions"]
            read = cache(np.array)  # what the methods share in the file, they share in memory
            predictions = [_read_prediction(groups[str(at)], read) for at in range(len(groups))]
            skipped = [Skipped(**fields) for fields in json.loads(file["skipped"][()])]
            protocol = json.loads(file.attrs["protocol"])
            run = json.loads(file["run"][()])
    except (OSError, KeyError, ValueError) as error:
        raise InputError(
            f"{path}: this is not a whole predictions.h5 of rppgkit ({error}). "
            "Copy it again, or run the experiment again."
        ) from error
    return SavedPredictions(predictions, skipped, protocol and protocol_from_json(protocol), **run)


def protocol_from_json(fields: dict) -> Protocol:
    bands: dict = {name: tuple(value) for name, value in fields.items() if isinstance(value, list)}
    return Protocol(**(fields | bands))


def _read_prediction(group: h5py.Group, read: Callable[[h5py.Dataset], np.ndarray]) -> Prediction:
    keys = ("regions_RT", *_SHARED_ARRAYS)
    arrays: dict[str, Any] = {key: np.array(group[key]) for key in keys if key in group}
    return Prediction(
        **{key: group.attrs[key] for key in _NAMES},
        fs_hz=float(group.attrs["fs_hz"]),
        pulse=np.array(group["pulse"]),
        **arrays,
        is_derivative=bool(group.attrs["is_derivative"]),
        video_digest=group.attrs.get("video_digest", ""),
        sign=int(group.attrs.get("sign", 0)),
        label_sign=int(group.attrs.get("label_sign", 1)),
        blind=_spans(group["blind"]),
        unlabelled=_spans(group["unlabelled"]),
        conditions=json.loads(group.attrs["conditions"]),
        colours=_read_colours(group["colours"], read) if "colours" in group else None,
        others={
            name: SignalPair(np.array(pair["predicted"]), np.array(pair["label"]))
            for name, pair in group.get("others", {}).items()
        },
    )


def _spans(stored: h5py.Dataset) -> tuple[Span, ...]:
    return tuple((start, stop) for start, stop in stored[()].tolist())
