"""`train_and_test` and `only_test`: from a config to a network's predictions."""

import dataclasses
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from rppgkit.core.config.schema import Config, split_of
from rppgkit.core.errors import InputError
from rppgkit.core.names import counted, digest
from rppgkit.core.progress import progress_bar
from rppgkit.core.training_history import History
from rppgkit.dataset.preprocessing.recordings import Needs, PreparedRecording
from rppgkit.dataset.preprocessing.split import Journal, prepare_split, stop_on_failures
from rppgkit.dataset.splits.selection import Selection, select_recordings
from rppgkit.dataset.splits.subject_overlap import check_splits, describe_subjects, overlap_warning
from rppgkit.dataset.workers import warm_workers
from rppgkit.evaluation.predictions.hdf5 import SavedPredictions
from rppgkit.experiment.config.checkpoint import compare_with_config, starting_checkpoint
from rppgkit.experiment.pretraining import pretraining_config
from rppgkit.experiment.pseudo_labels import (
    announce_teacher,
    junk_warnings,
    refuse_all_junk,
    teacher_leaks,
)
from rppgkit.experiment.resuming import content_digest
from rppgkit.experiment.teacher import teach
from rppgkit.experiment.training import train_network
from rppgkit.experiment.unsupervised import pipelines, predict_baselines
from rppgkit.neural_methods.distributed import Group
from rppgkit.neural_methods.inference.split import predict_split
from rppgkit.neural_methods.memory import memory_advice
from rppgkit.neural_methods.models.network import Network
from rppgkit.neural_methods.registry import NETWORKS
from rppgkit.neural_methods.runtime import Runtime, choose_device, choose_precision
from rppgkit.neural_methods.training.batches import ClipSet
from rppgkit.neural_methods.training.tasks import Context
from rppgkit.neural_methods.weights.checkpoint import Checkpoint, TrainedModel
from rppgkit.neural_methods.weights.description import Description


def predict_neural(
    config: Config, folder: Path, journal: Journal, *, will_test: bool = True
) -> tuple[SavedPredictions, History | None]:
    runtime = _runtime(config, journal)
    with runtime.group.joined(runtime.device):
        return _predict(config, runtime, folder, journal, will_test)


def _predict(
    config: Config, runtime: Runtime, folder: Path, journal: Journal, will_test: bool
) -> tuple[SavedPredictions, History | None]:
    """All that can be refused quickly is, before the data is prepared and training starts."""
    is_training = config.mode == "train_and_test"
    start = starting_checkpoint(config)
    if start:
        journal.warn(*compare_with_config(start, config))
    first = config.train.data if is_training else config.test.data
    architecture = NETWORKS[config.model.name]
    network = architecture.build(config.model, first.preprocess, first.n_channels, config.seed)
    if start:
        start.load_into(network)
    with memory_advice(runtime, "TRAIN" if is_training else "INFERENCE"):
        runtime.place(network)
    description = Description(
        architecture.name,
        config.model,
        first.preprocess,
        first.fs_hz,
        first.n_channels,
        network.signals,
    )

    sections = {k: data for k, data in config.data_in_use().items() if will_test or k != "TEST"}
    selections = {name: select_recordings(data, name) for name, data in sections.items()}
    subjects = {name: describe_subjects(data, selections[name]) for name, data in sections.items()}
    journal.warn(*check_splits(subjects, config.allow_shared_subjects))
    for earlier in start.description.seen if start and will_test else ():
        journal.warn(
            *overlap_warning("the checkpoint's training", earlier, "TEST", subjects["TEST"])
        )
    if will_test:
        journal.warn(*teacher_leaks(sections, subjects["TEST"]))

    with runtime.group.first_on_each_machine():
        signals = ["pulse"] if config.learns_from_video else network.signals
        clips = _prepare(config, selections, signals, journal)
    if len(set(map(str, runtime.group.gather([len(split) for split in clips.values()])))) > 1:
        raise InputError(
            "The processes found different numbers of clips. Give every machine the same data."
        )
    history, training = None, None
    if is_training:
        if not config.test.use_last_epoch:
            clips.setdefault("VALID", clips["TRAIN"])
        has_waves = any(recording.has_wave for recording in clips["TRAIN"].recordings)
        if not start and (config.learns_from_video or not has_waves):
            network.remove_delay()
        pretraining = None
        if config.pretrain.rates != "none":
            with runtime.group.first_on_each_machine():
                first_config = pretraining_config(
                    config, selections, clips["TRAIN"].recordings, journal
                )
            pretraining = _pretrain(
                network, description, first_config, start, runtime, folder, journal
            )
        description, history, training = train_network(
            network,
            description,
            config,
            clips,
            [who for name, who in subjects.items() if split_of(name) == "TRAIN"],
            start,
            runtime,
            folder,
            journal,
            pretraining,
        )
    elif start:
        trained = start.description
        description = dataclasses.replace(
            description, signals=trained.signals, training=trained.training
        )
    model = TrainedModel(description, network, runtime)
    saved = _test(model, config, clips["TEST"], journal) if will_test else SavedPredictions(())
    tested = None if is_training else config.inference.model_path
    return dataclasses.replace(saved, training=training, tested_checkpoint=tested), history


