"""The results of a run, as Python sees them."""

import csv
import io
import json
import math
import os
import platform
from collections.abc import Mapping, Sequence
from dataclasses import asdict, astuple, dataclass, field, fields, replace
from functools import cached_property
from html import escape
from importlib.metadata import PackageNotFoundError, version
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rppgkit.core import __version__
from rppgkit.core.errors import InputError, log
from rppgkit.core.files.table_writer import csv_bytes, original_text
from rppgkit.core.files.writing import check_format
from rppgkit.core.predictions import Prediction, Skipped
from rppgkit.core.signals.variability import MEASURES, explanations
from rppgkit.evaluation.predictions.hdf5 import (
    SavedPredictions,
    protocol_from_json,
    read_prediction_file,
)
from rppgkit.evaluation.protocols import Protocol
from rppgkit.evaluation.results import Evaluation, Result
from rppgkit.evaluation.scoring.recordings import RecordingScore
from rppgkit.evaluation.scoring.windows import WindowScore

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
_LIBRARIES = ("numpy", "scipy", "av", "opencv-python-headless", "torch")
_QUALITY_COLUMNS = {
    **dict.fromkeys(("method", "dataset", "recording"), str),
    "quality": float,
    "reliable": bool,
    **{f"{side}{name}": float for side in ("", "label_") for name in MEASURES},
    **dict.fromkeys(("withheld", "label_withheld"), str),
}


@dataclass(frozen=True)
class Run:
    """The scores and predictions of one experiment.

    Attributes:
        scores: A DataFrame with a row for each method and dataset. It has a column for each metric,
            such as `MAE`, and one for its standard error, such as `MAE_se`.
        results: The same scores as a list of records.
        windows: A DataFrame with the estimated and true heart rate of each method, recording and
            window.
        quality: A DataFrame with the signal quality and the measures from the beats, for each
            method and recording.
        recordings: A DataFrame with the subject and conditions of each recording.
        skipped: A DataFrame of the recordings that have no score, with the reasons.
        predictions: The predicted waveform of each method and recording, with its ground truth.
        protocol: The protocol under which they were scored.
        checkpoint: The path of the weights that were tested, or None if there is no such file.
        folder: The run folder, or None if the scores were not saved.
        summary: The contents of summary.json.
        tables: The run's CSV files by name, from which the DataFrames are read.
    """

    folder: Path | None
    summary: dict[str, Any] = field(repr=False)
    predictions: Sequence[Prediction] = field(repr=False)
    tables: Mapping[str, bytes] = field(repr=False)

    @property
    def protocol(self) -> Protocol:
        return protocol_from_json(self.summary["protocol"])

    @property
    def results(self) -> list[Result]:
        """One for each method and dataset."""
        return [Result.from_json(entry) for entry in self.summary["results"]]

    @property
    def scores(self) -> "pd.DataFrame":
        """A row for each method and dataset, with each metric and, as in `MAE_se`, its error."""
        import pandas as pd

        counts = ("method", "dataset", "recordings", "skipped", "windows", "windows_left_out")
        return pd.DataFrame(
            {name: getattr(result, name) for name in counts}
            | {
                f"{name}{ending}": math.nan if figure is None else figure
                for name, score in result.metrics.items()
                for ending, figure in (("", score.value), ("_se", score.se))
            }
            for result in self.results
        )

    def _repr_html_(self) -> str:
        """The table that a notebook shows."""
        scores = self.scores
        table = scores.drop(columns=[name for name in scores if name.endswith("_se")])
        notes = [f"Protocol {self.protocol.describe()}", *self.summary["warnings"]]
        paragraphs = "".join(f"<p>{escape(note)}</p>" for note in notes)
        return table.to_html(index=False, na_rep="", float_format="{:.2f}".format) + paragraphs

    @cached_property
    def windows(self) -> "pd.DataFrame":
        """A row for each method, recording and window."""
        return _data_frame(
            self.tables["windows.csv"], {c.name: c.type for c in fields(WindowScore)}
        )

    @cached_property
    def skipped(self) -> "pd.DataFrame":
        """A row for each recording that has no score, with the reason."""
        return _data_frame(self.tables["skipped.csv"])

    @cached_property
    def recordings(self) -> "pd.DataFrame":
        """A row for each predicted recording, with its subject and a column for each condition."""
        return _data_frame(self.tables["recordings.csv"])

    @cached_property
    def quality(self) -> "pd.DataFrame":
        """A row for each method and recording: its quality, and the measures from its beats."""
        return _data_frame(self.tables["quality.csv"], _QUALITY_COLUMNS)

    @property
    def checkpoint(self) -> Path | None:
        """The weights that were tested, if they are still where they were."""
        training, given = self.summary["training"], self.summary["tested_checkpoint"]
        # The first release stored it with Windows' backslashes.
        own = training and training["checkpoint"].replace("\\", "/")
        path = self.folder / own if self.folder and own else given
        return Path(path) if path and Path(path).exists() else None


