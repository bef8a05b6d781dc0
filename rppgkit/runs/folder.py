"""Writing a run's folder, without harm to anything else that is in it."""

import json
from itertools import count
from pathlib import Path

from rppgkit.core.errors import InputError
from rppgkit.core.files.output_folder import OutputFolder
from rppgkit.core.files.writing import check_writable, explain_write_errors, write_files
from rppgkit.core.training_history import History
from rppgkit.evaluation.predictions.hdf5 import SavedPredictions, prediction_file_bytes
from rppgkit.evaluation.results import Evaluation
from rppgkit.runs.record import Run

_CONFIG_HEADING = "# The resolved config of this run, written by rppgkit.\n"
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
    check_writable(folder)
    if _has_checkpoints(folder) and not will_train:
        raise InputError(
            f"{folder}: it holds a training run, whose record would be lost. "
            "Give --out another folder."
        )
    for name in _FILES:
        path = folder / name
        if path.exists() and not _is_ours(path):
            raise InputError(
                f"{path}: this file is not from an earlier run, and would be overwritten. "
                "Give --out a folder of its own."
            )


def set_aside_training(folder: Path) -> Path | None:
    """Move an earlier training run, whole, into a subfolder: its weights may have cost days."""
    if not _has_checkpoints(folder):
        return None
    place = next(path for n in count(1) if not (path := folder / f"earlier-{n}").exists())
    with explain_write_errors(place):
        place.mkdir()
        for name in (*_FILES, "plots", "tensorboard", "checkpoints"):
            if (folder / name).exists():
                (folder / name).rename(place / name)
    return place


def _has_checkpoints(folder: Path) -> bool:
    return (
        any(folder.glob("checkpoints/*_Epoch*.pth")) or (folder / "checkpoints/last.pth").exists()
    )


def _is_ours(path: Path) -> bool:
    def holds(name: str, mark: str) -> bool:
        file = path.with_name(name)
        return file.is_file() and mark.encode() in file.read_bytes()

    has_our_config = holds("config.yaml", _CONFIG_HEADING)
    return has_our_config or (path.name != "config.yaml" and holds("summary.json", '"rppgkit"'))


def config_file(config_yaml: str) -> bytes:
    return (_CONFIG_HEADING + config_yaml).encode()


def write_run(
    run: Run,
    evaluation: Evaluation,
    saved: SavedPredictions,
    config_yaml: str,
    with_plots: bool,
    history: History | None = None,
) -> None:
    """Replace an earlier run only when there is room for all of the new one."""
    # matplotlib takes half a second to load, which the workers should not have to wait for.
    from rppgkit.evaluation.plots.training import draw_training
    from rppgkit.evaluation.reports.run_report import draw_plots, render_report

    folder = run.folder
    assert folder is not None
    plots = draw_plots(evaluation, saved.predictions) if with_plots else {}
    curves = draw_training(history) if history else {}
    contents = {
        **({"config.yaml": config_file(config_yaml)} if config_yaml else {}),
        **run.tables,
        "predictions.h5": prediction_file_bytes(saved),
        "report.html": render_report(evaluation, run.summary, plots, curves, config_yaml),
        "summary.json": json.dumps(run.summary, indent=2).encode() + b"\n",
    }
    # The plots' names follow the methods, so only a list can tell them from the user's own.
    pictures = {f"plots/{name}": content for name, content in (plots | curves).items()}
    ours = OutputFolder(folder, "run")
    write_files(ours.listed(pictures) | {folder / name: file for name, file in contents.items()})
    ours.keep_only(pictures)
    with explain_write_errors(folder / "plots"):
        (folder / "plots").mkdir(exist_ok=True)
        for name in set(_FILES) - set(contents):
            (folder / name).unlink(missing_ok=True)
