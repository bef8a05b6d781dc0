"""Writing a run's folder, without harm to anything else that is in it."""

import json
from collections.abc import Mapping
from itertools import count
from pathlib import Path

from rppgkit.core.errors import InputError
from rppgkit.core.files.output_folder import CONFIG_HEADING, OutputFolder
from rppgkit.core.files.writing import explain_write_errors, make_folder
from rppgkit.core.training_history import History
from rppgkit.evaluation.predictions.hdf5 import SavedPredictions, prediction_file_bytes
from rppgkit.evaluation.results import Evaluation
from rppgkit.runs.record import Run

_FILES = (
    "config.yaml",
    "summary.json",
    "windows.csv",
    "skipped.csv",
    "recordings.csv",
    "respiration.csv",
    "quality.csv",
    "predictions.h5",
    "report.html",
)


def claim_folder(folder: Path, will_train: bool = False) -> None:
    """Fail before the work is done if the results could not, or should not, go here."""
    if _has_checkpoints(folder) and not will_train:
        raise InputError(
            f"{folder}: it holds a training run, whose record would be lost. "
            "Give --out another folder."
        )
    OutputFolder(folder, "run").claim(_FILES)


def set_aside_training(folder: Path) -> Path | None:
    """Move an earlier training run, whole, into a subfolder: its weights may have cost days."""
    if not _has_checkpoints(folder):
        return None
    place = next(path for n in count(1) if not (path := folder / f"earlier-{n}").exists())
    with explain_write_errors(place):
        place.mkdir()
        listed = OutputFolder(folder, "run").list_path.name
        for name in (*_FILES, "plots", "tensorboard", "checkpoints", listed):
            if (folder / name).exists():
                (folder / name).rename(place / name)
    return place


def _has_checkpoints(folder: Path) -> bool:
    return (
        any(folder.glob("checkpoints/*_Epoch*.pth")) or (folder / "checkpoints/last.pth").exists()
    )


def write_run_files(
    folder: Path, config_yaml: str, plots: Mapping[str, bytes], results: Mapping[str, bytes]
) -> None:
    """Replace an earlier run only when there is room for all of the new one."""
    config = {"config.yaml": CONFIG_HEADING + config_yaml.encode()} if config_yaml else {}
    pictures = {f"plots/{name}": content for name, content in plots.items()}
    OutputFolder(folder, "run").replace({**pictures, **config, **results})
    make_folder(folder / "plots")


def write_run(
    run: Run,
    evaluation: Evaluation,
    saved: SavedPredictions,
    config_yaml: str,
    with_plots: bool,
    history: History | None = None,
    faces: Mapping[str, bytes] | None = None,
) -> None:
    # The workers should not have to wait for the libraries behind these.
    from rppgkit.evaluation.reports.run_report import draw_plots, render_report

    folder = run.folder
    assert folder is not None
    plots = draw_plots(evaluation, saved.predictions) if with_plots else {}
    curves = {}
    if history:
        from rppgkit.evaluation.plots.training import draw_training

        curves = draw_training(history)
    results = {
        **run.tables,
        "predictions.h5": prediction_file_bytes(saved),
        "report.html": render_report(
            evaluation, saved.predictions, run.summary, plots | curves, config_yaml, faces or {}
        ),
        "summary.json": json.dumps(run.summary, indent=2).encode() + b"\n",
    }
    write_run_files(folder, config_yaml, plots | curves, results)
