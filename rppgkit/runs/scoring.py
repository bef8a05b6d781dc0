"""Scoring saved predictions again."""

import dataclasses
import os
from pathlib import Path

from rppgkit.core.errors import InputError, log
from rppgkit.core.plugins import load_plugins
from rppgkit.evaluation.metrics import METRICS
from rppgkit.evaluation.predictions.hdf5 import SavedPredictions, read_prediction_file
from rppgkit.evaluation.predictions.toolbox_pickle import read_toolbox_outputs
from rppgkit.evaluation.protocols import PROTOCOLS, Protocol
from rppgkit.evaluation.results import evaluate_predictions
from rppgkit.runs.folder import claim_folder, write_run
from rppgkit.runs.record import Run, make_run


def evaluate(
    file: str | os.PathLike[str],
    *,
    protocol: str | None = None,
    window_s: float | None = None,
    rate_method: str | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Run:
    """Score a run folder, its predictions.h5, or an rPPG-Toolbox `_outputs.pickle`.

    A choice that is left at None stays as the run had it. `window_s` 0 scores whole recordings.
    Nothing is written unless `out` names a folder.
    """
    load_plugins()
    path = _file_of(Path(file))
    saved = read_predictions(path)
    chosen = _choose(saved.protocol or PROTOCOLS["toolbox"], protocol, window_s, rate_method)
    folder = Path(out) if out else None
    if folder:
        if folder.resolve() == path.resolve().parent and saved.protocol:
            raise InputError(f"{folder}: this is the run itself. Give --out another folder.")
        claim_folder(folder)
    evaluation = evaluate_predictions(saved.predictions, saved.skipped, chosen, list(METRICS))
    if evaluation.is_empty:
        raise InputError(f"{path}: nothing in it can be scored. {evaluation.skipped[0]}")
    for skipped in evaluation.skipped:
        log.warning("Skipped %s", skipped)
    scored = make_run(evaluation, saved, folder)
    if folder:
        write_run(scored, evaluation, dataclasses.replace(saved, protocol=chosen), "", True)
    return scored


def _file_of(path: Path) -> Path:
    return path / "predictions.h5" if path.is_dir() else path


def read_predictions(path: Path) -> SavedPredictions:
    path = _file_of(path)
    try:
        with path.open("rb") as file:
            is_hdf5 = file.read(4) == b"\x89HDF"
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error
    return read_prediction_file(path) if is_hdf5 else read_toolbox_outputs(path)


def _choose(
    first: Protocol, name: str | None, window_s: float | None, rate_method: str | None
) -> Protocol:
    """Under another protocol, only what the run had changed in its own carries over."""
    if name:
        own = next((PROTOCOLS[known] for known in PROTOCOLS if known == first.name), first)
        first = PROTOCOLS[name].adjusted(
            None if first.window_s == own.window_s else first.window_s or 0,
            None if first.rate_method == own.rate_method else first.rate_method,
        )
    return first.adjusted(window_s, rate_method)
