"""LGI-PPGI: Pilz et al. 2018."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from rppgkit.core.config.data import Data
from rppgkit.core.files.matlab import explain_damage
from rppgkit.dataset.labels.timestamps import logged_times
from rppgkit.dataset.readers import READERS
from rppgkit.dataset.readers.folders import VIDEO, Layout, label_file, named, one_of
from rppgkit.dataset.recording import Recording, Reference, sampled
from rppgkit.dataset.video import FrameSource, open_frames

_VIDEO = "cv_camera_sensor_stream_handler"
_TIMER, _LABEL = "cv_camera_sensor_timer_stream_handler.xml", "cms50_stream_handler.xml"
_LAYOUT = Layout(
    (
        f"alex/alex_resting/{_VIDEO}.avi",
        f"alex/alex_resting/{_TIMER}",
        f"alex/alex_resting/{_LABEL}",
    ),
    folder=r"([^/]+)_(resting|rotation|gym|talk)",
    files=f"{_VIDEO}{VIDEO}|{_LABEL}",
)
_SENSOR_HZ = 60.0


@READERS.register("LGI-PPGI")
def find_recordings(data: Data) -> list[Recording]:
    """Six people at rest, turning, in a gym and talking in the street."""
    recordings = []
    for folder in _LAYOUT.folders(data):
        subject, task = _LAYOUT.parts(folder)
        recordings.append(
            Recording(
                f"{subject}_{task}",
                subject,
                partial(_open_video, folder),
                partial(_read_references, folder),
                {"task": task},
                folder,
                partial(_true_times, folder),
            )
        )
    return recordings


def _open_video(folder: Path) -> FrameSource:
    return open_frames(one_of(folder, f"{_VIDEO}.avi", rf"{_VIDEO}\.avi", _VIDEO + VIDEO))


def _values(path: Path, tag: str) -> np.ndarray:
    """The enclosing elements vary, and some share the tag but hold no number of their own."""
    with explain_damage(path, "XML with numbers"):
        texts = (element.text or "" for element in ElementTree.parse(path).iter(tag))
        return np.array([text for text in texts if text.strip()], float)


def _true_times(folder: Path, frames_s: np.ndarray) -> np.ndarray:
    for path in named(folder, _TIMER):
        return logged_times(path, _values(path, "value1") / 1000, frames_s)
    return frames_s


def _read_references(folder: Path) -> dict[str, Reference]:
    """The PPG outlasts the video. As pyVHR does, we take the two to end together."""
    path = label_file(folder, _LABEL)
    return {"pulse": replace(sampled(path, _values(path, "value2"), _SENSOR_HZ), sync="end")}
