"""Running the experiment that a config describes."""

import dataclasses
import os
from pathlib import Path

from evaluation.metrics import METRICS
from evaluation.prediction_file import SavedPredictions
from evaluation.protocols import PROTOCOLS, Protocol
from evaluation.results import evaluate_predictions
from rppg_core.config.loading import dump_config
from rppg_core.config.schema import Inference
from rppg_core.names import digest
from rppgkit.checking import PLOTS_METRIC, Overrides, check_config
from rppgkit.launching import launch_on_gpus
from rppgkit.preparation import Journal, log, stop_on_failures
from rppgkit.progress import is_main_process
from rppgkit.run_folder import claim_folder, write_run
from rppgkit.runs import Run, load_run, make_run
from rppgkit.unsupervised_experiment import predict_unsupervised


def run(
    config: str | os.PathLike[str],
    overrides: Overrides = (),
    *,
    out: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Run:
    """Run the experiment in the YAML file `config`, and write its run folder.

    `overrides` are `KEY=VALUE` strings, or a mapping from dotted keys to values.
    """
    checked = check_config(config, overrides)
    settings = checked.config
    is_neural = settings.mode != "unsupervised_method"
    scored = settings.test if is_neural else settings.unsupervised
    config_yaml = dump_config(settings)
    default_folder = Path(settings.log.path, f"{Path(config).stem}_{digest(config_yaml)[:8]}")
    folder = Path(out or scored.output_save_dir or default_folder)
    claim_folder(folder)
    journal = Journal(progress, is_main_process())
    if launch_on_gpus(settings, folder, journal):
        return load_run(folder)

    journal.warn(*checked.warnings)
    if is_neural:
        from rppgkit.neural_experiment import predict_neural  # loads torch

        saved, history = predict_neural(settings, folder, journal)
    else:
        saved, history = SavedPredictions(predict_unsupervised(settings, journal)), None
    protocol = _protocol(settings.inference)
    saved = dataclasses.replace(
        saved,
        skipped=journal.skipped,
        protocol=protocol,
        warnings=journal.warnings,
        seed=settings.seed,
    )
    metric_names = [name for name in scored.metrics if name in METRICS] or list(METRICS)
    evaluation = evaluate_predictions(saved.predictions, saved.skipped, protocol, metric_names)
    is_empty = not any(result.recordings for result in evaluation.results)
    stop_on_failures(evaluation.skipped, settings.on_error, is_empty)

    finished = make_run(evaluation, saved, folder)
    if journal.is_main:
        for skipped in evaluation.skipped:
            log.warning("Skipped %s", skipped)
        with_plots = not scored.metrics or PLOTS_METRIC in scored.metrics
        curves = history if settings.train.plot_losses_and_lr else None
        write_run(finished, evaluation, saved, config_yaml, with_plots, curves)
    return finished


def _protocol(inference: Inference) -> Protocol:
    window = inference.evaluation_window
    return dataclasses.replace(
        PROTOCOLS[inference.protocol],
        rate_method=inference.evaluation_method,
        window_s=window.size_s if window.use_smaller_window else None,
    )