def _pretrain(
    network: Network,
    description: Description,
    config: Config,
    start: Checkpoint | None,
    runtime: Runtime,
    folder: Path,
    journal: Journal,
) -> dict[str, Any]:
    """Train `network` in place, and say on what."""
    data, place = config.train.data, folder / "pretraining"
    selection = select_recordings(data, "TRAIN")
    with runtime.group.first_on_each_machine():
        clips = _prepare(config, {"TRAIN": selection}, ["pulse"], journal)
    subjects = [describe_subjects(data, selection)]
    facts = train_network(
        network, description, config, clips, subjects, start, runtime, place, journal
    )[2]
    return {
        "rates": config.pretrain.rates,
        **{key: facts[key] for key in ("recordings", "epochs", "lr")},
        "digest": digest([recording.fingerprint for recording in clips["TRAIN"].recordings]),
        "content": content_digest(clips["TRAIN"].recordings),
    }


def _runtime(config: Config, journal: Journal) -> Runtime:
    group = Group.from_environment()
    device, device_warnings = choose_device(config.device, group)
    precision, precision_warnings = choose_precision(config.precision, device)
    journal.warn(*device_warnings, *precision_warnings)
    return Runtime(device, precision, config.channels_last, config.compile, group)


@warm_workers()
def _prepare(
    config: Config, selections: Mapping[str, Selection], signals: Iterable[str], journal: Journal
) -> dict[str, ClipSet]:
    other_signals = tuple(name for name in signals if name != "pulse")
    sections = config.data_in_use()
    prepared: dict[str, list[PreparedRecording]] = {}
    is_empty = False
    for section in selections:
        data, is_test = sections[section], section == "TEST"
        needs = Needs(
            is_test and bool(config.test.baselines),
            other_signals,
            "any" if is_test else "optional" if config.learns_from_video else "wave",
        )
        needs = dataclasses.replace(needs, teacher=teach)
        split = "" if is_test else split_of(section)
        ready = prepare_split(selections[section], data, config.num_workers, needs, journal, split)
        journal.warn(*junk_warnings(section, ready, data))
        prepared.setdefault(split_of(section), []).extend(ready)
        is_empty |= not ready
    stop_on_failures(journal.skipped, config.on_error, is_empty)
    clips = {}
    for section, recordings in prepared.items():
        data = sections[section]
        context = Context(data.fs_hz, data.preprocess.label_type == "DiffNormalized")
        only_labelled = section != "TEST" and not config.learns_from_video
        clips[section] = ClipSet(recordings, context, only_labelled)
        if not clips[section]:
            refuse_all_junk(section, recordings)
            raise InputError(f"Every clip of {section} has a gap in its label. Lower CHUNK_LENGTH.")
        n_trusted = sum(len(r.clips) - list(r.clip_weights).count(0) for r in recordings)
        if (n_left_out := n_trusted - len(clips[section])) > 0:
            journal.warn(
                f"{section} leaves out {counted(n_left_out, 'clip')} with gaps in the label."
            )
        if unlabelled := [name for name in other_signals if name not in clips[section].signals]:
            names = " or ".join(name.replace("_", " ") for name in unlabelled)
            use = "scored" if section == "TEST" else "learnt or validated"
            journal.warn(f"{section} has no labels for {names}, so that output is not {use}.")
    return clips


def _test(
    model: TrainedModel,
    config: Config,
    clips: ClipSet,
    journal: Journal,
) -> SavedPredictions:
    data = config.test.data

    def watch(starts: range) -> Iterable[int]:
        return progress_bar(
            starts, "testing", "batches", show=journal.shows_progress, total=len(starts)
        )

    predictions = predict_split(model, clips, data.dataset, config.inference.batch_size, watch)
    baselines = pipelines(config.test.baselines, config)
    predictions += predict_baselines(baselines, clips.recordings, data, journal)
    teacher = announce_teacher(data, journal)
    return SavedPredictions(predictions, device=str(model.runtime.device), teacher=teacher)
