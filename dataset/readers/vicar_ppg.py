"""VicarPPG-2: Gudi et al. 2020."""

import re
from functools import partial
from pathlib import Path

from rppgkit.core.config.data import Data
from rppgkit.core.files.table_reader import read_table
from rppgkit.dataset.labels.timestamps import rising
from rppgkit.dataset.readers import READERS
from rppgkit.dataset.readers.folders import VIDEO, label_file, recording_files
from rppgkit.dataset.recording import Recording, Reference
from rppgkit.dataset.video import open_frames

_TREE = ("Videos/01-base.mp4", "GroundTruth/PPG/Cleaned/01-base PPG.csv")


@READERS.register("VicarPPG-2")
def find_recordings(data: Data) -> list[Recording]:
    """Ten people at 60 frames a second, with the cleaned PPG."""
    recordings = []
    for path in recording_files(data, rf"\d\d-\w+{VIDEO}", _TREE):
        subject, _, task = path.stem.partition("-")
        video, labels = partial(open_frames, path), partial(_read_references, path)
        recordings.append(Recording(path.stem, subject, video, labels, {"task": task}, path))
    return recordings


def _read_references(video: Path) -> dict[str, Reference]:
    root = video.absolute().parents[1]
    path = label_file(root, "GroundTruth", "PPG", "Cleaned", f"{video.stem} PPG.csv")
    table = read_table(path, "signal".__eq__, "the column Signal")
    ppg, times_ms = table.numbers(table.column(re.compile("signal")) or 0), table.numbers(0)
    return {"pulse": Reference(str(path), ppg, rising((times_ms - times_ms[0]) / 1000))}
