"""Which saved training a run may go on with: one of the same settings and data, wherever it ran."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rppgkit.core.config.schema import Config
from rppgkit.core.config.settings import to_tree
from rppgkit.core.names import digest
from rppgkit.dataset.preprocessing.defects import array_digest
from rppgkit.dataset.preprocessing.recordings import PreparedRecording
from rppgkit.dataset.video.frames import file_fingerprint
from rppgkit.neural_methods.training.batches import ClipSet
from rppgkit.neural_methods.weights.catalogue import OTHERS_SOURCE
from rppgkit.neural_methods.weights.checkpoint import Checkpoint
from rppgkit.neural_methods.weights.description import Description


def training_digests(
    description: Description,
    config: Config,
    clips: Mapping[str, ClipSet],
    start: Checkpoint | None,
    name: str,
) -> list[str]:
    """Of all that shapes the checkpoints. Test settings may change without a new training.

    The first is this run's, with PRECISION as it is written, whatever the device makes of it. The
    last are the first release's, which counted the files' times and the device's precision.
    """
    plain = {key: value for key, value in description.to_plain().items() if key != "rppgkit"}
    # The data may move.
    training: dict[str, Any] = {**plain["training"], "source": None, "more": None}
    training.pop("copy_of", None)
    # The starting file's fingerprint stands for what the catalogue says of it.
    training["earlier"] = [e for e in training["earlier"] if e["source"] != OTHERS_SOURCE]
    validation = None if config.test.use_last_epoch else to_tree(config.valid.data.preprocess)
    splits = {key: clips[key].recordings for key in ("TRAIN", "VALID") if key in clips}
    learnt = (config.train.data, *config.train.more_data, config.valid.data)
    models = [start and start.path, *(Path(d.preprocess.pseudo_label_method) for d in learnt)]

    def digest_with(precision: str, left_out: str, data: object, files: object) -> str:
        first = training["pretraining"]
        first = first and {key: value for key, value in first.items() if key != left_out}
        facts = {**training, "precision": precision, "pretraining": first}
        return digest([{**plain, "training": facts}, validation, data, files, name])

    contents = {key: content_digest(recordings) for key, recordings in splits.items()}
    files = [_without_time(path) for path in models if path and path.is_file()]
    asked, used = config.precision, training["precision"]
    stamps = {key: [(r.id, r.fingerprint) for r in own] for key, own in splits.items()}
    return [digest_with(precision, "digest", contents, files) for precision in (asked, used)] + [
        digest_with(precision, "content", stamps, start and file_fingerprint(start.path))
        for precision in (["float32", "bfloat16"] if asked == "auto" else [used])
    ]


def content_digest(recordings: Iterable[PreparedRecording]) -> str:
    """The same for every copy of the data, and on every machine."""
    return digest([(recording.id, _content(recording)) for recording in recordings])


def _content(recording: PreparedRecording) -> object:
    if not isinstance(recording.fingerprint, list):  # stored clips, known by their labels
        return recording.fingerprint
    _files, _label, *alignment = recording.fingerprint
    # A label's last digits depend on the processor, and a teacher's wave more so.
    label = recording.teacher or array_digest(recording.labels["pulse"].astype(np.float32))
    return [recording.video_digest, label, alignment]


def _without_time(path: Path) -> list[object]:
    _name, size, _time, sample = file_fingerprint(path)
    return [size, sample]


def unfinished_twins(run_folder: Path, config: Config) -> list[Path]:
    """Where this training may have begun while its data lay elsewhere, the latest first.

    Without --out a run's folder is named by its settings, and the data's path is one of them.
    """
    root = Path(config.log.path)
    if not run_folder.is_relative_to(root) or run_folder == root:
        return []
    own, *below = run_folder.relative_to(root).parts
    if not (named := re.fullmatch(r"(.+)_[0-9a-f]{8}", own)) or not root.is_dir():
        return []
    twins = [
        run.joinpath(*below)
        for run in root.iterdir()
        if run.name != own
        and run.name.rpartition("_")[0] == named[1]
        and not (run / "summary.json").exists()
    ]
    saved = {twin: last for twin in twins if (last := twin / "checkpoints/last.pth").is_file()}
    return sorted(saved, key=lambda twin: saved[twin].stat().st_mtime, reverse=True)
