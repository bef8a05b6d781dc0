"""UBFC-rPPG: Bobbia, Macwan, Benezeth, Mansouri and Dubois, Pattern Recognition Letters 2019."""

import os
import re
from functools import partial
from pathlib import Path

import numpy as np

from dataset.readers import READERS
from dataset.readers.folders import entries, recording_folders
from dataset.recording import Recording, Reference
from dataset.video import FrameSource, open_frames
from dataset.video.container import VIDEO_NAME
from dataset.video.image_folder import is_image
from rppg_core.config.data import Data
from rppg_core.errors import InputError, MissingLabelError, RecordingError
from rppg_core.names import abridged
from rppg_core.resampling import spread_repeats
from rppg_core.text import read_numbers

_PART_1_LABEL, _PART_2_LABEL = "gtdump.xmp", "ground_truth.txt"
_FOLDER_NAME = re.compile(r"subject\d+|\d+-gt|after-exercise", re.IGNORECASE)
_LAYOUT = f"subject<N>/vid.avi with {_PART_2_LABEL}, or <N>-gt/vid.avi with {_PART_1_LABEL}"


@READERS.register("UBFC-rPPG")
def find_recordings(data: Data) -> list[Recording]:
    """DATASET_2, DATASET_1, or a folder that holds both."""
    folders: dict[str, Path] = {}
    for folder in recording_folders(data, _FOLDER_NAME, _has_files, _LAYOUT):
        name = Path(os.path.abspath(folder)).name  # noqa: PTH100 resolve() would rename a link
        if folders.setdefault(name, folder) != folder:
            raise InputError(
                f"{folders[name]} and {folder} are both the recording {name}. "
                "Point DATA_PATH at one copy of the dataset."
            )
    return [
        Recording(
            id=name,
            subject=name,
            open_frames=partial(_open_video, folder, data.fs_hz, data.preprocess.motion_augmented),
            read_references=partial(_read_references, folder),
        )
        for name, folder in folders.items()
    ]


def _has_files(folder: Path) -> bool:
    names = [path.name.lower() for path in entries(folder)]
    has_video = any(name.startswith("vid.") and VIDEO_NAME.fullmatch(name) for name in names)
    return has_video or _PART_1_LABEL in names or _PART_2_LABEL in names


def _open_video(folder: Path, fs_hz: float, motion_augmented: bool) -> FrameSource:
    files = entries(folder)
    arrays = [path for path in files if path.suffix.lower() == ".npy"]
    videos = [path for path in files if VIDEO_NAME.fullmatch(path.name)]
    image_folders = [p for p in (folder, *files) if p.is_dir() and any(map(is_image, entries(p)))]
    in_order_of_preference = (
        [arrays]
        if motion_augmented
        else [
            [path for path in videos if path.name.lower() == "vid.avi"],
            [path for path in videos if path.stem.lower() == "vid"],
            videos,
            [path for path in files if path.stem.lower() == "vid" and path.suffix != ".zip"],
            arrays,
            image_folders,
        ]
    )
    candidates = next(filter(None, in_order_of_preference), [])
    if not candidates:
        wanted = ".npy video, which DATA_AUG Motion asks for" if motion_augmented else "video"
        raise RecordingError(f"{folder}: there is no {wanted}. Copy or download it again.")
    if len(candidates) > 1:
        names = abridged([path.name for path in candidates])
        raise RecordingError(f"{folder}: there are several videos ({names}). Keep one.")
    return open_frames(candidates[0], fs_hz)


def _read_references(folder: Path) -> dict[str, Reference]:
    """The files' heart-rate columns are not read: they wrap at 128 and drop to 1 bpm."""
    files = {path.name.lower(): path for path in entries(folder)}
    if _PART_2_LABEL in files:
        return {"pulse": _read_part_2(files[_PART_2_LABEL])}
    if _PART_1_LABEL in files:
        return {"pulse": _read_part_1(files[_PART_1_LABEL])}
    raise MissingLabelError(
        f"{folder}: there is no label, {_PART_2_LABEL} or {_PART_1_LABEL}. Download it again."
    )


def _read_part_1(path: Path) -> Reference:
    table = np.array(read_numbers(path))
    if table.shape[1] != 4:
        raise RecordingError(
            f"{path}: it has {table.shape[1]} columns. Use the dataset's file, whose four are "
            "time in ms, heart rate, SpO2 and PPG."
        )
    return Reference(str(path), table[:, 3], _clock_s(table[:, 0] / 1000))


def _read_part_2(path: Path) -> Reference:
    table = np.array(read_numbers(path))
    rows = table.T if table.shape[1] in (1, 3) else table  # a spreadsheet holds it in columns
    if len(rows) > 3:
        raise RecordingError(
            f"{path}: it has {len(rows)} lines of numbers. Use the dataset's file, whose three "
            "are PPG, heart rate and time in seconds."
        )
    has_clock = len(rows) == 3 and np.ptp(rows[2]) != 0
    return Reference(str(path), rows[0], _clock_s(rows[2]) if has_clock else None, per_frame=True)


def _clock_s(times_s: np.ndarray) -> np.ndarray:
    """Copies differ in where their clock starts, and some repeat a time."""
    is_clock = np.isfinite(times_s).all() and np.all(np.diff(times_s) >= 0)
    return spread_repeats(times_s - times_s[0]) if is_clock else times_s  # else refused later