def make_run(evaluation: Evaluation, saved: SavedPredictions, folder: Path | None) -> Run:
    for warning in evaluation.warnings:  # the others were given as they arose
        log.warning("%s", warning)
    summary = {
        "format": FORMAT_VERSION,
        "protocol": asdict(evaluation.protocol),
        "results": [asdict(result) for result in evaluation.results],
        "warnings": [*saved.warnings, *evaluation.warnings],
        "seed": saved.seed,
        "device": saved.device,
        "training": saved.training,
        "tested_checkpoint": saved.tested_checkpoint,
        "folds": saved.folds,
        "cell": saved.cell,
        "teacher": saved.teacher,
        "versions": _versions(),
    }
    tables = {
        "windows.csv": _table(WindowScore, evaluation.windows),
        "skipped.csv": _table(Skipped, evaluation.skipped),
        "recordings.csv": _recordings_table(saved.predictions),
        "quality.csv": csv_bytes(list(_QUALITY_COLUMNS), map(_quality_row, evaluation.recordings)),
    }
    if evaluation.breathing_windows:
        tables["respiration.csv"] = _table(WindowScore, evaluation.breathing_windows)
    as_stored = json.loads(json.dumps(summary, allow_nan=False))
    return Run(folder, as_stored, saved.predictions, tables)


def load_run(folder: str | os.PathLike[str]) -> Run:
    """Open a run that was written earlier.

    Args:
        folder: The run folder, which holds summary.json.
    """
    run = load_scores(Path(folder))
    return replace(
        run, predictions=read_prediction_file(Path(folder, "predictions.h5")).predictions
    )


def load_scores(folder: Path) -> Run:
    """The run without its waves, which take far longer to read."""
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
        check_format(folder, summary["format"], FORMAT_VERSION)
        names = ("windows.csv", "skipped.csv", "recordings.csv", "quality.csv")
        tables = {name: (folder / name).read_bytes() for name in names}
    except (OSError, ValueError, KeyError) as error:
        raise InputError(
            f"{folder}: this is not a finished run ({error}). "
            "Give the folder that holds summary.json."
        ) from error
    return Run(folder, summary, (), tables)


def _table(row_type: type, rows: Sequence[Any]) -> bytes:
    names = [column.name for column in fields(row_type)]
    return csv_bytes(names, map(attrgetter(*names), rows))


def _quality_row(score: RecordingScore) -> tuple:
    sides = (score.estimated, score.labelled)
    return (
        *astuple(score)[:-2],
        *(getattr(side, name) for side in sides for name in MEASURES),
        *(" ".join(explanations(side.withheld)) for side in sides),
    )


def _recordings_table(predictions: Sequence[Prediction]) -> bytes:
    fixed = ["dataset", "recording", "subject", "label_source", "video_digest"]
    distinct = {(p.dataset, p.recording): p for p in predictions}.values()
    names = list(dict.fromkeys(name for p in distinct for name in p.conditions))
    rows = (
        [*(getattr(p, name) for name in fixed), *(p.conditions.get(name, "") for name in names)]
        for p in distinct
    )
    return csv_bytes([*fixed, *(f"condition_{n}" if n in fixed else n for n in names)], rows)


def _data_frame(content: bytes, kinds: Mapping[str, Any] | None = None) -> "pd.DataFrame":
    import pandas as pd

    names = next(csv.reader(io.StringIO(content.partition(b"\n")[0].decode())))
    types = {name: (kinds or {}).get(name, str) for name in names}
    # Names stay text, even 007 or NA, and Python's own parser keeps a number's last digit.
    numbers = {name: lambda cell: float(cell or "nan") for name in names if types[name] is float}
    others = {name: kind for name, kind in types.items() if name not in numbers}
    table = pd.read_csv(
        io.BytesIO(content), dtype=others, converters=numbers, keep_default_na=False
    )
    for name in (name for name, kind in types.items() if kind is str):
        table[name] = table[name].map({cell: original_text(cell) for cell in table[name].unique()})
    return table.rename(columns=original_text)


def _versions() -> dict[str, str]:
    versions = {"rppgkit": __version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        try:
            versions[library] = version(library)
        except PackageNotFoundError:  # installed under another name, as conda does with OpenCV
            versions[library] = "unknown"
    return versions
