"""`train_and_test` and `only_test`: from a config to a network's predictions."""

import dataclasses
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NoReturn

from dataset.prepare import Needs
from dataset.sources import Selection, select_recordings
from evaluation.prediction_file import SavedPredictions
from neural_methods.batches import ClipSet
from neural_methods.checkpoints import Description
from neural_methods.inference import predict_split
from neural_methods.pretrained import Checkpoint, TrainedModel, read_checkpoint
from neural_methods.processes import Group
from neural_methods.registry import NETWORKS
from neural_methods.runtime import Runtime, choose_device, choose_precision
from neural_methods.tasks import Context
from neural_methods.toolbox_files import is_named_in
from rppg_core.config.data import Preprocess
from rppg_core.config.model import Model
from rppg_core.config.schema import Config
from rppg_core.errors import ConfigError
from rppg_core.history import History
from rppgkit.leakage import check_splits, describe_subjects, overlap_warning
from rppgkit.neural_checking import check_fit, label_type_warnings
from rppgkit.preparation import Journal, prepare_split, stop_on_failures
from rppgkit.progress import progress_bar
from rppgkit.training import train_network
from rppgkit.unsupervised_experiment import predict_baselines


def predict_neural(
    config: Config, folder: Path, journal: Journal
) -> tuple[SavedPredictions, History | None]:
    """All that can be refused quickly is, before the data is prepared and training starts."""
    runtime = _runtime(config, journal)
    is_training = config.mode == "train_and_test"
    start_path = config.model.resume if is_training else config.inference.model_path
    start = read_checkpoint(Path(start_path), config.model.name or None) if start_path else None
    if start:
        config = config if is_training else _completed_from(start, config, journal)
        journal.warn(*_checkpoint_warnings(start, config))
    first = config.train.data if is_training else config.test.data
    architecture = NETWORKS[config.model.name]
    network = architecture.build(config.model, first.preprocess, first.n_channels, config.seed)
    if start:
        start.load_into(network)
    runtime.place(network)
    description = Description(
        architecture.name,
        config.model,
        first.preprocess,
        first.fs_hz,
        first.n_channels,
        network.signals,
    )

    sections = config.data_in_use()
    selections = {name: select_recordings(data, name) for name, data in sections.items()}
    subjects = {name: describe_subjects(data, selections[name]) for name, data in sections.items()}
    journal.warn(*check_splits(subjects, config.allow_shared_subjects))
    if start:
        earlier = start.description.training
        journal.warn(
            *overlap_warning(f"The training of {start.path}", earlier, "TEST", subjects["TEST"])
        )

    with runtime.group.joined(runtime.device):
        with runtime.group.first_on_each_machine():
            clips = _prepare(config, selections, network.signals, journal)
        history, training = None, None
        if is_training:
            description, history, training = train_network(
                network,
                description,
                config,
                clips,
                subjects["TRAIN"],
                start,
                runtime,
                folder,
                journal,
            )
        elif start:
            description = dataclasses.replace(description, signals=start.description.signals)
        model = TrainedModel(description, network, runtime)
        return _test(model, config, clips["TEST"], training, journal), history


def _runtime(config: Config, journal: Journal) -> Runtime:
    group = Group.from_environment()
    device, device_warnings = choose_device(config.device, group.local_rank)
    precision, precision_warnings = choose_precision(config.precision, device)
    journal.warn(*device_warnings, *precision_warnings)
    return Runtime(device, precision, config.channels_last, config.compile, group)


