"""Scoring predictions that were made earlier: by a run of ours, or by another tool."""

import dataclasses
import os
from contextlib import nullcontext
from pathlib import Path

from rppgkit.core.arrays import checked_rate
from rppgkit.core.errors import InputError, log
from rppgkit.core.files.output_folder import locked
from rppgkit.core.plugins import load_plugins
from rppgkit.evaluation.metrics import METRICS
from rppgkit.evaluation.predictions.hdf5 import SavedPredictions, read_prediction_file
from rppgkit.evaluation.predictions.tables import read_prediction_table
from rppgkit.evaluation.predictions.toolbox_pickle import read_toolbox_outputs
from rppgkit.evaluation.predictions.waves import Recordings, pair_recordings
from rppgkit.evaluation.protocols import PROTOCOLS, Protocol
from rppgkit.evaluation.pyvhr.tables import is_result_table
from rppgkit.evaluation.results import Scorer, evaluate_predictions
from rppgkit.runs.folder import claim_folder, write_run
from rppgkit.runs.record import Run, make_run
from rppgkit.unsupervised_methods.pyvhr import run_window, runs_by_window
from rppgkit.unsupervised_methods.registry import METHODS


def score(
    predictions: Recordings,
    labels: Recordings,
    fps: float | None = None,
    protocol: str = "toolbox",
    *,
    is_derivative: bool = False,
    method: str = "predictions",
    window_s: float | None = None,
    rate_method: str | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Run:
    """Score your own predicted waveforms against their labels, as an experiment would.

    Args:
        predictions: One wave of the shape (time,), or a mapping from each recording's name to its
            wave. A list of waves, or the rows of an array, are recordings numbered from 1.
        labels: The contact PPG of the same recordings, with one value for each predicted one.
        fps: The sampling rate of both.
        protocol: How rates are read and scored: one from `rppgkit list`.
        is_derivative: Whether both hold first differences, as under LABEL_TYPE DiffNormalized.
        method: The name of the predictions, in the tables and in `compare`.
        window_s: The length of a window, in place of the protocol's. 0 is the whole recording.
        rate_method: How to find a window's heart rate, such as "FFT", instead of the protocol's.
        out: A folder to write the run and its report to. Without it, nothing is written.
    """
    load_plugins()
    chosen = PROTOCOLS[protocol].adjusted(window_s, rate_method)
    paired = pair_recordings(predictions, labels, checked_rate(fps), is_derivative, method)
    return _scored(SavedPredictions(paired), chosen, "<predictions>", out)


def evaluate(
    file: str | os.PathLike[str],
    *,
    protocol: str | None = None,
    window_s: float | None = None,
    rate_method: str | None = None,
    fps: float | None = None,
    is_derivative: bool = False,
    out: str | os.PathLike[str] | None = None,
) -> Run:
    """Score saved predictions. A choice that is left at None stays as the run had it.

    Args:
        file: A run folder, its predictions.h5, an `_outputs.pickle` of rPPG-Toolbox, or a CSV or
            .npz file of any other tool, with the waveforms `prediction` and `label`.
        protocol: How rates are read and scored. For another tool's file, "toolbox" by default.
        window_s: The length of a window, in place of the protocol's. 0 is the whole recording.
        rate_method: How to find a window's heart rate, such as "FFT", instead of the protocol's.
        fps: The sampling rate of a CSV or .npz file that does not state it.
        is_derivative: Whether the waves in a CSV or .npz file are first differences.
        out: A folder to write the new run and its report to. Without it, nothing is written.
    """
    load_plugins()
    if not isinstance(file, str | os.PathLike):
        raise InputError("evaluate takes the path of a file. Waves in memory go to score.")
    path = _file_of(Path(file))
    saved = read_predictions(path, fps, is_derivative)
    chosen = _choose(saved.protocol or PROTOCOLS["toolbox"], protocol, window_s, rate_method)
    if out and Path(out).resolve() == path.resolve().parent and saved.protocol:
        raise InputError(f"{out}: this is the run itself. Give --out another folder.")
    if chosen.reads_as_pyvhr and (obstacle := _why_not_by_window(saved, chosen.name)):
        whole = PROTOCOLS["pyvhr-whole"].adjusted(chosen.window_s or 0, chosen.rate_method)
        warning = (
            f"{path} is scored under {whole.name}, since {chosen.name} runs a method on each "
            f"window, and {obstacle}"
        )
        log.warning("%s", warning)
        saved, chosen = dataclasses.replace(saved, warnings=[*saved.warnings, warning]), whole
    return _scored(saved, chosen, str(path), out)


def _why_not_by_window(saved: SavedPredictions, protocol: str) -> str:
    """Empty if every method can run again."""
    for prediction in saved.predictions:
        colours = prediction.colours
        if colours and colours.method not in METHODS:
            return f"{colours.method} is not registered. Give its plug-in with --plugin FILE."
        is_older = prediction.skin_TC is not None and runs_by_window(prediction.method)
        if colours.mean_TRC is None if colours else is_older:
            return (
                f"the run did not keep the colours for {prediction.method}. For pyVHR's own "
                f"numbers, run the experiment with INFERENCE.PROTOCOL={protocol}."
            )
    return ""


def _scored(
    saved: SavedPredictions, protocol: Protocol, name: str, out: str | os.PathLike[str] | None
) -> Run:
    folder = Path(out) if out else None
    with locked(folder) if folder else nullcontext():
        if folder:
            claim_folder(folder)
        evaluation = evaluate_predictions(
            saved.predictions, saved.skipped, protocol, list(METRICS), Scorer(protocol, run_window)
        )
        if evaluation.is_empty:
            raise InputError(f"{name}: nothing in it can be scored. {evaluation.skipped[0]}")
        for skipped in evaluation.skipped:
            log.warning("Skipped %s", skipped)
        scored = make_run(evaluation, saved, folder)
        if folder:
            write_run(scored, evaluation, dataclasses.replace(saved, protocol=protocol), "", True)
    return scored


def _file_of(path: Path) -> Path:
    return path / "predictions.h5" if path.is_dir() else path


def read_predictions(
    path: Path, fps: float | None = None, is_derivative: bool = False
) -> SavedPredictions:
    path = _file_of(path)
    try:
        with path.open("rb") as file:
            is_hdf5 = file.read(4) == b"\x89HDF"
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error
    if path.suffix.lower() in (".csv", ".tsv", ".txt", ".npz", ".xlsx"):
        return SavedPredictions(read_prediction_table(path, fps, is_derivative))
    if fps is not None or is_derivative:
        raise InputError(
            f"{path}: it states its own rate and form. Leave out --fps and --derivative."
        )
    if is_hdf5 and is_result_table(path):
        raise InputError(
            f"{path}: a table of pyVHR has heart rates but no waveforms, so it cannot be scored "
            "again. Give it to 'rppgkit compare'."
        )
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
