"""Running the experiment that a config describes."""

import dataclasses
import os
import sys
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path

from rppgkit.core.config.merging import dump_config
from rppgkit.core.config.schema import Config, Inference, Test, Unsupervised
from rppgkit.core.config.settings import to_dotted
from rppgkit.core.errors import ConfigError, log
from rppgkit.core.files.output_folder import locked
from rppgkit.core.names import digest
from rppgkit.core.progress import is_main_process
from rppgkit.core.training_history import History
from rppgkit.dataset.preprocessing.split import Journal, stop_on_failures
from rppgkit.dataset.preprocessing.thumbnails import face_strips
from rppgkit.dataset.splits.selection import select_recordings
from rppgkit.evaluation.metrics import METRICS
from rppgkit.evaluation.predictions.hdf5 import SavedPredictions, read_prediction_file
from rppgkit.evaluation.protocols import PROTOCOLS, Protocol
from rppgkit.evaluation.results import Scorer, evaluate_predictions
from rppgkit.experiment.config.defaults import PLOTS_METRIC
from rppgkit.experiment.config.loading import ConfigSource, Overrides, load_config, override_texts
from rppgkit.experiment.config.trained_model import runs_onnx
from rppgkit.experiment.onnx_models import predict_onnx
from rppgkit.experiment.torchrun import launch_on_gpus
from rppgkit.experiment.unsupervised import predict_unsupervised
from rppgkit.runs.folder import claim_folder, write_run
from rppgkit.runs.record import Run, load_run, make_run
from rppgkit.unsupervised_methods.pyvhr import run_window


