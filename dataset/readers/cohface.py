"""COHFACE: Heusch et al. 2016."""

from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from rppgkit.core.config.data import Data
from rppgkit.core.errors import InputError
from rppgkit.core.files.matlab import flat, open_hdf5
from rppgkit.core.files.text import read_text
from rppgkit.dataset.readers import READERS
from rppgkit.dataset.readers.folders import VIDEO, Layout, label_file, one_of
from rppgkit.dataset.recording import Recording, Reference, sampled
from rppgkit.dataset.video import FrameSource, open_frames

_LAYOUT = Layout(
    ("1/0/data.avi", "1/0/data.hdf5"), folder=r"(\d+)/(\d)", files=rf"data(\.hdf5|{VIDEO})"
)
_SENSOR_HZ = 256.0


@READERS.register("COHFACE")
def find_recordings(data: Data) -> list[Recording]:
    """40 people under a lamp and in daylight, strongly compressed, with respiration."""
    recordings = []
    for folder in _LAYOUT.folders(data):
        subject, session = _LAYOUT.parts(folder)
        video, labels = partial(_open_video, folder), partial(_read_references, folder)
        conditions = _conditions(folder, f"{subject}/{session}/data")
        recordings.append(
            Recording(f"{subject}0{session}", subject, video, labels, conditions, folder)
        )
    return recordings


def _conditions(folder: Path, entry: str) -> dict[str, str]:
    conditions = {}
    # A label that cannot be read fails later, and alone.
    with suppress(InputError), open_hdf5(label_file(folder, "data.hdf5")) as file:
        conditions["light"] = str(np.squeeze(file.attrs["illumination"]).astype(str))
    for part in ("train", "dev", "test"):
        listed = folder.absolute().parents[1] / "protocols" / "all" / f"{part}.txt"
        if listed.is_file() and entry in read_text(listed).split():
            conditions["set"] = part
    return conditions


def _open_video(folder: Path) -> FrameSource:
    return open_frames(one_of(folder, "data.avi", r"data\.avi", f"data{VIDEO}"))


def _read_references(folder: Path) -> dict[str, Reference]:
    path = label_file(folder, "data.hdf5")
    with open_hdf5(path, "pulse") as file:
        fs_hz = flat(file.attrs.get("sample-rate-hz", _SENSOR_HZ))[0]
        names = [name for name in ("pulse", "respiration") if name in file]
        return {name: sampled(path, flat(file[name]), fs_hz) for name in names}
