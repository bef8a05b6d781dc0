"""TokyoTech: Maki et al. 2019."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from rppgkit.core.config.data import Data
from rppgkit.core.files.matlab import flat, read_mat
from rppgkit.dataset.readers import READERS
from rppgkit.dataset.readers.folders import VIDEO, Layout, label_file, named, one_of
from rppgkit.dataset.recording import Recording, Reference, sampled
from rppgkit.dataset.video import FrameSource, open_frames

_LAYOUT = Layout(
    ("01/30fps/*0001to0600.avi", "01/contactPPG.mat"),
    folder=r"(\d\d)",
    files=r"30fps|contactPPG\.mat",
)
_PART = r"(\d{4})to\d{4}"
_EXERCISE_FRAMES = range(1801, 3601)
_FPS, _SENSOR_HZ = 30.0, 2048.0


@READERS.register("TokyoTech")
def find_recordings(data: Data) -> list[Recording]:
    """Nine people, each in nine consecutive 20 s colour videos with one PPG."""
    recordings = []
    for folder in _LAYOUT.folders(data):
        [subject] = _LAYOUT.parts(folder)
        places = named(folder, "30fps") if folder.exists() else []
        videos = [path for place in places for path in named(place, f".*{_PART}{VIDEO}")]
        # A subject with no video counts as one recording, so that it is reported.
        for part in dict.fromkeys(path.stem[-10:] for path in videos) or ["0001to0600"]:
            first_frame = int(re.findall(_PART, part, re.I)[0])
            recordings.append(
                Recording(
                    f"{subject}_{part}",
                    subject,
                    partial(_open_video, folder, part),
                    partial(_read_references, folder, (first_frame - 1) / _FPS),
                    {"task": "exercise" if first_frame in _EXERCISE_FRAMES else "rest"},
                    folder,
                    lambda frames_s: np.arange(len(frames_s)) / _FPS,
                )
            )
    return recordings


def _open_video(folder: Path, part: str) -> FrameSource:
    videos = one_of(folder, "folder 30fps", "30fps")
    return open_frames(one_of(videos, f"video {part}.avi", f".*{part}{VIDEO}"))


def _read_references(folder: Path, start_s: float) -> dict[str, Reference]:
    path = label_file(folder, "contactPPG.mat")
    ppg = flat(read_mat(path, "dataA")["dataA"])
    return {"pulse": replace(sampled(path, ppg, _SENSOR_HZ, -start_s), sync="clock")}
