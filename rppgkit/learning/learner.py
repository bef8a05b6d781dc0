"""From videos to a model and its report, by writing an experiment and running it."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from rppgkit.core.config.schema import SEED, Config
from rppgkit.core.config.shipped import SHIPPED
from rppgkit.core.errors import InputError
from rppgkit.core.files.output_folder import OutputFolder, locked
from rppgkit.core.files.writing import write_files
from rppgkit.core.plugins import load_plugins
from rppgkit.core.training_history import History
from rppgkit.dataset.preprocessing.recordings import PreparedRecording
from rppgkit.dataset.preprocessing.split import Journal
from rppgkit.dataset.workers import warm_workers
from rppgkit.evaluation.predictions.hdf5 import SavedPredictions
from rppgkit.evaluation.protocols import PROTOCOLS
from rppgkit.evaluation.results import evaluate_predictions
from rppgkit.experiment import runner
from rppgkit.experiment.config.loading import load_config
from rppgkit.experiment.pseudo_labels import teacher_of
from rppgkit.experiment.teacher import open_teacher
from rppgkit.learning.hold_out import HoldOut, choose_hold_out
from rppgkit.learning.videos import read_videos, reader_for, warn_of_strays
from rppgkit.runs.folder import claim_folder
from rppgkit.runs.record import Run

MODEL_FILE = "model.pth"
# The network sees about this many clips in all, so that the time depends little on their number.
_CLIPS_SEEN, _FEWEST_EPOCHS, _MOST_EPOCHS = 800, 4, 30
_LITTLE_VIDEO_S = 60.0
# Below this r with its own labels, or above this error, a network has not found the pulse.
_LEAST_LIKENESS, _MOST_ERROR_BPM = 0.15, 10.0


def learn(
    videos: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    teacher: str | os.PathLike[str] = "BLEND",
    hold_out: float = 0.2,
    epochs: int | None = None,
    dataset: str | None = None,
    seed: int = 100,
    device: str = "auto",
    progress: bool = True,
) -> Run:
    """Train a small network on your videos, which need no labels, and score it on people held out.

    The run's `checkpoint` is `model.pth` in `out`. Videos with no pulse raise an `InputError`.

    Args:
        videos: A folder of videos, a CSV manifest, or one video. Labels are used where they exist.
        out: The folder for the model, its report, its config and a cache of face crops.
        teacher: The unsupervised method or checkpoint that labels videos without ground truth.
        hold_out: The share of the people to score on and not learn from, up to 0.5. With 0, all
            are learnt from.
        epochs: The number of epochs. By default, it falls as the amount of video grows.
        dataset: The reader, for a public dataset. UBFC-rPPG's layout is recognised.
        seed: The random seed of the people held out, the order of the clips and the augmentation.
        device: Where the network trains: auto, cpu, mps, cuda or cuda:<number>.
        progress: Whether to show progress bars.
    """
    source, folder, teacher = Path(videos), Path(out), os.fspath(teacher)
    _check_numbers(hold_out, epochs, seed)
    load_plugins()
    open_teacher(teacher)
    reader = reader_for(source)
    keys: dict[str, Any] = {
        "BASE": [str(SHIPPED / "learn" / "recipe.yaml")],
        "SEED": seed,
        "DEVICE": device,
        "DATA.DATASET": dataset or reader,
        "DATA.DATA_PATH": str(source.absolute()),
        "DATA.CACHED_PATH": str(folder.absolute() / "cache"),
        "DATA.BEGIN": 0,
        "DATA.END": 1,
        "DATA.PREPROCESS.PSEUDO_LABEL_METHOD": (
            str(Path(teacher).absolute()) if Path(teacher).is_file() else teacher
        ),
    }
    draft, journal = load_config(keys, open_checkpoint=True).config, Journal(progress)
    claim_folder(folder, will_train=True)
    OutputFolder(folder, "learn").claim([MODEL_FILE])
    if reader != "Custom" and not dataset:
        warn_of_strays(draft.train.data, journal)
    with locked(folder), warm_workers():
        recordings = read_videos(draft.train.data, draft.num_workers, journal)
        held = choose_hold_out(recordings, hold_out, seed)
        config = _experiment(keys, recordings, held, epochs, journal)
        return _train_and_report(config, held, folder, journal)


def _experiment(
    keys: dict[str, Any],
    recordings: Sequence[PreparedRecording],
    held: HoldOut,
    epochs: int | None,
    journal: Journal,
) -> Config:
    learnt = [recording for recording in recordings if recording.id not in held.withheld]
    n_clips = sum(sum(map(bool, r.clip_weights)) if r.teacher else len(r.clips) for r in learnt)
    epoch_length = sum(len(recording.clips) for recording in learnt)
    usual_epochs = min(max(_CLIPS_SEEN // epoch_length, _FEWEST_EPOCHS), _MOST_EPOCHS)
    failed = [entry.recording for entry in journal.skipped]
    untested = [recording.id for recording in recordings if recording.id not in held.tested]
    own = {
        "TRAIN.EPOCHS": epochs or usual_epochs,
        "DATA.FILTERING.USE_EXCLUSION_LIST": True,
        "TRAIN.DATA.FILTERING.EXCLUSION_LIST": [*held.withheld, *failed],
        "TEST.DATA.FILTERING.EXCLUSION_LIST": [*untested, *failed],
        "TEST.DATA.PREPROCESS.USE_PSUEDO_PPG_LABEL": not held.has_ground_truth,
        "TEST.BASELINES": ["BLEND"] * held.has_ground_truth,
        "ALLOW_SHARED_SUBJECTS": held.unit != "people",
    }
    checked = load_config(keys | own, open_checkpoint=True)
    journal.warn(*checked.warnings)
    data = checked.config.train.data
    if (learnt_s := n_clips * data.preprocess.chunk_length / data.fs_hz) < _LITTLE_VIDEO_S:
        journal.warn(
            f"Only {learnt_s:.0f} s of video are used for training. Several minutes give a better "
            "model."
        )
    return checked.config


def _train_and_report(config: Config, held: HoldOut, folder: Path, journal: Journal) -> Run:
    saved, history = runner.predict(config, folder, journal)
    assert saved.training and history
    journal.warn(*_doubts(saved, history, config))
    weights = (folder / saved.training["checkpoint"]).read_bytes()
    write_files(OutputFolder(folder, "learn").listed({MODEL_FILE: weights}))
    notes, is_own = held.notes(teacher_of(config.test.data)), config.test.data.dataset == "Custom"
    if held.unit == "people" and is_own and held.names == held.withheld:
        notes.append(
            "Each video counts as a different person. If someone is in several videos, give each "
            "person a folder, or one subject name in the manifest. Otherwise the scores will look "
            "too good."
        )
    facts = {
        "checkpoint": MODEL_FILE,
        "held_out": {"unit": held.unit, "recordings": list(held.withheld)},
        "notes": notes,
    }
    saved = replace(saved, training=saved.training | facts, warnings=journal.warnings)
    return runner.score(saved, history, config, folder, journal)


def _check_numbers(hold_out: float, epochs: int | None, seed: int) -> None:
    if not 0 <= hold_out <= 0.5:
        raise InputError(
            f"--hold-out is {hold_out:g}. Give a fraction of the people, from 0 to 0.5."
        )
    if epochs is not None and epochs < 1:
        raise InputError(f"--epochs is {epochs}. Give 1 or more.")
    if not SEED.allows(seed):
        raise InputError(f"--seed is {seed}. Give a number {SEED.wording}.")


def _doubts(saved: SavedPredictions, history: History, config: Config) -> list[str]:
    assert saved.training
    likeness = 1 - history.epoch_losses[-1]
    if likeness < _LEAST_LIKENESS and not saved.training.get("rate_labels"):
        return [
            "Training failed: the network cannot follow the labels of these videos (r = "
            f"{likeness:.2f}). Do not use {MODEL_FILE}. 'rppgkit inspect' shows whether the "
            "videos have a pulse, and whether their labels fit it."
        ]
    own = [p for p in saved.predictions if p.method == config.model.name]
    results = evaluate_predictions(own, (), PROTOCOLS[config.inference.protocol], ["MAE"]).results
    error_bpm = results[0].metrics["MAE"].value if results else None
    if error_bpm is not None and error_bpm > _MOST_ERROR_BPM:
        return [
            f"The network is off by {error_bpm:.0f} bpm, so it has learnt little or nothing from "
            f"these videos. Do not rely on {MODEL_FILE}. More people and clearer video help."
        ]
    return []
