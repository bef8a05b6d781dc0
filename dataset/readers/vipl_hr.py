"""VIPL-HR: Niu et al. 2018."""

from functools import partial
from pathlib import Path

import numpy as np

from rppgkit.core.config.data import Data
from rppgkit.core.errors import RecordingError
from rppgkit.core.files.table_reader import read_column
from rppgkit.core.signals.resampling import duration_s
from rppgkit.dataset.labels.timestamps import logged_times
from rppgkit.dataset.readers import READERS
from rppgkit.dataset.readers.folders import VIDEO, Layout, label_file, named, one_of
from rppgkit.dataset.recording import Recording, Reference, sampled
from rppgkit.dataset.video import FrameSource, open_frames

_LAYOUT = Layout(
    tuple(
        f"data/p1/v1/source1/{name}" for name in ("video.avi", "time.txt", "wave.csv", "gt_HR.csv")
    ),
    folder=r"(p\d+)/(v([1-9])(?:-\d+)?)/(source([1-4]))",
    files=rf"video{VIDEO}|wave\.csv",
)
_TASKS = (
    "still",
    "motion",
    "talking",
    "dark",
    "bright",
    "far",
    "after exercise",
    "hand-held",
    "hand-held motion",
)
_CAMERAS = ("webcam", "phone", "RealSense", "NIR")
_SENSOR_HZ = 60.0
# Sources give 50 to 60. A rate outside of this means that a file is cut off.
_POSSIBLE_SENSOR_HZ = (45.0, 70.0)


@READERS.register("VIPL-HR")
def find_recordings(data: Data) -> list[Recording]:
    """107 people in nine scenes, by three colour cameras and a near-infrared one."""
    recordings = []
    for folder in _LAYOUT.folders(data):
        subject, take, scene, source, camera = _LAYOUT.parts(folder)
        conditions = {
            "task": _TASKS[int(scene) - 1],
            "camera": _CAMERAS[int(camera) - 1],
            "spectrum": "NIR" if camera == "4" else "RGB",
        }
        recordings.append(
            Recording(
                f"{subject}_{take}_{source}",
                subject,
                partial(_open_video, folder),
                partial(_read_references, folder),
                conditions,
                folder,
                partial(_true_times, folder),
            )
        )
    return recordings


def _open_video(folder: Path) -> FrameSource:
    return open_frames(one_of(folder, "video.avi", r"video\.avi", f"video{VIDEO}"))


def _column(folder: Path, name: str) -> np.ndarray:
    return read_column(label_file(folder, name)).numbers(0)


def _duration_s(folder: Path) -> float:
    """Every header says 25 frames a second, and the phone has no log, so there the labels tell."""
    if named(folder, r"time\.txt"):
        return duration_s(_column(folder, "time.txt") / 1000)
    by_wave_s = len(_column(folder, "wave.csv")) / _SENSOR_HZ
    by_rate_s = len(_column(folder, "gt_HR.csv")) if named(folder, r"gt_HR\.csv") else by_wave_s
    return by_wave_s if abs(by_wave_s - by_rate_s) <= 1.5 else by_rate_s


def _true_times(folder: Path, frames_s: np.ndarray) -> np.ndarray:
    for path in named(folder, r"time\.txt"):
        return logged_times(path, read_column(path).numbers(0) / 1000, frames_s)
    fps = len(frames_s) / _duration_s(folder)
    if not 20 <= fps <= 36:
        raise RecordingError(
            f"{folder}: there is no time.txt, and its labels would put the video at {fps:.0f} "
            "frames a second. Download it again."
        )
    return np.arange(len(frames_s)) / fps


def _read_references(folder: Path) -> dict[str, Reference]:
    path = label_file(folder, "wave.csv")
    ppg, seconds = _column(folder, path.name), _duration_s(folder)
    if not _POSSIBLE_SENSOR_HZ[0] * seconds <= len(ppg) <= _POSSIBLE_SENSOR_HZ[1] * seconds:
        raise RecordingError(
            f"{path}: the label does not fit its video: {len(ppg)} samples for {seconds:.1f} s, "
            "where about 60 a second are expected. Download it again."
        )
    return {"pulse": sampled(path, ppg, len(ppg) / seconds)}
