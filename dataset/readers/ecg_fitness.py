"""ECG-Fitness: Spetlik et al. 2018."""

from functools import partial
from pathlib import Path

import numpy as np

from rppgkit.core.config.data import Data
from rppgkit.core.errors import RecordingError
from rppgkit.core.files.table_reader import read_table
from rppgkit.core.files.text import read_numbers
from rppgkit.dataset.labels.timestamps import logged_times
from rppgkit.dataset.readers import READERS
from rppgkit.dataset.readers.folders import VIDEO, Layout, label_file, named, one_of
from rppgkit.dataset.recording import Recording, Reference
from rppgkit.dataset.video import FrameSource, open_frames

_LAYOUT = Layout(
    ("00/01/c920-1.avi", "00/01/c920-2.avi", "00/01/c920.csv", "00/01/viatom-raw.csv"),
    folder=r"(?<!/bbox/)(\d\d)/(0[1-6])",
    files=rf"c920-\d{VIDEO}|c920\.csv|viatom-raw\.csv",
)
_TASKS = ("talking", "rowing", "talking", "rowing", "elliptical trainer", "bicycle")
_SWAPPED = {("11", 1): 2, ("11", 2): 1}
_UNDER_A_LAMP = (3, 4)
# Up to this, a frame's row is off only because samples arrive in packets.
_PACKET_S = 0.1


@READERS.register("ECG-Fitness")
def find_recordings(data: Data) -> list[Recording]:
    """17 people exercising, with an ECG. Each of the two cameras gives a recording."""
    recordings = []
    for folder in _LAYOUT.folders(data):
        subject, session = _LAYOUT.parts(folder)
        number = _SWAPPED.get((subject, int(session)), int(session))
        videos = named(folder, rf"c920-\d{VIDEO}") if folder.exists() else []
        for camera in sorted({path.stem[-1] for path in videos}) or ["1"]:
            light = "lamp" if number in _UNDER_A_LAMP else "ambient"
            recordings.append(
                Recording(
                    f"{subject}_{session}_{camera}",
                    subject,
                    partial(_open_video, folder, f"c920-{camera}"),
                    partial(_read_references, folder),
                    {"task": _TASKS[number - 1], "light": light, "camera": camera},
                    folder,
                    partial(_true_times, folder),
                )
            )
    return recordings


def _open_video(folder: Path, stem: str) -> FrameSource:
    return open_frames(one_of(folder, f"{stem}.avi", rf"{stem}\.avi", stem + VIDEO))


def _read_log(folder: Path) -> tuple[Path, np.ndarray, np.ndarray]:
    """Each frame's time, and the row of the ECG that goes with it."""
    path = label_file(folder, "c920.csv")
    table = np.array(read_numbers(path))
    if table.shape[1] < 2 or not np.ptp(table[:, 1]) > 0:
        raise RecordingError(f"{path}: it has no column of ECG rows. Use the dataset's own file.")
    return path, (table[:, 0] - table[0, 0]) / 1000, table[:, 1]


def _true_times(folder: Path, frames_s: np.ndarray) -> np.ndarray:
    path, log_s, _ = _read_log(folder)
    return logged_times(path, log_s, frames_s)


def _read_references(folder: Path) -> dict[str, Reference]:
    """Sources disagree on the ECG's rate, so its clock comes from the frames that point at it."""
    path = label_file(folder, "viatom-raw.csv")
    table = read_table(
        path, {"milliseconds", "ecg"}.__contains__, "the columns milliseconds and ECG"
    )
    if len(table.headings) < 2:
        raise RecordingError(f"{path}: it has no column ECG. Use the dataset's own file.")
    ecg = table.numbers(1)
    _, frames_s, frame_rows = _read_log(folder)
    rows = np.flatnonzero(np.isfinite(ecg))
    line = np.polynomial.Polynomial.fit(frame_rows, frames_s, 1)
    times_s = line(rows)
    if np.abs(line(frame_rows) - frames_s).max() > _PACKET_S:  # samples were lost on the way
        known_rows, first = np.unique(frame_rows, return_index=True)
        times_s += np.interp(rows, known_rows, frames_s[first] - line(known_rows))
    return {"pulse": Reference(str(path), ecg[rows], times_s, kind="ecg", sync="clock")}