def _completed_from(checkpoint: Checkpoint, config: Config, journal: Journal) -> Config:
    """For `only_test`: what the config leaves open comes from the checkpoint."""
    described, asked = checkpoint.description, config.model
    architecture = NETWORKS[described.network]
    # A bare file has no settings but those in its shapes, so a config that names it decides.
    model = asked if checkpoint.is_bare and asked.name else described.model
    if architecture.section and model is not asked:
        stored, wanted = (getattr(m, architecture.section) for m in (model, asked))
        if not asked.factorizephys.md_inference:
            switched = dataclasses.replace(model.factorizephys, md_inference=False)
            model = dataclasses.replace(model, factorizephys=switched)
        elif wanted not in (stored, getattr(Model(), architecture.section)):
            journal.warn(f"{checkpoint.path} has its own MODEL settings, and the config's differ.")
    config = dataclasses.replace(config, model=model)
    if config.test.data.preprocess == Preprocess():
        recipe = dataclasses.replace(
            described.preprocess, use_pseudo_label=False, data_aug=("None",)
        )
        config = config.with_data("TEST", dataclasses.replace(config.test.data, preprocess=recipe))

    def refuse(key: str, problem: str) -> NoReturn:
        raise ConfigError(f"{checkpoint.path}: {key} {problem}")

    trained_types = described.preprocess.data_types
    if not checkpoint.is_bare and config.test.data.preprocess.data_types != trained_types:
        refuse(
            "TEST.DATA.PREPROCESS.DATA_TYPE",
            f"must be [{', '.join(trained_types)}], as in training.",
        )
    journal.warn(*check_fit(architecture, config, refuse))
    return config


def _checkpoint_warnings(checkpoint: Checkpoint, config: Config) -> list[str]:
    described, path = checkpoint.description, checkpoint.path
    tested = config.test.data.preprocess
    warnings = []
    if checkpoint.is_bare:
        twin = {"DeepPhys": "TS-CAN", "TS-CAN": "DeepPhys"}.get(described.network)
        if twin and is_named_in(path, twin):
            warnings.append(f"{path} is run as {described.network}, though its name says {twin}.")
        if tested.data_types != described.preprocess.data_types:
            published = ", ".join(described.preprocess.data_types)
            warnings.append(
                f"{described.network}'s published checkpoints take DATA_TYPE [{published}]."
            )
    if config.mode == "only_test":
        warnings += label_type_warnings(described.label_type, tested.label_type)
    return warnings


def _prepare(
    config: Config, selections: Mapping[str, Selection], signals: Iterable[str], journal: Journal
) -> dict[str, ClipSet]:
    other_signals = tuple(name for name in signals if name != "pulse")
    sections = config.data_in_use()
    prepared = {}
    for section, data in sections.items():
        is_test = section == "TEST"
        needs = Needs(is_test and bool(config.test.baselines), other_signals)
        split = "" if is_test else section
        prepared[section] = prepare_split(
            selections[section], data, config.num_workers, needs, journal, split
        )
    stop_on_failures(journal.skipped, config.on_error, is_empty=not all(prepared.values()))
    clips = {}
    for section, data in sections.items():
        context = Context(data.fs_hz, data.preprocess.label_type == "DiffNormalized")
        clips[section] = ClipSet(prepared[section], context)
        if unlabelled := [name for name in other_signals if name not in clips[section].signals]:
            names = " or ".join(name.replace("_", " ") for name in unlabelled)
            use = "scored" if section == "TEST" else "learnt or validated"
            journal.warn(f"{section} has no labels for {names}, so that output is not {use}.")
    return clips


def _test(
    model: TrainedModel,
    config: Config,
    clips: ClipSet,
    training: dict[str, Any] | None,
    journal: Journal,
) -> SavedPredictions:
    data = config.test.data

    def watch(starts: range) -> Iterable[int]:
        return progress_bar(
            starts, "testing", "batches", show=journal.shows_progress, total=len(starts)
        )

    predictions = predict_split(model, clips, data.dataset, config.inference.batch_size, watch)
    predictions += predict_baselines(config.test.baselines, clips.recordings, data, journal)
    if data.preprocess.use_pseudo_label:
        journal.warn(
            "TEST uses pseudo labels, so its scores show agreement with POS, not accuracy."
        )
        predictions = [dataclasses.replace(p, label_source="pseudo") for p in predictions]
    return SavedPredictions(predictions, device=str(model.runtime.device), training=training)
