"""PhysDrive: Wang et al. 2025."""

import re
from functools import partial
from pathlib import Path

from rppgkit.core.config.data import Data
from rppgkit.core.files.matlab import flat, read_mat
from rppgkit.dataset.readers import READERS
from rppgkit.dataset.readers.folders import VIDEO, Layout, augmented_video, label_file, one_of
from rppgkit.dataset.recording import Recording, Reference, sampled
from rppgkit.dataset.video import FrameSource, open_frames

_LAYOUT = Layout(
    ("AFH1/A1/Align/*.png or AFH1/AS/RGB.mp4", "AFH1/A1/Label/BVP.mat"),
    folder=r"(?<!/processed/)(([ABC])([MF])([ZHWY])\d+)/([^/]+)",
    files=rf"Align|Label|RGB{VIDEO}",
)
_SESSION = re.compile(r"[ABC][ST\d]", re.I)
_LIGHTS = {"Z": "noon", "H": "dawn or dusk", "W": "night", "Y": "rain or cloud"}
_MOTIONS = {"S": "still", "T": "talking"}
_FPS = 30.0


@READERS.register("PhysDrive")
def find_recordings(data: Data) -> list[Recording]:
    """48 drivers, as the authors publish them or as rPPG-Toolbox expects them."""
    recordings = []
    for folder in _LAYOUT.folders(data):
        subject, vehicle, sex, light, session = _LAYOUT.parts(folder)
        if not (_SESSION.fullmatch(session) or _LAYOUT.has_files(folder)):
            continue  # such as the radar's mmWave/AFH1/AFH1_00
        conditions = {
            "vehicle": vehicle,
            "sex": "female" if sex in "Ff" else "male",
            "light": _LIGHTS[light.upper()],
            "road": session[0],
        }
        if session[1:] in _MOTIONS:
            conditions["motion"] = _MOTIONS[session[1:]]
        video = partial(_open_video, folder, data.preprocess.motion_augmented)
        labels = partial(_read_references, folder)
        recordings.append(
            Recording(f"{subject}_{session}", subject, video, labels, conditions, folder)
        )
    return recordings


def _open_video(folder: Path, is_augmented: bool) -> FrameSource:
    if is_augmented:
        return open_frames(augmented_video(folder), _FPS)
    return open_frames(one_of(folder, "Align/ or RGB.mp4", "Align", f"RGB{VIDEO}"), _FPS)


def _read_references(folder: Path) -> dict[str, Reference]:
    path = label_file(folder, "Label", "BVP.mat")
    return {"pulse": sampled(path, flat(read_mat(path, "BVP")["BVP"]), _FPS)}
