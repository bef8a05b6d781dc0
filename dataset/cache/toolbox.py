"""Finding and reading clips that are taken as they are, chiefly rPPG-Toolbox's."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rppgkit.core.config.data import Data
from rppgkit.core.errors import RecordingError
from rppgkit.core.predictions import Span
from rppgkit.core.signals.resampling import Resampler
from rppgkit.dataset.cache.bigsmall import N_COLUMNS, BigSmallClips, split_columns
from rppgkit.dataset.cache.file_lists import by_recording, file_list_path, read_file_list
from rppgkit.dataset.cache.folder import Entry
from rppgkit.dataset.faces.backends import portable
from rppgkit.dataset.faces.crops import TraceRecorder
from rppgkit.dataset.preprocessing.clips import StoredClips
from rppgkit.dataset.preprocessing.defects import check_reference, lit_frames
from rppgkit.dataset.readers import TOOLBOX_SUBJECTS
from rppgkit.dataset.readers.mmpd import conditions_in
from rppgkit.dataset.recording import Reference
from rppgkit.unsupervised_methods.traces import ColourTraces


@dataclass(frozen=True)
class StoredRecording:
    """The toolbox's clips tell no more than their id. Ours have the rest in their entry."""

    id: str
    clips: StoredClips
    subject: str
    conditions: Mapping[str, str] = field(default_factory=dict)
    label_source: str = "contact"
    unlabelled: tuple[Span, ...] = ()
    teacher: str = ""
    clip_weights: Sequence[float] = ()
    is_clear: bool = False
    video_digest: str = ""


def toolbox_cache_name(data: Data, section: str) -> str:
    """The folder that rPPG-Toolbox would use for the DATA of `section`, its spellings included."""
    if data.exp_data_name:
        return data.exp_data_name
    preprocess = data.preprocess
    crop, size = preprocess.crop_face, preprocess.resize
    parts = {
        "SizeW": size.width,
        "SizeH": size.height if section == "TEST" else size.width,
        "ClipLength": preprocess.chunk_length,
        "DataType": "_".join(preprocess.data_types),
        "DataAug": "_".join(preprocess.data_aug),
        "LabelType": preprocess.label_type,
        "Crop_face": crop.do_crop_face,
        "Backend": portable(crop.backend),
        "Large_box": crop.use_large_face_box,
        "Large_size": crop.large_box_coef,
        "Dyamic_Det": crop.detection.dynamic,
        "det_len": crop.detection.every_n_frames,
        "Median_face_box": crop.detection.use_median_face_box,
    }
    ending = ["unsupervised"] if section == "UNSUPERVISED" else []
    return "_".join([data.dataset, *(f"{key}{value}" for key, value in parts.items()), *ending])


def listed_recordings(data: Data, cache_name: str) -> list[StoredRecording]:
    """The recordings in the file list of this split, or none where there is no such list."""
    path = file_list_path(data, cache_name)
    if not path.is_file():
        return []
    return _stored(read_file_list(path, Path(data.cached_path, cache_name)), data)


def recordings_in(folder: Path, data: Data) -> list[StoredRecording]:
    inputs = [path for path in folder.glob("*_input*") if not path.name.startswith(".")]
    return _stored(inputs, data)


def _stored(inputs: list[Path], data: Data) -> list[StoredRecording]:
    recordings = []
    for name, files in by_recording(inputs).items():
        clips = (BigSmallClips if files[0].suffix == ".pickle" else StoredClips)(files)
        subject = re.match(TOOLBOX_SUBJECTS.get(data.dataset, ".+"), name)
        facts = {
            "subject": subject[0] if subject else name,
            "conditions": conditions_in(name) if data.dataset == "MMPD" else {},
            "label_source": "pseudo" if data.preprocess.use_pseudo_label else "contact",
            **Entry(files[0].parent, name, "").details().get("facts", {}),
        }
        facts["unlabelled"] = tuple(map(tuple, facts.get("unlabelled", ())))
        recordings.append(StoredRecording(name, clips, **facts))
    return recordings


def shape_mismatch(clips: StoredClips, index: int, data: Data) -> str | None:
    """How a stored clip contradicts the settings, if it does."""
    shape, preprocess = clips.shape(index), data.preprocess
    length = preprocess.chunk_length if preprocess.do_chunk else shape[0]
    expected = (length, preprocess.resize.height, preprocess.resize.width, data.n_channels)
    return None if shape == expected else f"has shape {shape} where the config asks for {expected}"


def stored_labels(recording: StoredRecording, data: Data) -> dict[str, np.ndarray]:
    """The joined labels, once the clips are found to be whole and to fit the settings."""
    clips = recording.clips
    folder = clips.inputs[0].parent
    numbers = [int(path.stem.rpartition("_input")[2]) for path in clips.inputs]
    if missing := set(range(numbers[-1])) - set(numbers):
        raise RecordingError(
            f"{folder}: chunk {min(missing)} is missing, so the recording is not whole. "
            "Preprocess the recording again."
        )
    # A pickle has no header, and to open them all would read the whole cache.
    for index in range(1 if isinstance(clips, BigSmallClips) else len(clips)):
        if mismatch := shape_mismatch(clips, index, data):
            raise RecordingError(
                f"{clips.inputs[index]}: it {mismatch}. Use the settings that made the cache."
            )
    table = np.concatenate([clips.label(index) for index in range(len(clips))], dtype=float)
    n_frames = len(clips) * clips.shape(0)[0]
    if abs(n_frames - len(table)) > (0 if data.preprocess.do_chunk else data.fs_hz / 2):
        raise RecordingError(
            f"{folder}: the label does not fit its video: {len(table)} samples against "
            f"{n_frames} frames. Preprocess the recording again."
        )
    table = table.reshape(len(table), -1)
    is_multitask = table.shape[1] == N_COLUMNS
    labels = (
        split_columns(table, data.preprocess.use_pseudo_label)
        if is_multitask
        else {"pulse": table[:, 0]}
    )
    check_reference(Reference(str(folder), labels["pulse"], None), recording.label_source == "none")
    return labels


def stored_traces(clips: StoredClips, data: Data) -> ColourTraces | None:
    """The joined colour traces, where the clips have Raw colour channels."""
    types = data.preprocess.channel_types
    if "Raw" not in types or data.n_channels < 3 * len(types):
        return None
    first_channel = data.n_channels // len(types) * types.index("Raw")
    recorder = TraceRecorder()
    for index in range(len(clips)):
        for block in clips.blocks(index):
            raw = block[..., first_channel : first_channel + 3].astype(np.float64)
            if not raw.min() >= 0:
                raise RecordingError(
                    f"{clips.inputs[index]}: it has NaN or negative values, so its DATA_TYPE is "
                    "not Raw. Use the settings that made the cache."
                )
            for crop in raw:
                recorder.add(crop)
    traces = recorder.traces()
    indices = np.arange(len(traces), dtype=float)
    return traces.resampled(Resampler.between(indices, indices, lit_frames(traces)))
