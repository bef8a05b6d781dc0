"""PURE: Stricker et al. 2014."""

import json
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rppgkit.core.config.data import Data
from rppgkit.core.files.matlab import explain_damage
from rppgkit.core.files.text import read_text
from rppgkit.dataset.labels.timestamps import logged_times, rising
from rppgkit.dataset.readers import READERS
from rppgkit.dataset.readers.folders import Layout, augmented_video, label_file, named
from rppgkit.dataset.recording import Recording, Reference
from rppgkit.dataset.video import FrameSource, open_frames
from rppgkit.dataset.video.image_folder import ImageFolder

_IMAGE = r"Image\d+\.png"
_LAYOUT = Layout(
    (
        "01-01/01-01/Image<time>.png",
        "01-01/01-01.json",
        "or",
        "01-01/Image<time>.png",
        "01-01.json",
    ),
    folder=r"(\d\d)-(\d\d)",
    files=rf"{_IMAGE}|.+\.npy",
)
_MOTIONS = {
    "01": "steady",
    "02": "talking",
    "03": "slow translation",
    "04": "fast translation",
    "05": "small rotation",
    "06": "medium rotation",
}
_FPS = 30.0


@READERS.register("PURE")
def find_recordings(data: Data) -> list[Recording]:
    """Ten people in six kinds of motion, as PNG frames."""
    recordings = []
    for folder in _LAYOUT.folders(data):
        subject, task = _LAYOUT.parts(folder)
        label = partial(_read_json, folder, f"{subject}-{task}.json")
        recordings.append(
            Recording(
                str(int(subject + task)),
                str(int(subject)),
                partial(_open_video, folder, data.preprocess.motion_augmented),
                partial(_read_references, folder, label),
                {"motion": _MOTIONS.get(task, task)},
                folder,
                partial(_true_times, folder, label),
            )
        )
    return recordings


def _open_video(folder: Path, motion_augmented: bool) -> FrameSource:
    if motion_augmented:
        return open_frames(augmented_video(folder), _FPS)
    return ImageFolder(folder, _FPS, _IMAGE)


def _read_json(folder: Path, name: str) -> tuple[Path, Any]:
    """In either nesting, the label lies beside the folder of frames."""
    is_inside = folder.is_dir() and named(folder, re.escape(name))
    path = label_file(folder if is_inside else folder.absolute().parent, name)
    with explain_damage(path, "PURE's JSON"):
        return path, json.loads(read_text(path))


def _frames_ns(folder: Path, read_label: partial) -> np.ndarray:
    if images := named(folder, _IMAGE):
        return np.array([int(image.stem[len("Image") :]) for image in images])
    path, label = read_label()
    with explain_damage(path, "PURE's JSON"):
        return np.array([item["Timestamp"] for item in label["/Image"]], np.int64)


def _true_times(folder: Path, read_label: partial, frames_s: np.ndarray) -> np.ndarray:
    frames_ns = _frames_ns(folder, read_label)
    return logged_times(folder, (frames_ns - frames_ns[:1]) / 1e9, frames_s)


def _read_references(folder: Path, read_label: partial) -> dict[str, Reference]:
    path, label = read_label()
    with explain_damage(path, "PURE's JSON"):
        samples = label["/FullPackage"]
        ppg = np.array([item["Value"]["waveform"] for item in samples], float)
        times_ns = np.array([item["Timestamp"] for item in samples], np.int64)
        times_s = (times_ns - _frames_ns(folder, read_label)[0]) / 1e9
    return {"pulse": Reference(str(path), ppg, rising(times_s))}
