"""UBFC-rPPG: Bobbia et al. 2019."""

import os
from functools import partial
from pathlib import Path

import numpy as np

from rppgkit.core.config.data import Data
from rppgkit.core.errors import MissingLabelError, RecordingError
from rppgkit.core.files.text import read_numbers
from rppgkit.dataset.labels.timestamps import rising
from rppgkit.dataset.readers import READERS
from rppgkit.dataset.readers.folders import (
    VIDEO,
    Layout,
    augmented_video,
    entries,
    named,
    one_of,
    subfolders,
)
from rppgkit.dataset.recording import Recording, Reference
from rppgkit.dataset.video import FrameSource, open_frames
from rppgkit.dataset.video.image_folder import is_image

_PART_1_LABEL, _PART_2_LABEL = "gtdump.xmp", "ground_truth.txt"
_LAYOUT = Layout(
    (
        "subject<N>/vid.avi",
        f"subject<N>/{_PART_2_LABEL}",
        "or",
        "<N>-gt/vid.avi",
        f"<N>-gt/{_PART_1_LABEL}",
    ),
    folder=r"subject\d+|\d+-gt|after-exercise",
    files=rf"vid{VIDEO}|{_PART_1_LABEL}|{_PART_2_LABEL}",
    any_name=True,
)
_VIDEOS = (r"vid\.avi", f"vid{VIDEO}", f".+{VIDEO}", r"vid(\.(?!zip)\w+)?", r".+\.npy")


@READERS.register("UBFC-rPPG")
def find_recordings(data: Data) -> list[Recording]:
    """DATASET_2, DATASET_1, or a folder that holds both."""
    recordings = []
    for folder in _LAYOUT.folders(data):
        name = Path(os.path.abspath(folder)).name  # noqa: PTH100 resolve() would rename a link
        video, labels = partial(_open_video, folder, data), partial(_read_references, folder)
        recordings.append(Recording(name, name, video, labels, path=folder))
    return recordings


def _open_video(folder: Path, data: Data) -> FrameSource:
    if data.preprocess.motion_augmented:
        return open_frames(augmented_video(folder), data.fs_hz)
    if not named(folder, "|".join(_VIDEOS)):
        of_images = [p for p in (folder, *subfolders(folder)) if any(map(is_image, entries(p)))]
        if len(of_images) == 1:
            return open_frames(of_images[0], data.fs_hz)
    return open_frames(one_of(folder, "video", *_VIDEOS), data.fs_hz)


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
    return rising(times_s - times_s[0]) if np.isfinite(times_s[0]) else times_s
