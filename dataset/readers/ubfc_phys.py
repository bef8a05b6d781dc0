"""UBFC-Phys: Meziati Sabour et al. 2021."""

import re
from functools import partial
from pathlib import Path

from rppgkit.core.config.data import Data
from rppgkit.core.files.table_reader import read_column
from rppgkit.dataset.readers import READERS
from rppgkit.dataset.readers.folders import (
    VIDEO,
    Layout,
    augmented_video,
    label_file,
    named,
    one_of,
)
from rppgkit.dataset.recording import Recording, Reference, sampled
from rppgkit.dataset.video import FrameSource, open_frames

_FILE = rf"(?:vid|bvp)_s\d+_(T\d)(\.csv|{VIDEO})"
_LAYOUT = Layout(("s1/vid_s1_T1.avi", "s1/bvp_s1_T1.csv"), folder=r"(s\d+)", files=_FILE)
_TASKS = {"T1": "rest", "T2": "speech", "T3": "arithmetic"}
_FPS, _SENSOR_HZ = 35.14, 64.0


@READERS.register("UBFC-PHYS")
def find_recordings(data: Data) -> list[Recording]:
    """56 people at rest and under stress, with a wristband's PPG."""
    is_augmented = data.preprocess.motion_augmented
    recordings = []
    for folder in _LAYOUT.folders(data):
        subject = _LAYOUT.parts(folder)[0].lower()
        files = named(folder, _FILE) if folder.exists() and not is_augmented else []
        # Only T1 is ever augmented. An empty folder counts as T1 too, so that it is reported.
        tasks = {re.findall(_FILE, path.name, re.I)[0][0].upper() for path in files} or {"T1"}
        for task in sorted(tasks):
            name = f"{subject}_{task}"
            video = partial(_open_video, folder, name, is_augmented)
            labels = partial(_read_references, folder, name)
            conditions = {"task": _TASKS.get(task, task)}
            recordings.append(Recording(name, subject, video, labels, conditions, folder))
    return recordings


def _open_video(folder: Path, name: str, is_augmented: bool) -> FrameSource:
    if is_augmented:
        return open_frames(augmented_video(folder), _FPS)
    return open_frames(one_of(folder, f"vid_{name}.avi", rf"vid_{name}\.avi", f"vid_{name}{VIDEO}"))


def _read_references(folder: Path, name: str) -> dict[str, Reference]:
    path = label_file(folder, f"bvp_{name}.csv")
    return {"pulse": sampled(path, read_column(path).numbers(0), _SENSOR_HZ)}
