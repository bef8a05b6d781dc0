"""MR-NIRP Indoor, by MERL and Rice University."""

from functools import partial
from pathlib import Path

import cv2
import numpy as np

from rppgkit.core.config.data import Data
from rppgkit.core.files.matlab import explain_damage, flat, read_mat
from rppgkit.core.files.text import read_numbers
from rppgkit.dataset.labels.timestamps import logged_times, rising
from rppgkit.dataset.readers import READERS
from rppgkit.dataset.readers.folders import Layout, label_file, named, one_of
from rppgkit.dataset.recording import Recording, Reference
from rppgkit.dataset.video.image_folder import ImageFolder, decode_rgb

_ODD_FOLDER = "cam_flea3_1"
_CAMERAS = f"NIR|RGB|{_ODD_FOLDER}"
_LAYOUT = Layout(
    tuple(
        f"Subject1_still_940/{name}"
        for name in ("NIR/Frame00000.pgm", "RGB/Frame00000.pgm", "PulseOX/pulseOx.mat")
    ),
    folder=r"(Subject\d+)_(still|motion)_940",
    files=f"{_CAMERAS}|PulseOX",
)
_FRAME = r"Frame\d+\.pgm"
_FPS = 30.0


@READERS.register("MR-NIRP")
def find_recordings(data: Data) -> list[Recording]:
    """Eight people by a near-infrared and a colour camera. Each camera gives a recording."""
    recordings = []
    for folder in _LAYOUT.folders(data):
        subject, motion = _LAYOUT.parts(folder)
        cameras = [p.name.upper() for p in named(folder, _CAMERAS)] if folder.exists() else []
        for spectrum in sorted({"RGB" if name == "RGB" else "NIR" for name in cameras}) or ["NIR"]:
            video = partial(_open_video, folder, spectrum)
            recordings.append(
                Recording(
                    f"{subject}_{motion}_940_{spectrum}",
                    subject,
                    video,
                    partial(_read_references, folder, video),
                    {"motion": motion, "spectrum": spectrum},
                    folder,
                    partial(_true_times, folder, video),
                )
            )
    return recordings


def _open_video(folder: Path, spectrum: str) -> ImageFolder:
    pair = named(folder, f"RGB|{_ODD_FOLDER}") if folder.exists() else []
    if len(pair) == 2 and not named(folder, "NIR"):
        # Sources disagree on which of these two is which, so the pixels decide.
        frames = sorted(pair, key=_mosaic_contrast)[spectrum == "RGB"]
    else:
        names = ("NIR", _ODD_FOLDER) if spectrum == "NIR" else ("RGB",)
        frames = one_of(folder, f"folder {spectrum}", *names)
    return ImageFolder(frames, _FPS, _FRAME, cv2.COLOR_BayerBG2RGB if spectrum == "RGB" else None)


def _mosaic_contrast(frames: Path) -> float:
    path = ImageFolder(frames, _FPS, _FRAME).images()[0]
    image = decode_rgb(np.fromfile(path, np.uint8), str(path))
    means = [image[row::2, column::2].mean() for row in (0, 1) for column in (0, 1)]
    return float(np.ptp(means) / max(*means, 1))


def _camera_log(folder: Path, open_video: partial) -> tuple[Path, np.ndarray] | None:
    """Which log is whose is not documented, so it is the one nearest in length."""
    n_frames = len(open_video().images())
    places = (folder, *named(folder, "PulseOX"))
    paths = [path for place in places for path in named(place, r"CameraTimeLog\d\.txt")]
    logs = [(path, np.ravel(read_numbers(path))) for path in paths]
    return min(logs, key=lambda log: abs(len(log[1]) - n_frames), default=None)


def _true_times(folder: Path, open_video: partial, frames_s: np.ndarray) -> np.ndarray:
    log = _camera_log(folder, open_video)
    return logged_times(*log, frames_s) if log else frames_s


def _read_references(folder: Path, open_video: partial) -> dict[str, Reference]:
    path = label_file(folder, "PulseOX", "pulseOx.mat")
    variables = read_mat(path, "pulseOxRecord", "pulseOxTime")
    log = _camera_log(folder, open_video)
    with explain_damage(path, "an oximeter's record"):
        # A cell may hold several samples that queued up under one time.
        cells = [flat(cell) for cell in variables["pulseOxRecord"].ravel()]
        times_s = flat(variables["pulseOxTime"]).repeat([len(cell) for cell in cells])
        ppg, times_s = np.concatenate(cells), rising(times_s - (log[1] if log else times_s)[0])
    is_read = ppg != 0
    return {"pulse": Reference(str(path), ppg[is_read], times_s[is_read], sync="clock")}
