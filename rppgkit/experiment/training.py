"""Setting the trainer up from a config, and resuming it."""

import dataclasses
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from rppgkit.core.config.schema import Augment, Config
from rppgkit.core.config.settings import to_tree
from rppgkit.core.errors import ConfigError
from rppgkit.core.progress import progress_bar
from rppgkit.core.training_history import History
from rppgkit.dataset.faces.backends import box_source, is_foreign, portable
from rppgkit.dataset.preprocessing.split import Journal
from rppgkit.experiment.objective import choose_task, sign_facts
from rppgkit.experiment.pseudo_labels import teaching_facts
from rppgkit.experiment.resuming import training_digests, unfinished_twins
from rppgkit.experiment.teacher import teacher_name
from rppgkit.neural_methods.models.network import Network
from rppgkit.neural_methods.runtime import Runtime
from rppgkit.neural_methods.training.batches import ClipSet
from rppgkit.neural_methods.training.trainer import Plan, Trainer
from rppgkit.neural_methods.training.training_folder import TrainingFolder
from rppgkit.neural_methods.weights.checkpoint import Checkpoint
from rppgkit.neural_methods.weights.description import Description
from rppgkit.runs.folder import set_aside_training


def train_network(
    network: Network,
    description: Description,
    config: Config,
    clips: Mapping[str, ClipSet],
    subjects: Sequence[dict[str, Any]],
    start: Checkpoint | None,
    runtime: Runtime,
    run_folder: Path,
    journal: Journal,
    pretraining: dict[str, Any] | None = None,
) -> tuple[Description, History, dict[str, Any]]:
    """Train `network` in place. Return what it now is, its history, and the summary's part."""
    train, training_clips = config.train, clips["TRAIN"]
    if train.augment.needs_crops and not all(r.source for r in training_clips.recordings):
        raise ConfigError(
            "TRAIN.AUGMENT needs the raw crops, which a cache of preprocessed clips does not "
            "have. Set TRAIN.DATA.DO_PREPROCESS to True, or use FLIP alone."
        )
    augment = None if train.augment == Augment() else train.augment
    plan = Plan(train.epochs, train.batch_size, train.lr, config.seed, augment)
    task, task_facts = choose_task(config, clips, journal)
    facts = {
        "dataset": train.data.dataset,
        "more_datasets": [data.dataset for data in train.more_data],
        "recordings": len(training_clips.recordings),
        "clips": len(training_clips),
        "pseudo_labels": any(r.label_source == "pseudo" for r in training_clips.recordings),
        "epochs": plan.epochs,
        "batch_size": plan.batch_size,
        "lr": plan.lr,
        "seed": plan.seed,
        "augment": to_tree(train.augment),
        "precision": runtime.precision,
        "started_from": start.path.name if start else None,
        "pretraining": pretraining,
        **task_facts,
    }
    teacher = teacher_name(description.preprocess.pseudo_label_method)
    crop_face = description.preprocess.crop_face
    if is_foreign(crop_face.backend) and crop_face.do_crop_face:
        facts["detector"] = box_source(crop_face.backend)
    description = dataclasses.replace(
        description,
        preprocess=dataclasses.replace(
            description.preprocess,
            pseudo_label_method=teacher,
            crop_face=dataclasses.replace(crop_face, backend=portable(crop_face.backend)),
        ),
        model=dataclasses.replace(description.model, resume=""),  # a path of this machine
        signals=training_clips.signals,
        training={
            **facts,
            **subjects[0],
            "more": list(subjects[1:]),
            "earlier": start.description.seen if start else [],
        },
    )
    name = train.model_file_name or description.network
    digests = training_digests(description, config, clips, start, name)
    folder = TrainingFolder(run_folder, name, description, digests)
    trainer = Trainer(network, task, plan, training_clips, clips.get("VALID"), runtime, folder)
    _resume(trainer, folder, config, runtime, journal)
    if journal.shows_progress:
        print(f"Training {description.network} on {runtime.describe(network)}.", file=sys.stderr)

    def watch(steps: range, title: str, latest_loss: Callable[[], float]) -> Iterator[int]:
        bar = progress_bar(steps, title, "batches", show=journal.shows_progress, total=len(steps))
        for step in bar:
            yield step
            bar.set_postfix_str(f"loss {latest_loss():.4f}", refresh=False)

    trainer.train(watch)
    history = trainer.history
    summary = {
        **facts,
        "skipped": sum(bool(entry.split) for entry in journal.skipped),
        "teaching": teaching_facts(training_clips.recordings, training_clips.clips, train.data),
        "processes": runtime.group.size,
        "losses": history.epoch_losses,
        "criterion": history.criterion,
        "validation": history.validation,
        "tested_epoch": history.chosen_epoch,
        "checkpoint": folder.epoch_path(history.chosen_epoch).relative_to(run_folder).as_posix(),
        "training_s": history.training_s,
        "waiting_s": history.waiting_s,
        **sign_facts(history, journal),
    }
    return description, history, summary


def _resume(
    trainer: Trainer, folder: TrainingFolder, config: Config, runtime: Runtime, journal: Journal
) -> None:
    progress = None
    if runtime.group.is_main:
        progress = folder.saved_progress()
        if progress is None and (place := set_aside_training(folder.run_folder)):
            journal.warn(f"The folder held a run of other settings or data. It is now in {place}.")
        twins = unfinished_twins(folder.run_folder, config) if progress is None else []
        if twin := next(filter(folder.copy_progress_from, twins), None):
            journal.warn(f"This training was begun in {twin}. Its progress is copied from there.")
            progress = folder.saved_progress()
    if progress := runtime.group.from_main(progress):
        trainer.resume(progress)
        if journal.shows_progress:
            done = len(trainer.history.losses) / trainer.history.steps_per_epoch
            print(f"Resuming from {folder.last}, after {done:.3g} epochs.", file=sys.stderr)
