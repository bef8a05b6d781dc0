"""Predictions of unsupervised methods: an experiment of their own, or a network's baselines."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rppgkit.core.config.data import Data
from rppgkit.core.config.schema import Config
from rppgkit.core.errors import ConfigError, RecordingError
from rppgkit.core.imports import importing
from rppgkit.core.predictions import Prediction, Skipped
from rppgkit.core.signals.filter_chain import parse_chain
from rppgkit.dataset.preprocessing.recordings import Needs, PreparedRecording
from rppgkit.dataset.preprocessing.split import Journal, prepare_split
from rppgkit.dataset.splits.selection import select_recordings
from rppgkit.evaluation.results import Scorer
from rppgkit.unsupervised_methods.pipeline import Pipeline

Outcomes = dict[tuple[str, str], Prediction | Skipped]


def pipelines(methods: Sequence[str], config: Config) -> list[Pipeline]:
    section, made = config.unsupervised, []
    for name in methods:
        own = section.pipeline_named(name)
        filters = own or section
        steps = parse_chain(filters.pre_filters), parse_chain(filters.post_filters)
        made.append(
            Pipeline(own.method, *steps, name, own.levels) if own else Pipeline(name, *steps)
        )
    return made


def predict_unsupervised(
    config: Config, journal: Journal, scorer: Scorer | None
) -> list[Prediction]:
    data, methods = config.unsupervised.data, pipelines(config.unsupervised.methods, config)
    outcomes: Outcomes = {}

    def predict(recording: PreparedRecording) -> None:  # while the workers are still busy
        await_imports()
        if duration_s := config.unsupervised.duration_s:
            recording = _start_of(recording, round(duration_s * data.fs_hz))
        for key, outcome in _predict(methods, recording, recording.labels["pulse"], data).items():
            outcomes[key] = outcome
            if scorer and isinstance(outcome, Prediction):
                scorer(outcome)

    selection = select_recordings(data, "UNSUPERVISED")
    with importing("scipy.signal") as await_imports:
        recordings = prepare_split(
            selection, data, config.num_workers, Needs(), journal, on_ready=predict
        )
    return _in_order(outcomes, methods, recordings, journal)


def _start_of(recording: PreparedRecording, n_frames: int) -> PreparedRecording:
    arrays = {name: getattr(recording, name) for name in ("traces", "breathing", "times_s")}
    return replace(
        recording,
        labels={name: label[:n_frames] for name, label in recording.labels.items()},
        **{name: array[:n_frames] for name, array in arrays.items() if array is not None},
    )


def predict_baselines(
    methods: Sequence[Pipeline],
    recordings: Sequence[PreparedRecording],
    data: Data,
    journal: Journal,
) -> list[Prediction]:
    """On a network's test recordings. A label that is a derivative is summed first."""
    outcomes: Outcomes = {}
    for recording in recordings if methods else ():
        label = recording.labels["pulse"]
        is_derivative = data.preprocess.label_type == "DiffNormalized"
        outcomes.update(
            _predict(methods, recording, label.cumsum() if is_derivative else label, data)
        )
    return _in_order(outcomes, methods, recordings, journal)


def _predict(
    methods: Sequence[Pipeline], recording: PreparedRecording, label: np.ndarray, data: Data
) -> Outcomes:
    if recording.traces is None:
        raise ConfigError(
            f"The cached clips of {data.dataset} are {', '.join(data.preprocess.data_types)}, and "
            "unsupervised methods need Raw frames. Use a cache whose DATA_TYPE has Raw, or set "
            "DO_PREPROCESS to True."
        )
    outcomes: Outcomes = {}
    for pipeline in methods:
        method, key = pipeline.title, (pipeline.title, recording.id)
        try:
            waves = pipeline(recording.traces, data.fs_hz)
            outcomes[key] = recording.prediction(method, data.dataset, data.fs_hz, waves, label)
        except RecordingError as error:
            outcomes[key] = Skipped(data.dataset, recording.id, str(error), method)
    return outcomes


def _in_order(
    outcomes: Outcomes,
    methods: Sequence[Pipeline],
    recordings: Sequence[PreparedRecording],
    journal: Journal,
) -> list[Prediction]:
    ordered = [outcomes[p.title, recording.id] for p in methods for recording in recordings]
    journal.skipped += [outcome for outcome in ordered if isinstance(outcome, Skipped)]
    return [outcome for outcome in ordered if isinstance(outcome, Prediction)]
