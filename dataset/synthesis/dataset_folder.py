"""A folder of videos, labels and a manifest, with a config that reads it."""

import json
import os
import shutil
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import yaml

from rppgkit.core.errors import InputError, RecordingError
from rppgkit.core.files.table_writer import csv_bytes
from rppgkit.core.files.text import read_text
from rppgkit.core.files.writing import check_format, check_writable, write_files
from rppgkit.core.predictions import ACTION_UNITS, Skipped
from rppgkit.core.progress import progress_bar
from rppgkit.dataset.recording import Reference
from rppgkit.dataset.workers import run_in_workers, worker_count

T = TypeVar("T")
Row = dict[str, object]

# Format 1 has flat heads and tiles for action units, and does not say where a copy's source is.
FORMAT_VERSION = 2
_RECORD, _UNFINISHED = "synth.json", ".unfinished"
# By the pulse's kind, or another reference's name.
_HEADINGS = {
    "ppg": ("ppg",),
    "pressure": ("bp",),
    "ecg": ("ecg",),
    "intervals": ("ibi_s",),
    "hr": ("hr",),
    "respiration": ("resp",),
    "action_units": ACTION_UNITS,
}


@dataclass(frozen=True)
class WrittenDataset:
    """`manifest` is the DATA_PATH of `DATASET: Custom`. `config` runs the unsupervised methods."""

    folder: Path
    manifest: Path
    config: Path
    recordings: int


def claim_dataset(folder: Path) -> None:
    """Only a dataset that was never finished may be written over."""
    check_writable(folder)
    if not (folder.is_dir() and any(folder.iterdir())):
        return
    if not (folder / _RECORD).is_file():
        raise InputError(f"{folder}: it holds other files. Give --out a new or empty folder.")
    if not (folder / _UNFINISHED).exists():
        raise InputError(f"{folder}: it holds a dataset. Give --out a new folder, or delete it.")


def begin_dataset(folder: Path, record: dict[str, Any]) -> None:
    """Mark a claimed folder as ours, and clear it of what a stopped run left."""
    content = json.dumps({"format": FORMAT_VERSION, **record}, indent=2)
    write_files({folder / _UNFINISHED: b"", folder / _RECORD: content.encode()})
    for name in ("videos", "labels"):
        shutil.rmtree(folder / name, ignore_errors=True)


def read_record(folder: Path) -> dict[str, Any]:
    """How the dataset in the folder was made. Empty for one that `synth` did not write."""
    path = folder / _RECORD
    if not os.path.isfile(path):  # noqa: PTH113 Path's raises where the folder cannot be read
        return {}
    try:
        record = dict(json.loads(read_text(path)))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{path}: it is damaged, so it cannot tell whose videos these are. Copy it again."
        ) from error
    if record.get("format", 1) != 1:
        check_format(path, record["format"], FORMAT_VERSION)
    return record


def reading_section(
    fs_hz: float, is_grey: bool = False, is_cropped: bool = False
) -> dict[str, Any]:
    """The section UNSUPERVISED of a config for such a dataset."""
    preprocess: dict[str, Any] = {"DO_CHUNK": False, "RESIZE": {"W": 72, "H": 72}}
    preprocess |= (
        {"CROP_FACE": {"DO_CROP_FACE": False}} if is_cropped else {"REGION": {"NAME": "hull"}}
    )
    return {
        "METHOD": ["GREEN", "BLEND"] if is_grey else ["GREEN", "CHROM", "POS", "BLEND"],
        "DATA": {
            "DATASET": "Custom",
            "FS": fs_hz,
            "CACHE_FORMAT": "compact",
            "PREPROCESS": preprocess,
        },
    }


def write_label(path: Path, references: Mapping[str, Reference]) -> None:
    """A row for each moment of any reference. None is resampled: its other cells stay empty."""
    clocks_s = {
        name: np.round(own.times_s, 6)
        for name, own in references.items()
        if own.times_s is not None
    }
    times_s = np.unique(np.concatenate(list(clocks_s.values())))
    headings, columns = ["time_s"], [times_s[:, None]]
    for name, reference in references.items():
        own_headings = _HEADINGS[reference.kind if name == "pulse" else name]
        column = np.full((len(times_s), len(own_headings)), np.nan)
        kept = slice(None) if reference.trust is None else reference.trust > 0
        values = reference.values.reshape(len(reference.values), -1)
        column[np.searchsorted(times_s, clocks_s[name][kept])] = values[kept]
        headings += own_headings
        columns.append(column)
    write_files({path: csv_bytes(headings, np.hstack(columns).tolist())})


def write_dataset(
    folder: Path,
    write: Callable[[T], Row],
    items: Mapping[str, T],
    section: dict[str, Any],
    n_workers: int,
    progress: bool,
) -> WrittenDataset:
    """`write` saves one recording in a worker, and gives its row."""
    manifest, config = folder / "manifest.csv", folder / "config.yaml"
    work: Sequence[T] = list(items.values())
    with closing(run_in_workers(write, work, worker_count(len(work), n_workers))) as outcomes:
        found = {
            id(item): row
            for item, row in progress_bar(
                outcomes, "writing", "videos", show=progress, total=len(work)
            )
        }
    rows = {name: found[id(item)] for name, item in items.items()}
    if failed := [
        Skipped("", name, str(row)) for name, row in rows.items() if isinstance(row, RecordingError)
    ]:
        raise RecordingError(
            "\n".join(["These videos could not be made:", *(f"  {entry}" for entry in failed)])
        )
    written = [row for row in rows.values() if isinstance(row, dict)]
    columns = list(dict.fromkeys(name for row in written for name in row))
    section = {**section, "DATA": {"DATA_PATH": f"${{HERE}}/{manifest.name}", **section["DATA"]}}
    tree = {
        "TOOLBOX_MODE": "unsupervised_method",
        "INFERENCE": {"PROTOCOL": "precise"},
        "UNSUPERVISED": section,
    }
    write_files(
        {
            config: yaml.safe_dump(tree, sort_keys=False, allow_unicode=True).encode(),
            manifest: csv_bytes(
                columns, ([row.get(name, "") for name in columns] for row in written)
            ),
        }
    )
    (folder / _UNFINISHED).unlink()
    return WrittenDataset(folder, manifest, config, len(written))