def run(
    config: ConfigSource,
    overrides: Overrides = (),
    *,
    out: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Run:
    """Run an experiment, and write its run folder.

    Args:
        config: The path of a YAML file, or a mapping with the same keys, nested or dotted. It may
            also be the path of one of pyVHR's .cfg files.
        overrides: `KEY=VALUE` strings, or a mapping from dotted keys to values. A key under `DATA`
            is set for every split.
        out: The run folder. By default it is a folder under `LOG.PATH`.
        progress: Whether to show progress bars.
    """
    overrides = override_texts(overrides)
    checked = load_config(config, overrides, open_checkpoint=True)
    settings = checked.config
    stem = "experiment" if isinstance(config, Mapping) else Path(config).stem
    default_folder = Path(settings.log.path, f"{stem}_{settings_digest(settings)}")
    folder = Path(out or _scored_section(settings).output_save_dir or default_folder)
    journal = Journal(progress, is_main_process())
    if settings.k_fold.count and not settings.k_fold.index:
        if "WORLD_SIZE" in os.environ:
            raise ConfigError("Under torchrun, run one fold at a time: set K_FOLD.INDEX.")
        with locked(folder):
            saved = _run_folds(config, overrides, settings.k_fold.count, folder, progress)
            return score(saved, None, settings, folder, journal)
    will_train = settings.mode == "train_and_test"
    claim_folder(folder, will_train)
    if (
        will_train
        and Path(settings.model.resume).resolve().parent == (folder / "checkpoints").resolve()
    ):
        raise ConfigError(
            f"MODEL.RESUME is in {folder}, where fine-tuning would replace it. Give --out another "
            "folder. To go on with a killed run, leave MODEL.RESUME out."
        )
    if launch_on_gpus(settings, folder, journal):
        return load_run(folder)

    with locked(folder) if journal.is_main else nullcontext():
        journal.warn(*checked.warnings)
        scorer = _scorer(settings)
        saved, history = predict(settings, folder, journal, scorer)
        return score(saved, history, settings, folder, journal, scorer)


def predict(
    config: Config, folder: Path, journal: Journal, scorer: Scorer | None = None
) -> tuple[SavedPredictions, History | None]:
    if runs_onnx(config):
        saved, history = predict_onnx(config, journal), None
    elif config.mode != "unsupervised_method":
        from rppgkit.experiment.neural import predict_neural  # loads torch

        saved, history = predict_neural(config, folder, journal)
    else:
        saved, history = SavedPredictions(predict_unsupervised(config, journal, scorer)), None
    return dataclasses.replace(saved, skipped=journal.skipped, warnings=journal.warnings), history


def _scored_section(config: Config) -> Test | Unsupervised:
    return config.unsupervised if config.mode == "unsupervised_method" else config.test


def _run_folds(
    config: ConfigSource, overrides: list[str], count: int, folder: Path, progress: bool
) -> SavedPredictions:
    """Each subject is predicted once, by the fold that did not train on them."""
    claim_folder(folder)
    folds = []
    for index in range(1, count + 1):
        place = folder / f"fold-{index}"
        if progress:
            print(f"Fold {index} of {count}", file=sys.stderr)
        run(config, [*overrides, f"K_FOLD.INDEX={index}"], out=place, progress=progress)
        folds.append(read_prediction_file(place / "predictions.h5"))
    return dataclasses.replace(
        folds[0],
        predictions=[prediction for fold in folds for prediction in fold.predictions],
        skipped=list(dict.fromkeys(entry for fold in folds for entry in fold.skipped)),
        warnings=list(dict.fromkeys(warning for fold in folds for warning in fold.warnings)),
        training=None,
        folds=count,
    )


def score(
    saved: SavedPredictions,
    history: History | None,
    settings: Config,
    folder: Path,
    journal: Journal,
    scorer: Scorer | None = None,
) -> Run:
    scorer = scorer or _scorer(settings)
    scored, protocol = _scored_section(settings), scorer.protocol
    saved = dataclasses.replace(saved, protocol=protocol, seed=settings.seed)
    metric_names = [name for name in scored.metrics if name in METRICS] or list(METRICS)
    evaluation = evaluate_predictions(
        saved.predictions, saved.skipped, protocol, metric_names, scorer
    )
    stop_on_failures(evaluation.skipped, settings.on_error, evaluation.is_empty)

    finished = make_run(evaluation, saved, folder)
    if journal.is_main:
        for skipped in evaluation.skipped:
            log.warning("Skipped %s", skipped)
        with_plots = not scored.metrics or PLOTS_METRIC in scored.metrics
        curves = history if settings.train.plot_losses_and_lr else None
        faces = _faces(settings) if settings.log.show_faces and not saved.folds else {}
        write_run(finished, evaluation, saved, dump_config(settings), with_plots, curves, faces)
    return finished


def _faces(config: Config) -> dict[str, bytes]:
    *_, (name, data) = config.data_in_use().items()  # the section that is scored
    return face_strips(data, select_recordings(data, name), config.num_workers)


def settings_digest(config: Config) -> str:
    """Of the experiment and not the machine, so that a run resumes on another device."""
    neutral = Config()
    machine = ("device", "num_workers", "num_of_gpu_train", "channels_last", "compile")
    config = dataclasses.replace(
        config,
        inference=dataclasses.replace(config.inference, batch_size=neutral.inference.batch_size),
        log=dataclasses.replace(config.log, show_faces=False),
        **{name: getattr(neutral, name) for name in machine},
    )
    # Only what differs from the defaults, so that a new key does not rename old runs.
    defaults = to_dotted(neutral)
    return digest({k: v for k, v in to_dotted(config).items() if v != defaults[k]})[:8]


def _scorer(config: Config) -> Scorer:
    return Scorer(_protocol(config.inference), run_window)


def _protocol(inference: Inference) -> Protocol:
    """rPPG-Toolbox's files all state FFT and no windows, so those leave a protocol its own."""
    window, method = inference.evaluation_window, inference.evaluation_method
    protocol, own = PROTOCOLS[inference.protocol], inference.pyvhr
    if protocol.reads_as_pyvhr:
        low_hz, high_hz = own.band_hz or protocol.band_hz
        label_s = own.label_window_s or protocol.label_window_s
        protocol = dataclasses.replace(
            protocol, band_hz=(low_hz, high_hz), hop_s=own.step_s, label_window_s=label_s
        )
    return protocol.adjusted(
        window.size_s if window.use_smaller_window else None, None if method == "FFT" else method
    )
