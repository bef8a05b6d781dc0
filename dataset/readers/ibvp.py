"""iBVP: Joshi and Cho 2024."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

from rppgkit.core.config.data import Data, Preprocess
from rppgkit.core.errors import InputError, RecordingError, log
from rppgkit.core.files.table_reader import read_table
from rppgkit.core.names import counted
from rppgkit.dataset.readers import READERS
from rppgkit.dataset.readers.folders import Layout, augmented_video, label_file, one_of
from rppgkit.dataset.readers.terms import CONFIDENTIAL_FOLDER, is_confidential
from rppgkit.dataset.recording import Recording, Reference, sampled
from rppgkit.dataset.video import FrameSource, open_frames
from rppgkit.dataset.video.image_folder import ImageFolder
from rppgkit.dataset.video.thermal import ThermalFolder

_LAYOUT = Layout(
    ("p01_a/p01_a_rgb/*.bmp", "p01_a/p01_a_t/*.raw", "p01_a/p01_a_bvp.csv"),
    folder=r"(p\d+)_([a-d])",
    files=r"p\d+_[a-d]_(rgb|t|bvp\.csv)",
)
_TASKS = {"a": "rest", "b": "easy arithmetic", "c": "hard arithmetic", "d": "head movement"}
_FPS = 30.0
# rPPG-Toolbox's limit on the authors' rating of the label, SQ2.
_POOR_QUALITY = 0.3


@READERS.register("iBVP")
def find_recordings(data: Data) -> list[Recording]:
    """Colour and thermal frames, with ear PPG whose quality is rated."""
    recordings = []
    for folder in _asked_for(_LAYOUT.folders(data), Path(data.data_path)):
        subject, task = map(str.lower, _LAYOUT.parts(folder))
        recordings.append(
            Recording(
                subject + task,
                subject,
                partial(_open_video, folder, f"{subject}_{task}", data.preprocess),
                partial(_read_references, folder, f"{subject}_{task}"),
                {"task": _TASKS[task]},
                folder,
            )
        )
    return recordings


def _asked_for(folders: list[Path], root: Path) -> list[Path]:
    """The authors set some people apart, for users to move in once they have read the terms."""
    asked = [folder for folder in folders if not is_confidential(folder.relative_to(root))]
    remedy = "To use them, move their folders up beside the others, or let DATA_PATH name it."
    if not asked:
        raise InputError(f"{root}: its only recordings are in {CONFIDENTIAL_FOLDER}. {remedy}")
    if n_apart := len({folder.name for folder in folders} - {folder.name for folder in asked}):
        unread = counted(n_apart, "recording")
        log.warning("%s", f"{root}: {CONFIDENTIAL_FOLDER} is not read ({unread}). {remedy}")
    return asked


def _open_video(folder: Path, name: str, preprocess: Preprocess) -> FrameSource:
    mode = preprocess.ibvp.data_mode
    colour: FrameSource | None = None
    if mode != "T" and preprocess.motion_augmented:
        colour = open_frames(augmented_video(one_of(folder, f"folder {name}", name)), _FPS)
    elif mode != "T":
        colour = ImageFolder(one_of(folder, f"folder {name}_rgb", f"{name}_rgb"), _FPS, r".+\.bmp")
    if colour and mode == "RGB":
        return colour
    return ThermalFolder(one_of(folder, f"folder {name}_t", f"{name}_t"), _FPS, colour)


def _read_references(folder: Path, name: str) -> dict[str, Reference]:
    path = label_file(folder, f"{name}_bvp.csv")
    table = read_table(path, {"bvp", "sq2"}.__contains__, "the columns BVP and SQ2")
    pulse, quality = table.column(re.compile("bvp")), table.column(re.compile("sq2"))
    if pulse is None or quality is None:
        raise RecordingError(f"{path}: it lacks the column BVP or SQ2. Use the dataset's own file.")
    reference = sampled(path, table.numbers(pulse), _FPS)
    return {"pulse": replace(reference, trust=table.numbers(quality) - _POOR_QUALITY)}
