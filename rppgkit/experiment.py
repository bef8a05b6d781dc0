"""Running the experiment that a config describes."""

import dataclasses
import logging
import os
from contextlib import closing
from pathlib import Path

from dataset.prepare import PreparedRecording, prepare_recordings
from dataset.sources import select_recordings
from evaluation.metrics import METRICS
from evaluation.prediction_file import SavedPredictions
from evaluation.protocols import PROTOCOLS, Protocol
from evaluation.results import evaluate_predictions
from rppg_core.config.data import Data
from rppg_core.config.loading import dump_config
from rppg_core.config.schema import Config, Inference
from rppg_core.errors import ConfigError, RecordingError
from rppg_core.names import counted, digest
from rppg_core.predictions import Prediction, Skipped
from rppgkit.checking import NO_NETWORKS, PLOTS_METRIC, Overrides, check_config
from rppgkit.progress import progress_bar
from rppgkit.run_folder import claim_folder, write_run
from rppgkit.runs import Run, make_run
from unsupervised_methods.registry import METHODS

log = logging.getLogger("rppgkit")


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
    if settings.mode != "unsupervised_method":
        raise ConfigError(f"{config}: TOOLBOX_MODE is {settings.mode}, but {NO_NETWORKS}")
    config_yaml = dump_config(settings)
    default_folder = Path(settings.log.path, f"{Path(config).stem}_{digest(config_yaml)[:8]}")
    folder = Path(out or settings.unsupervised.output_save_dir or default_folder)
    claim_folder(folder)

    warnings: list[str] = []
    _warn(warnings, *checked.warnings)
    saved = _predict_unsupervised(settings, warnings, progress)
    assert saved.protocol is not None
    asked = settings.unsupervised.metrics
    metric_names = [name for name in asked if name in METRICS] or list(METRICS)
    evaluation = evaluate_predictions(
        saved.predictions, saved.skipped, saved.protocol, metric_names
    )
    is_empty = not any(result.recordings for result in evaluation.results)
    if is_empty or (evaluation.skipped and settings.on_error == "stop"):
        raise _failure(evaluation.skipped, is_empty)
    for skipped in evaluation.skipped:
        log.warning("Skipped %s", skipped)

    finished = make_run(evaluation, saved, folder)
    write_run(
        finished, evaluation, saved, config_yaml, with_plots=not asked or PLOTS_METRIC in asked
    )
    return finished


def _warn(warnings: list[str], *messages: str) -> None:
    for message in messages:
        log.warning("%s", message)
    warnings += messages


def _protocol(inference: Inference) -> Protocol:
    window = inference.evaluation_window
    return dataclasses.replace(
        PROTOCOLS[inference.protocol],
        rate_method=inference.evaluation_method,
        window_s=window.size_s if window.use_smaller_window else None,
    )


def _predict_unsupervised(
    settings: Config, warnings: list[str], progress: bool
) -> SavedPredictions:
    data, methods = settings.unsupervised.data, settings.unsupervised.methods
    selection = select_recordings(data, "UNSUPERVISED")
    _warn(warnings, *selection.warnings)
    # Keyed in the split's order, so that the results do not depend on which worker was first.
    outcomes: dict[str, list[Prediction | Skipped]] = {r.id: [] for r in selection.recordings}
    remarks: dict[str, tuple[str, ...]] = dict.fromkeys(outcomes, ())
    with closing(prepare_recordings(selection, data, settings.num_workers)) as prepared:
        bar = progress_bar(prepared, data.dataset, "recordings", show=progress, total=len(outcomes))
        for recording in bar:
            if isinstance(recording, Skipped):
                outcomes[recording.recording] = [recording]
            else:
                outcomes[recording.id] = [_predict(name, recording, data) for name in methods]
                remarks[recording.id] = recording.warnings
    _warn(warnings, *(f"{name}: {text}" for name, texts in remarks.items() for text in texts))
    flat = [outcome for group in outcomes.values() for outcome in group]
    predictions = [outcome for outcome in flat if isinstance(outcome, Prediction)]
    predictions.sort(key=lambda prediction: methods.index(prediction.method))
    skipped = [outcome for outcome in flat if isinstance(outcome, Skipped)]
    return SavedPredictions(
        predictions, skipped, _protocol(settings.inference), warnings, settings.seed
    )


def _predict(method: str, recording: PreparedRecording, data: Data) -> Prediction | Skipped:
    if recording.traces is None:
        raise ConfigError(
            f"The cached clips of {data.dataset} are {', '.join(data.preprocess.data_types)}, and "
            "unsupervised methods need Raw frames. Use a cache whose DATA_TYPE has Raw, or set "
            "DO_PREPROCESS to True."
        )
    try:
        pulse = METHODS[method](recording.traces, data.fs_hz)[0]
    except RecordingError as error:
        return Skipped(data.dataset, recording.id, str(error), method)
    names = (method, data.dataset, recording.id, recording.subject)
    return Prediction(*names, data.fs_hz, pulse, recording.label, blind=recording.blind)


def _failure(skipped: list[Skipped], is_empty: bool) -> RecordingError:
    # Methods that fail on a recording for the same reason make one line.
    methods: dict[tuple[str, str], list[str]] = {}
    for entry in skipped:
        methods.setdefault((entry.recording, entry.reason), []).append(entry.method)
    lines = [
        f"  {Skipped('', recording, reason, ', '.join(names))}"
        for (recording, reason), names in methods.items()
    ]
    count = counted(len({entry.recording for entry in skipped}), "recording")
    remedy = (
        "Nothing is left to score."
        if is_empty
        else "The others are cached. Mend these and run again, or add ON_ERROR=skip to score "
        "without them."
    )
    return RecordingError("\n".join([f"{count} failed:", *lines, remedy]))
